#' How a shock spreads over the map
#'
#' The response of every unit to a shock of 1 at one unit, a column of \eqn{(I - \lambda W)^{-1}},
#' against distance in steps from neighbour to neighbour. Below the unit root the response dies out
#' geometrically. At the root only the edge of the map brings it down.
#'
#' @inheritParams impulse_test
#' @param lambda One or more coefficients. The default is the unit root of [impulse_test()].
#' @param unit The unit that takes the shock: a row number, or a region id as text. The default is
#'   a unit in the middle of the largest component.
#' @return A data frame with a row for each `lambda` and `distance`: the mean `response`, its `min`
#'   and `max`, and the number of `units`. Its attributes are the shocked `unit` and the matrix of
#'   all `responses`. `plot()` draws the response against distance.
#' @inherit impulse_test references
#' @examples
#' impulses <- spatial_impulse(lattice_nb(31), lambda = c(0.2, 0.24, 0.25))
#' head(impulses)
#' plot(impulses)
#' @export
spatial_impulse <- function(
  listw,
  lambda = NULL,
  unit = NULL,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw, "never", zero.policy)
  lambda <- if (is.null(lambda)) lattice_root(weights) else check_numbers(lambda)
  result <- run_core(
    "impulse",
    weights = weights,
    lambda = lambda,
    unit = if (!is.null(unit)) find_unit(unit, weights),
    threads = threads
  )
  reached <- is.finite(result$orders)
  rows <- lapply(seq_along(result$lambda), function(j) {
    rings <- split(result$responses[reached, j], result$orders[reached])
    data.frame(
      lambda = result$lambda[j],
      distance = seq_along(rings) - 1L,
      response = vapply(rings, mean, 0),
      min = vapply(rings, min, 0),
      max = vapply(rings, max, 0),
      units = lengths(rings)
    )
  })
  label <- unit_labels(weights, result$unit)
  concluded_table(
    do.call(rbind, rows),
    paste0(
      "These are the responses to a shock at unit ",
      label,
      ". One that falls by a steady factor ",
      "at each step is stationary: see plot(), and test your data with impulse_test()."
    ),
    "spatialroots_impulse",
    unit = label,
    responses = result$responses
  )
}

find_unit <- function(unit, weights) {
  if (!is.character(unit)) {
    return(check_count(unit, upper = weights$n))
  }
  found <- match(unit, unit_labels(weights, seq_len(weights$n)))
  if (length(found) != 1L || is.na(found)) {
    refuse_argument("unit", "one region id of `listw`", unit)
  }
  found
}

#' @export
plot.spatialroots_impulse <- function(x, ...) {
  labels <- list(xlab = "Distance in neighbour steps", ylab = "Mean response")
  panel <- list(y = x$response, labels = labels)
  plot_lines(x$distance, paste("lambda =", signif(x$lambda, 4L)), list(panel), ...)
  invisible(x)
}
