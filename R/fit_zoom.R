#' A map of rho: local estimates
#'
#' Zoom (López, Angulo and Mur) fits the ordinary lag model in a window around each unit: the unit
#' and its nearest neighbours, with coefficients and a variance of their own. It needs no formula
#' for how \eqn{\rho} varies.
#'
#' The paper cuts the links that leave a window, which brings a true 0.5 back as about 0.3. By
#' default we keep them, so each unit has its true spatial lag. The local likelihood for that is our
#' own. Its Jacobian is that of the window's block of W, scaled up by the two-step round trips that
#' the block misses, and less the part that the regressors absorb.
#'
#' **The estimates are noisy.** One from a window of 30 has a standard deviation near 0.2, so one
#' map from small windows is mostly noise. See [study_zoom()] for your own map.
#'
#' The paper leaves these rules open, so they are ours. The weights are row-standardised. A unit
#' with no neighbour inside a window stays in. Estimates are kept within \eqn{\pm 0.999}, and
#' flagged there. The estimate is `NA` when a window has fewer than 3 units more than regressors, or
#' when its regressors, Wy and y are collinear.
#'
#' @inheritParams fit_varying
#' @inheritParams i1_test
#' @param size The number of units in a window.
#' @param ties `"all"` keeps every unit that is as near as the last one, so the order of the rows
#'   does not matter. `"index"` keeps the earliest rows.
#' @param links `"all"` keeps the links that leave a window. `"inside"` is the paper's version,
#'   which cuts them and standardises the rest again.
#' @return A list of class `spatialroots_zoom`, with `rho` for each unit. `as.data.frame()` and
#'   `tidy()` add whether it is `at_bound`, and the `size` of its window and the `islands` there.
#'
#'   `local` is a data frame with a row per unit: `rho`, each coefficient under its name, `sigma2`,
#'   and their standard errors, whose names end in `_se`. Those come from the window's information
#'   matrix, and do not allow for the overlap of the windows. `plot()` maps any
#'   of these columns, and takes the arguments in [spatialroots_plots].
#' @inherit fit_varying references
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' zoom <- fit_zoom(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, c("X", "Y"), size = 20)
#' zoom
#' plot(zoom)
#' head(zoom$local)
#' plot(zoom, "INC")
#' @export
fit_zoom <- function(
  formula,
  data,
  listw,
  coords,
  size = 30,
  ties = c("all", "index"),
  longlat = FALSE,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  links = c("all", "inside"),
  ...
) {
  check_dots(...)
  ties <- check_choice(ties)
  links <- check_choice(links)
  input <- read_input(environment(), c("weights", "coords"))
  size <- check_count(size, ncol(input$x) + 3L, length(input$y))
  result <- run_core(
    "zoom",
    weights = input$weights,
    place = place_of(input),
    x = input$x,
    y = input$y,
    offset = input$offset,
    size = size,
    outside = links == "all",
    rank = if (ties == "index") input$rows,
    threads = threads
  )
  duplicates <- sum(result$windows[3L, ] > 0)
  report_duplicates(duplicates)
  local <- local_estimates(result, colnames(input$x))
  rho <- local[, 1L]
  if (anyNA(rho)) {
    inform(
      "deficient_windows",
      count_of(sum(is.na(rho)), "window is", "windows are"),
      " rank deficient, so rho is NA there. A larger `size` helps."
    )
  }
  windows <- lapply(
    list(
      rho = rho,
      at_bound = abs(rho) >= 0.999,
      size = result$windows[1L, ],
      islands = result$windows[2L, ]
    ),
    per_unit,
    input
  )
  fields <- list(
    rho = windows$rho,
    local = as.data.frame(per_unit(local, input)),
    windows = as.data.frame(windows),
    size = size,
    ties = ties,
    links = links,
    deficient = sum(is.na(rho)),
    duplicates = duplicates,
    terms = input$terms,
    call = match.call(),
    layout = map_layout(input),
    conclusion = paste(
      collapse = " ",
      c(
        if (links == "inside") "Without the links that leave a window, rho is biased downwards.",
        "Local estimates are noisy: confirm the shape of the map with stability_test()."
      )
    )
  )
  structure(c(fields, map_fields(input)), class = "spatialroots_zoom")
}

# A row per unit: rho, beta and the variance, then their standard errors.
local_estimates <- function(result, regressors) {
  count <- length(regressors) + 2L
  known <- c(1L, 1L + result$kept, count)
  local <- matrix(NA_real_, ncol(result$estimates), 2L * count)
  local[, c(known, count + known)] <- t(rbind(result$estimates, result$errors))
  # A regressor called rho or sigma2 gives way.
  names <- make.unique(c("rho", "sigma2", regressors))[c(1L, 2L + seq_along(regressors), 2L)]
  colnames(local) <- make.unique(c(names, paste0(names, "_se")))
  replace(local, is.nan(local), NA)
}

#' @export
print.spatialroots_zoom <- function(x, ...) {
  check_usual_arguments(...)
  print_heading(c(x, title = "Zoom", estimator = paste("local likelihood in windows of", x$size)))
  print(summary(unname(x$rho)), digits = 3L)
  cat("\n")
  say(
    "Windows: ",
    x$deficient,
    " rank deficient, ",
    sum(x$windows$at_bound, na.rm = TRUE),
    " at a bound, ",
    sum(x$windows$islands > 0, na.rm = TRUE),
    " with islands. Rows with duplicate coordinates: ",
    x$duplicates,
    "."
  )
  print_ending(x)
  invisible(x)
}

#' @export
coef.spatialroots_zoom <- function(object, ...) summary(object, ...)$rho

#' @export
nobs.spatialroots_zoom <- function(object, ...) object$n

#' @export
formula.spatialroots_zoom <- function(x, ...) stats::formula(x$terms)

#' @export
tidy.spatialroots_zoom <- function(x, ...) with_fixed_intervals(x$windows, NULL, ...)

#' @rdname fit_zoom
#' @param x A result of `fit_zoom()`.
#' @param term The column of `local` to draw.
#' @export
plot.spatialroots_zoom <- function(x, term = "rho", ...) {
  values <- x$rho
  if (!identical(term, "rho")) {
    if (is.null(x$local)) {
      refuse("bad_argument", "This result of version 0.1.0 holds only rho. Run fit_zoom() again.")
    }
    term <- check_choice(term, names(x$local))
    values[] <- x$local[[term]]
  }
  title <- paste0("Local ", term, ", from windows of ", x$size)
  plot_map(values[rownames(x$layout$coords)], x$layout, title, ...)
  invisible(x)
}
