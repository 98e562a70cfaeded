#' Critical values of the Wald test on your map
#'
#' Simulates the null distribution of [root_wald_test()], as in Table 1 of Lauridsen and Kosfeld
#' (2004). A critical value is the statistic at the lower quantile of the estimates of rho.
#'
#' @inheritParams study_twostep
#' @param level The significance levels.
#' @param x A matrix of regressors, for one map. Or `"uniform"`, for the paper's design: one
#'   uniform regressor, drawn afresh each time. A constant is always included.
#' @return A data frame with a row per `level`: the `critical` value, and the estimate of `rho`
#'   below which the test rejects; see [spatialroots_studies]. The standard error is half the
#'   distance between the quantiles one binomial standard deviation to either side. The attribute
#'   `draws` holds the estimates, a column per map.
#' @inherit root_wald_test references
#' @examples
#' boards <- list(rook = lattice_nb(10), bishop = lattice_nb(10, "bishop"))
#' study_wald(boards, x = "uniform", nsim = 2000, seed = 1)
#' @export
study_wald <- function(
  listw,
  level = c(0.1, 0.05, 0.01),
  x = NULL,
  nsim = 10000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  level <- vapply(check_numbers(level), check_significance, 0)
  settings <- study_settings(check_draws(nsim, min(level)), seed, checkpoint, threads, innovations)
  maps <- study_maps(listw)
  uniform <- identical(x, "uniform")
  if (!is.null(x) && !uniform) {
    maps <- lapply(maps, function(map) {
      c(map, list(x = cbind(1, check_regressors(x, map$weights$n))))
    })
  }
  study <- study_on_maps(
    if (uniform) "wald_uniform" else "root_tests",
    if (uniform) data.frame(regressor = x) else data.frame(test = "wald", noise = 0, rho = 1),
    list(),
    maps,
    keep = TRUE
  )
  draws <- do.call(cbind, lapply(run_study(study, settings), function(cell) sort(cell$draws)))
  rank <- floor(level * (settings$nsim + 1) + 1e-9)
  spread <- ceiling(sqrt(settings$nsim * level * (1 - level)))
  ranks <- c(rank, pmax(rank - spread, 1), pmin(rank + spread, settings$nsim))
  rows <- lapply(seq_along(maps), function(at) {
    wald <- matrix(
      run_core(
        "wald_statistics",
        weights = maps[[at]]$weights,
        rho = draws[ranks, at],
        threads = threads
      ),
      ncol = 3L
    )
    table <- data.frame(
      level = level,
      critical = wald[, 1L],
      critical_se = abs(wald[, 2L] - wald[, 3L]) / 2,
      rho = draws[rank, at]
    )
    if (is.null(names(maps))) table else data.frame(map = names(maps)[at], table)
  })
  study_table(
    do.call(rbind, rows),
    settings,
    paste(
      "These replace the chi-squared values, which are too small. root_wald_test() simulates",
      "them for you."
    ),
    list(x = "level", measures = "critical"),
    draws = draws
  )
}
