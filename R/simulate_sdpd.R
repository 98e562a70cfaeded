#' Simulate and study spatial dynamic panels
#'
#' `simulate_sdpd()` draws the model of [fit_sdpd()], with standard normal regressors and normal
#' unit effects. It starts from zero and discards 20 periods. `study_panel()` measures the accuracy
#' of the estimates on such panels, and `study_panel_test()` the rejection rate of
#' [panel_root_test()], with 199 simulated panels for each draw. The studies have one regressor,
#' with coefficient 1, and take every combination of the values given.
#'
#' @inheritParams simulate_sar
#' @inheritParams study_twostep
#' @inheritParams panel_root_test
#' @param listw The map, as in [fit_sar()]. The studies also take a named list of maps.
#' @param periods The number of periods after the first.
#' @param rho,time_lag,space_time_lag The lag coefficients.
#' @param beta The slopes, one for each regressor.
#' @param effect_sd,time_effect_sd The standard deviations of the unit effects and the time effects.
#' @param bias_correct `TRUE`, `FALSE` or both.
#' @param level The confidence level in `study_panel()`, and the significance level in
#'   `study_panel_test()`.
#' @return `simulate_sdpd()` gives a data frame in long form, with `unit`, `time`, `y` and the
#'   regressors. The studies give a row per cell (see [spatialroots_studies]): `bias`, `rmse`,
#'   `coverage` and `failed` for each `term`, or the rate of `rejection`.
#' @inherit fit_sdpd references
#' @examples
#' head(simulate_sdpd(lattice_nb(5), periods = 10, seed = 1))
#' study <- study_panel(lattice_nb(5), periods = 10, nsim = 200, seed = 1)
#' study[c("bias_correct", "term", "bias", "coverage")]
#' study_panel_test(lattice_nb(4), periods = 10, nsim = 16, seed = 1)
#' @export
simulate_sdpd <- function(
  listw,
  periods = 20,
  rho = 0.2,
  time_lag = 0.2,
  space_time_lag = 0.2,
  beta = 1,
  effect_sd = 1,
  time_effect_sd = 0,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw, "neighbours")
  n <- weights$n
  kept <- check_count(periods, upper = 1e6) + 1L
  all <- kept + 19L
  seed <- resolve_seed(seed)
  design <- simulated_design(
    NULL,
    c(0, if (length(beta) > 0L) check_numbers(beta)),
    as.double(n) * all,
    seed
  )
  pushes <- draw_innovations(n, sigma, innovations, seed, all) +
    design$mean +
    drop(draw_innovations(
      n,
      check_number(effect_sd, 0),
      "normal",
      seed,
      purpose = "unit effects"
    )) +
    rep(
      draw_innovations(
        all,
        check_number(time_effect_sd, 0),
        "normal",
        seed,
        purpose = "time effects"
      ),
      each = n
    )
  y <- run_core(
    "panel_path",
    weights = weights,
    pushes = pushes,
    rho = check_number(rho),
    time_lag = check_number(time_lag),
    space_time_lag = check_number(space_time_lag)
  )
  check_not_exploded(y)
  data.frame(
    unit = unit_labels(weights, seq_len(n)),
    time = rep(seq_len(kept) - 1L, each = n),
    y = utils::tail(c(y), n * kept),
    design$x[-seq_len(19L * n), , drop = FALSE]
  )
}

check_not_exploded <- function(values) {
  if (!all(is.finite(values))) {
    refuse(
      "inadmissible",
      "The process explodes beyond the largest number. Use smaller coefficients."
    )
  }
}
