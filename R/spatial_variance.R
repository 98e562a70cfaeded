#' Each unit's variance under a given rho
#'
#' The variance of \eqn{y = \rho W y + \epsilon} at every unit, when the innovations have variance
#' 1: the diagonal of \eqn{(I - \rho W)^{-1} (I - \rho W')^{-1}} (Baltagi and Shu 2024, equations 9
#' and 16 to 19). It shows why the root matters. Well below it, units away from the edge have about
#' the same variance, whatever the size of the map. Towards it the variance explodes, and depends on
#' where a unit lies.
#'
#' The values are exact at any size, and need no eigenvectors. On row-standardised weights they are
#' infinite at `rho = 1`, unless the map has Fingleton's unconnected cell; they then grow with the
#' distance from that cell, as those of a random walk do with time.
#'
#' @inheritParams fit_sar
#' @param listw The map: an `nb` or sf polygons, which are row-standardised, or a `listw` or matrix,
#'   which is used as given.
#' @param rho One or more admissible coefficients.
#' @param coords The locations at which to draw the units: a two-column matrix or data frame, or an
#'   sf object, in the order of `listw`. Polygons in `listw` serve without it.
#' @param unconnected Take the links away from a central cell, as in [simulate_unit_root()]?
#' @return A data frame with the `variance` for each `rho` and `unit`. `plot()` draws a map for each
#'   `rho`, or without locations the variances in increasing order.
#' @inherit simulate_unit_root references
#' @seealso [spatial_impulse()]: a unit's variance is the sum of its squared responses to all
#'   shocks.
#' @examples
#' places <- expand.grid(1:15, 1:15)
#' variances <- spatial_variance(lattice_nb(15), c(0.5, 1), places, unconnected = TRUE)
#' variances
#' plot(variances)
#' @export
spatial_variance <- function(
  listw,
  rho = c(0.5, 0.9, 0.99),
  coords = NULL,
  unconnected = FALSE,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  rho <- unique(check_numbers(rho))
  weights <- prepare_map(listw, "neighbours", zero.policy)
  if (check_flag(unconnected)) {
    weights <- with_unconnected_cells(weights)
  }
  if (is.null(coords) && inherits(listw, c("sf", "sfc", "Spatial"))) {
    coords <- listw
  }
  units <- unit_labels(weights, seq_len(weights$n))
  place <- if (!is.null(coords)) locate(coords, NULL, NULL, weights$n, distances = FALSE)
  variances <- run_core("unit_variances", weights = weights, rho = rho, threads = threads)
  structure(
    data.frame(rho = rep(rho, each = weights$n), unit = units, variance = c(variances)),
    units = units,
    layout = place[intersect(c("coords", "geometry", "longlat"), names(place))],
    class = c("spatialroots_variance", "spatialroots_table", "data.frame")
  )
}

is_variance_table <- function(x) nrow(x) > 0L && all(c("rho", "unit", "variance") %in% names(x))

#' @export
print.spatialroots_variance <- function(x, digits = 4L, ...) {
  if (!is_variance_table(x) || nrow(x) <= 10L) {
    return(NextMethod())
  }
  rho <- unique(x$rho)
  spread <- vapply(rho, function(value) stats::fivenum(x$variance[x$rho == value]), numeric(5L))
  table <- data.frame(rho, min = spread[1L, ], median = spread[3L, ], max = spread[5L, ])
  conclusion <- paste(
    "These are the units' variances when the innovations have 1. Where they are large or unequal,",
    "the process is far from stationary on this map: see plot()."
  )
  print(concluded_table(table, conclusion), digits = digits)
  invisible(x)
}

#' @export
plot.spatialroots_variance <- function(x, ...) {
  if (!is_variance_table(x)) {
    refuse_argument("x", "a result of spatial_variance() with all its columns", x)
  }
  layout <- attr(x, "layout")
  if (is.null(layout)) {
    share <- stats::ave(x$variance, x$rho, FUN = function(values) rank(values) / length(values))
    labels <- list(xlab = "Share of the units", ylab = "Variance", log = "y")
    plot_lines(share, paste("rho =", x$rho), list(list(y = x$variance, labels = labels)), ...)
    return(invisible(x))
  }
  shape <- panel_shape(length(unique(x$rho)))
  with_panels(shape[1L], shape[2L], margins = map_margins, {
    for (rho in unique(x$rho)) {
      own <- x[x$rho == rho, ]
      values <- own$variance[match(attr(x, "units"), own$unit)]
      plot_map(values, layout, paste("Variance at rho =", format(rho, digits = 10L)), ...)
    }
  })
  invisible(x)
}
