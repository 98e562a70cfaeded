#' Test for cointegration in a spatial panel
#'
#' Are the residuals of a panel regression in levels stationary over time? The null hypothesis is no
#' cointegration: every unit's error is a random walk. The usual critical values take the units to
#' be independent, and reject far too often when they are not. Like Beenstock and Felsenstein
#' (2015), this test simulates them on your own map, units and periods. We know their procedure only
#' from a sketch in Baltagi and Shu (2024, section 5.3.1), so all the details below are ours.
#'
#' 1. The response is regressed on the regressors and the fixed effects, with common slopes.
#' 2. Each unit's residuals give a Dickey-Fuller t value, with `lags` earlier changes. The statistic
#'    is the mean of those, and rejects when it is small.
#' 3. The regression in time differences gives the steps of the errors. They are fitted by one
#'    autoregression of order `lags` in time, and one of coefficient `lambda` on the map.
#' 4. Random walks with such steps go through 1 and 2, with the regressors as they are.
#'
#' The test assumes that the regressors do not respond to past errors. By default each period's
#' observed steps get one random sign for all units. That keeps unequal variances and any dependence
#' between the units, and needs about 10 periods or more. `errors = "normal"` draws the steps on W,
#' and rejects too often if there is a common factor beside it. Measurement noise makes steps undo
#' each other, which the `lags` allow for.
#'
#' Rejection means that some of the units have stationary residuals,
#' not that all do. It is no surprise if the response has no unit root in time, which `y ~ 1` tests.
#' Nor does it show that a slope differs from 0: that takes [fit_robust()].
#'
#' @inheritParams fit_sdpd
#' @inheritParams diagnose_roots
#' @param formula A model formula. As in [fit_sdpd()], the first period is left out.
#' @param listw The map of the n units, which is row-standardised. Units are matched to it as in
#'   [fit_sdpd()].
#' @param durbin Add the spatial lag of every regressor, so that a unit may be cointegrated with its
#'   neighbours' regressors?
#' @param trend Give each unit a linear trend, for errors that may drift?
#' @param effects `"twoways"` removes an effect of each unit and of each period, and `"individual"`
#'   only the first.
#' @param lags The order of the autocorrelation of the steps in time. By default it is chosen by
#'   Akaike's criterion, up to the square root of the number of periods.
#' @param errors `"wild"` or `"normal"`; see Details.
#' @return An `htest` (see [test_methods]) that rejects below its `critical` values. It has the
#'   `coefficients` of the regression, the `unit_statistics`, the `periods` and `lags` used, and
#'   the spatial coefficient of the steps in `estimate`.
#' @references
#' Beenstock, M. and Felsenstein, D. (2015). Estimating spatial spillover in housing construction
#' with nonstationary panel data. *Journal of Housing Economics* 28, 42-58, as reviewed in Baltagi
#' and Shu (2024), section 5.3.1.
#' @seealso [panel_root_test()], and [cointegration_test()] for a single period.
#' @examples
#' board <- lattice_nb(5)
#' walk <- function(seed) {
#'   simulate_sdpd(board, 30, 0.5, 1, -0.5, beta = NULL, effect_sd = 0, seed = seed)
#' }
#' panel <- transform(walk(1), x = walk(2)$y)
#' panel_cointegration_test(y ~ x, panel, board, c("unit", "time"), seed = 1)
#'
#' panel$y <- panel$x + simulate_sdpd(board, 30, seed = 3)$y
#' panel_cointegration_test(y ~ x, panel, board, c("unit", "time"), seed = 1)
#' @export
panel_cointegration_test <- function(
  formula,
  data,
  listw,
  index,
  effects = c("twoways", "individual"),
  durbin = FALSE,
  trend = FALSE,
  lags = NULL,
  errors = c("wild", "normal"),
  nsim = 999,
  level = 0.05,
  seed = NULL,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  effects <- check_choice(effects)
  settings <- wald_settings(nsim, check_choice(errors), level, seed, threads)
  input <- prepare_panel(environment(), if (!missing(index)) index)
  x <- if (check_flag(durbin)) with_panel_lags(input$x, input$weights) else input$x
  result <- run_core(
    "panel_cointegration",
    weights = input$weights,
    x = x,
    y = input$y,
    effects = effects,
    trend = check_flag(trend),
    lags = if (!is.null(lags)) check_count(lags, 0L, 50L),
    wild = settings$errors == "wild",
    nsim = settings$nsim,
    seed = settings$seed,
    threads = threads
  )
  units <- unit_labels(input$weights, seq_len(input$weights$n))
  regression <- length(result$kept) > 0L
  fields <- list(
    statistic = c(`mean t` = result$statistic),
    p.value = result$p_value,
    estimate = c(lambda = result$lambda),
    alternative = "less",
    critical = critical_draws(result$draws, settings$nsim),
    draws = result$draws,
    coefficients = with_aliased(result$beta, result$kept, colnames(x)),
    unit_statistics = stats::setNames(result$unit_statistics, units),
    periods = input$period_count,
    lags = result$lags,
    method = paste(
      if (regression) "Test of no cointegration" else "Test of unit roots in time",
      "in a spatial panel"
    ),
    data.name = formula_text(input$terms),
    conclusion = panel_cointegration_conclusion(result$p_value <= settings$level, regression)
  )
  test_on_fit(
    c(fields, settings[c("nsim", "level", "seed", "errors")]),
    c(input$weights, list(time_span = input$time_span))
  )
}

with_panel_lags <- function(x, weights) {
  if (ncol(x) == 0L) {
    refuse_unused("durbin", "there are no regressors")
  }
  lags <- matrix(spatial_lag(matrix(x, weights$n), weights), nrow(x))
  colnames(lags) <- paste0("lag.", colnames(x))
  cbind(x, lags)
}

panel_cointegration_conclusion <- function(rejected, regression) {
  if (!regression) {
    if (rejected) {
      "A unit root in time for every unit is rejected: at least some units return to their level."
    } else {
      "A unit root in time cannot be rejected: check any regression on it with fit_robust()."
    }
  } else if (rejected) {
    paste(
      "Random walks in the residuals of all units are rejected. Cointegration would give that, but",
      "so would a stationary response: see whether the slopes hold with fit_robust()."
    )
  } else {
    paste(
      "Random walks in the residuals cannot be rejected, so the regression in levels may be",
      "spurious: see whether the slopes hold with fit_robust()."
    )
  }
}
