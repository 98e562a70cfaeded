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
#'
#' @inheritParams study_twostep
#' @param design The process; see Details.
#' @param rho The coefficients of both variables, up to 1.
#' @param delta The constant of the `"trend"` design.
#' @return A data frame with a row per `rho`; see [spatialroots_studies]. It has the rate of
#'   `rejection` of the OLS t test; the means of `abs_t`, `r_squared` and `moran`, Moran's I of the
#'   residuals; and `rejection_differenced`, the rate after spatial differencing.
#' @inherit fit_sar references
#' @examples
#' study <- study_spurious(lattice_nb(15), nsim = 500, seed = 1)
#' study[c("rho", "rejection", "r_squared", "moran", "rejection_differenced")]
#' plot(study)
#' @export
study_spurious <- function(
  listw,
  design = c("autoregressive", "unconnected", "trend", "equal_weights"),
  rho = c(0, 0.5, 0.9, 0.99, 1),
  delta = 1,
  level = 0.05,
  nsim = 2000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  design <- check_choice(design)
  if (design != "trend" && !missing(delta)) {
    refuse_unused("delta", "only the trend has a constant")
  }
  level <- check_significance(level)
  cells <- study_grid(design = design, rho = check_numbers(rho, upper = 1))
  fixed <- list(delta = (design == "trend") * check_number(delta), level = level)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  maps <- lapply(study_maps(listw), function(map) {
    check_rows(map$weights$n, 2L)
    if (design %in% c("unconnected", "trend")) {
      map$weights <- with_unconnected_cells(map$weights)
    }
    c(map, critical = stats::qt(1 - level / 2, map$weights$n - 2L))
  })
  study <- study_on_maps("spurious", cells, fixed, maps)
  measures <- c("rejection", "abs_t", "r_squared", "moran", "rejection_differenced")
  study_table(
    data.frame(study$cells, measure_columns(run_study(study, settings), measures)),
    settings,
    paste(
      "The variables are unrelated, so a rejection rate above the level is spurious regression:",
      "check your own data with diagnose_roots()."
    ),
    list(x = "rho", measures = c("rejection", "r_squared", "moran"))
  )
}
