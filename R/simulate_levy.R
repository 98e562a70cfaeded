#' Lévy-Brownian motion, and its spurious regressions
#'
#' `simulate_levy()` draws the spatial random walk of Müller and Watson (2024): the variance of the
#' difference between two places is `sigma^2` times their distance, as a share of the largest. The
#' draw has mean zero. On more than 3,000 locations it comes from Vecchia's approximation.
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
