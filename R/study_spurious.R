#' Spurious regressions on your map
#'
#' Regresses one spatial process on another that has nothing to do with it, as in sections 3.1 to
#' 3.4 of Baltagi and Shu (2024).
#'
#' * `"autoregressive"`: both have the coefficient `rho`. Values just below 1 are the near unit
#'   root of Lee and Yu, and 1 itself is drawn through the Moore-Penrose inverse.
#' * `"unconnected"`: the same with Fingleton's unconnected cell; see [simulate_unit_root()].
#' * `"trend"`: that, with the constant `delta` of Mur and Trívez; see [simulate_trend()].
#' * `"equal_weights"`: every unit is a neighbour of every other, so only the size of the map
#'   counts. There is no spurious regression.
#' * `"error_correction"`: the variables are related after all; see below.
#'
#' Lee and Yu's results (equations 41 to 55) are about several regressors, each at its own distance
#' from the root; give those in `rho_x`. An OLS slope settles on 0 only if its regressor is not much
#' further from the root than the response, and the t and F tests fail unless one side is white
#' noise.
#'
#' @section Efficiency of OLS:
#' `efficiency` is the variance of the GLS fitted values over that of the OLS ones, summed over the
#' units (section 4). It is exact given each draw of the regressors, for innovations of equal
#' variance. Next to the root of a connected map it returns to 1, because the error of the intercept
#' swamps both, and at a singular root it is `NA`. `efficiency_slope` is the same ratio for the
#' first slope, and does not recover; at the root its GLS is the regression in differences.
#'
#' @section Error correction:
#' `"error_correction"` draws Fingleton's cointegrated system (equation 13; see
#' [simulate_cointegrated()]) for each pair in `adjustment`. It estimates the `adjustment`
#' coefficient, \eqn{-c}, and the `long_run` multiplier, 1. `"ols"` takes the first from equation 14
#' and the second from the regression in levels; `"iv"` and `"qmle"` are those of [fit_sadl()],
#' which take x to be exogenous, as it is when \eqn{d = 0}. The result has a row for each `method`,
#' pair and `term`, with `bias`, `rmse`, `failed` and the `coverage` of intervals of confidence
#' `1 - level`. `"iv"` has one instrument and so no finite moments: judge it by its coverage.
#'
#' @inheritParams study_twostep
#' @param design The process; see Details.
#' @param rho The coefficients of the response, up to 1, and without `rho_x` of its one regressor.
#' @param delta The constant of the `"trend"` design.
#' @param rho_x A coefficient for each regressor, up to 1. `NA` stands for the value of `rho`.
#' @param differenced_intercept Give the regression in differences an intercept, as `lm()` would?
#'   Fingleton's (equation 12) has none.
#' @param adjustment For `"error_correction"`: the pair c and d, or a list of pairs.
#' @return A data frame with a row per `rho`; see [spatialroots_studies]. It has the rate of
#'   `rejection` of the OLS t test; the means of `abs_t`, `r_squared` and `moran`, Moran's I of the
#'   residuals; and `rejection_differenced`, the rate after spatial differencing. The t values are
#'   those of the first regressor.
#'
#'   `rho_x` adds `rejection_f` for the F test of all slopes, `efficiency` and `efficiency_slope`,
#'   and for each regressor the rate and the mean squared slope: `rejection_x1`, `mse_x1` and so on.
#' @references
#' The papers named here are as reviewed in Baltagi, B. H. and Shu, J. (2024). A survey of spatial
#' unit roots. *Mathematics* 12, 1052, sections 3 and 4.
#' @examples
#' study <- study_spurious(lattice_nb(15), nsim = 500, seed = 1)
#' study[c("rho", "rejection", "r_squared", "moran", "rejection_differenced")]
#' plot(study)
#'
#' study <- study_spurious(lattice_nb(15), rho = 0.99, rho_x = c(0, 0.999), nsim = 200, seed = 1)
#' study[c("rejection_x1", "rejection_x2", "rejection_f", "efficiency_slope")]
#'
#' study <- study_spurious(lattice_nb(10), "error_correction", nsim = 50, seed = 1)
#' subset(study, term == "adjustment", c(method, c, d, bias, coverage))
#' @export
study_spurious <- function(
  listw,
  design = c("autoregressive", "unconnected", "trend", "equal_weights", "error_correction"),
  rho = c(0, 0.5, 0.9, 0.99, 1),
  delta = 1,
  level = 0.05,
  nsim = 2000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  rho_x = NULL,
  differenced_intercept = TRUE,
  adjustment = list(c(0.1, 0), c(0.25, 0), c(0.5, 0), c(0.25, -0.25)),
  ...
) {
  check_dots(...)
  design <- check_choice(design)
  used <- c(
    if (design == "error_correction") "adjustment" else c("rho", "rho_x", "differenced_intercept"),
    if (design == "trend") "delta"
  )
  optional <- c("rho", "rho_x", "differenced_intercept", "adjustment", "delta")
  for (name in setdiff(intersect(names(match.call()), optional), used)) {
    refuse_unused(name, paste("the design is", design))
  }
  level <- check_significance(level)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  if (design == "error_correction") {
    return(study_error_correction(listw, adjustment, level, settings))
  }
  cells <- study_grid(design = design, rho = check_numbers(rho, upper = 1))
  fixed <- list(delta = (design == "trend") * check_number(delta), level = level)
  fixed$rho_x <- check_regressor_roots(rho_x)
  check_flag(differenced_intercept)
  maps <- lapply(study_maps(listw), spurious_map, design, fixed, differenced_intercept)
  study <- study_on_maps("spurious", cells, fixed, maps)
  measures <- c(
    c("rejection", "abs_t", "r_squared", "moran", "rejection_differenced"),
    if (!is.null(rho_x)) c("rejection_f", "efficiency", "efficiency_slope"),
    outer(c("rejection_x", "mse_x"), seq_along(rho_x), paste0)
  )
  study_table(
    data.frame(study$cells, measure_columns(run_study(study, settings), measures)),
    settings,
    paste(
      "The variables are unrelated, so a rejection rate above the level is spurious regression:",
      "check your own data with diagnose_roots()."
    ),
    list(x = "rho", level = level, measures = c("rejection", "r_squared", "moran"))
  )
}

check_regressor_roots <- function(rho_x) {
  if (is.null(rho_x)) {
    return(NULL)
  }
  numbers <- is.numeric(rho_x) || (is.logical(rho_x) && all(is.na(rho_x)))
  if (!numbers || length(rho_x) > 50L || !are_numbers(replace(rho_x, is.na(rho_x), 0), -Inf, 1)) {
    refuse_argument("rho_x", "1 to 50 values, each NA or a finite number up to 1", rho_x)
  }
  as.double(rho_x)
}

# The weights of the design, with the critical values for their size. A checkpoint knows its map by
# all of these, so one that a study does not use is left out.
spurious_map <- function(map, design, fixed, differenced_intercept) {
  slopes <- max(length(fixed$rho_x), 1L)
  check_rows(map$weights$n, slopes + 1L)
  if (design %in% c("unconnected", "trend")) {
    map$weights <- with_unconnected_cells(map$weights)
  }
  freedom <- map$weights$n - slopes - 1L
  c(
    map,
    critical = stats::qt(1 - fixed$level / 2, freedom),
    critical_through_origin = if (!differenced_intercept) {
      stats::qt(1 - fixed$level / 2, freedom + 1L)
    },
    critical_f = if (!is.null(fixed$rho_x)) stats::qf(1 - fixed$level, slopes, freedom)
  )
}
