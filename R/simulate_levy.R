#' Lévy-Brownian motion, and its spurious regressions
#'
#' `simulate_levy()` draws the spatial random walk of Müller and Watson (2024): the variance of the
#' difference between two places is `sigma^2` times their distance, as a share of the largest. The
#' draw has mean zero. On more than 3,000 locations it is approximated, as in [spatial_transform()].
#'
#' `study_levy()` regresses one such draw on another that has nothing to do with it, in levels and
#' after LBM-GLS.
#'
#' @inheritParams simulate_sar
#' @inheritParams study_twostep
#' @inheritParams i1_test
#' @param coords A two-column matrix or data frame, x or longitude first, or sf data.
#' @param transform `"none"`, `"lbmgls"` or both.
#' @return `simulate_levy()` gives a data frame with the column `y`. `study_levy()` gives a row per
#'   `transform` (see [spatialroots_studies]), with the rejection rates of the `ols` t test and of
#'   unconditional `scpc`, and the mean `r_squared`.
#' @inherit i1_test references
#' @examples
#' places <- expand.grid(east = 1:15, north = 1:15)
#' image(matrix(simulate_levy(places, seed = 1)$y, 15))
#' study_levy(places, nsim = 200, seed = 1)
#' @export
simulate_levy <- function(
  coords,
  longlat = FALSE,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  place <- prepare_place(coords, if (!missing(longlat)) longlat)
  noise <- draw_innovations(nrow(place$coords), sigma, innovations, seed)
  data.frame(y = drop(transform_values(noise, place, "colour", NULL, threads)))
}

#' @rdname simulate_levy
#' @export
study_levy <- function(
  coords,
  longlat = FALSE,
  transform = c("none", "lbmgls"),
  level = 0.05,
  nsim = 2000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  cells <- study_grid(transform = check_choices(transform, c("none", "lbmgls")))
  level <- check_significance(level)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  place <- prepare_place(coords, if (!missing(longlat)) longlat)
  check_rows(nrow(place$coords), 2L)
  if (nrow(place$coords) > (place$exact_limit %||% 3000L)) {
    report_levy_approximation()
  }
  fixed <- list(level = level, critical = stats::qt(1 - level / 2, nrow(place$coords) - 2L))
  results <- run_study(new_study("levy", cells, fixed, list(list(place = place))), settings)
  study_table(
    data.frame(cells, measure_columns(results, c("ols", "r_squared", "scpc"))),
    settings,
    paste(
      if (place$longlat) "Distances are great-circle," else "Distances are planar,",
      "as shares of the largest.",
      "The variables are unrelated, so a rate above the level is spurious regression. SCPC alone",
      "does not cure it: transform first."
    ),
    list(x = "transform", level = level, measures = c("ols", "scpc", "r_squared"))
  )
}
