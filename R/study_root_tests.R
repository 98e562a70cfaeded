#' Size and power of the unit root tests on your map
#'
#' Draws one variable with coefficient `rho`, adds measurement noise, and records how often each
#' test rejects a unit root. The rate at `rho = 1` is the size, and the others are the power.
#'
#' | `tests` | rejects when |
#' |---|---|
#' | `"twostep"`, `"twostep_robust"` | DLME is significant and negative, which has half the level |
#' | `"wald"`, `"wald_wild"` | [root_wald_test()] does; the wild test with 199 draws |
#' | `"lowfreq"` | [lowfreq_test()] does |
#' | `"interval"` | the likelihood ratio test of [root_interval()] does |
#' | `"impulse"` | [impulse_test()] does |
#'
#' The impulse test has a unit root of its own, so its data are drawn on the weights as given (an
#' `nb` is binary), at `rho` times that root. The Wald, interval and impulse tests share one
#' critical value per map, from 19,999 normal draws. Its own error, about 0.0015 in size, is not in
#' the standard errors.
#'
#' @section LME next to the root:
#' These tests take the unit root as their null hypothesis. LME and Moran's I take white noise, and
#' their power need not rise to 1 as \eqn{\rho} does (Martellosio 2010 and 2012, as reviewed in
#' Baltagi and Shu 2024, section 5). The errors of a connected map then tend to a huge constant. If
#' the regressors leave some of that constant, it alone decides the test, and the power tends to 0
#' or 1. An intercept removes it, and the power levels off below 1. On a 5 by 5 queen board:
#'
#' | regressor | rho = 0.5 | 0.9 | 0.99 | 0.999 | 0.9999 |
#' |---|---|---|---|---|---|
#' | an intercept | 0.27 | 0.82 | 0.91 | 0.91 | 0.92 |
#' | a dummy for all but the middle cell, and no intercept | 0.26 | 0.78 | 0.33 | 0.04 | 0.00 |
#'
#' So keep the intercept, and do not take an insignificant LME as evidence against a unit root. The
#' column `lme` of [study_twostep()] has the power on your own map.
#'
#' @inheritParams study_twostep
#' @param rho The coefficients of the process, up to 1.
#' @param noise The standard deviations of the measurement noise; the innovations have 1.
#' @param tests The tests to compare; see Details.
#' @return A data frame with a row per `test`, `noise` and `rho`, and the rate of `rejection`; see
#'   [spatialroots_studies].
#' @references
#' Baltagi, B. H. and Shu, J. (2024). A survey of spatial unit roots. *Mathematics* 12, 1052.
#' @examples
#' study <- study_root_tests(lattice_nb(8), tests = c("twostep", "lowfreq"), nsim = 500, seed = 1)
#' study
#' plot(study)
#' @export
study_root_tests <- function(
  listw,
  rho = c(0.5, 0.8, 0.9, 0.95, 0.99, 1),
  noise = 0,
  tests = c("twostep", "wald", "lowfreq", "interval", "impulse"),
  level = 0.05,
  nsim = 2000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  tests <- check_choices(
    tests,
    c("twostep", "twostep_robust", "wald", "wald_wild", "lowfreq", "interval", "impulse")
  )
  cells <- study_grid(
    test = tests,
    noise = check_numbers(noise, 0),
    rho = check_numbers(rho, upper = 1)
  )
  level <- check_significance(level)
  check_draws(if ("wald_wild" %in% tests) 199L else calibration_draws, level)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  maps <- study_maps(listw)
  study <- study_on_maps("root_tests", cells, list(level = level), maps)
  if ("impulse" %in% tests) {
    as_given <- lapply(suppressMessages(study_maps(listw, "never")), function(map) {
      c(map, root = lattice_root(map$weights) %||% run_core("impulse_root", weights = map$weights))
    })
    study$maps <- c(maps, as_given)
    study$map_index <- study$map_index + length(maps) * (study$cells$test == "impulse")
  }
  table <- study$cells
  study$cells$threshold <- settings$saved$design$grid$threshold[seq_len(nrow(table))] %||%
    rejection_thresholds(study, level, settings)
  study_table(
    data.frame(table, measure_columns(run_study(study, settings), "rejection")),
    settings,
    paste(
      "Use a test whose rate at rho = 1 is near the level and, among those, the one that rejects",
      "most below it."
    ),
    list(x = "rho", level = level, measures = "rejection", by = c("test", "noise"))
  )
}

calibration_draws <- 19999L

# The value of each cell's measure at or below which its test rejects.
rejection_thresholds <- function(study, level, settings) {
  thresholds <- ifelse(startsWith(study$cells$test, "twostep"), stats::qnorm(level / 2), level)
  key <- paste(study$cells$test, study$map_index)
  simulated <- which(study$cells$test %in% c("wald", "interval", "impulse") & !duplicated(key))
  if (length(simulated) == 0L) {
    return(thresholds)
  }
  null <- new_study(
    "root_tests",
    data.frame(test = study$cells$test[simulated], noise = 0, rho = 1),
    list(),
    study$maps,
    study$map_index[simulated],
    keep = TRUE,
    purpose = "calibration"
  )
  results <- run_study(
    null,
    study_settings(calibration_draws, settings$seed, NULL, settings$threads)
  )
  found <- vapply(
    results,
    function(cell) sort(cell$draws)[floor(level * (calibration_draws + 1L) + 1e-9)],
    0
  )
  ifelse(key %in% key[simulated], found[match(key, key[simulated])], thresholds)
}
