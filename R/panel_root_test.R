#' Unit root tests in a spatial dynamic panel
#'
#' Tests one of two null hypotheses in the model of [fit_sdpd()], on row-standardised weights, and
#' names the regime.
#'
#' * `"sum"`: the three lag coefficients sum to 1. The test is two-sided. Rejection below 1 means
#'   `stable`, rejection above means `explosive`, and no rejection means `cointegrated`: the units
#'   share a random trend, or else each has its own, which the other hypothesis tells apart.
#' * `"time"`: every unit has a unit root in time, so `time_lag` is 1 and the other two cancel.
#'
#' The sum speaks for one eigenvalue of the transition matrix only; see [fit_sdpd()]. The regime is
#' also `explosive` when another is estimated at 1 or more in modulus, or, if the sum may be 1, at
#' four standard errors beyond it. That rule is ours, and leaves the p-value alone. `cointegrated`
#' is the papers' word for a trend that the units share, and says nothing about the regressors.
#'
#' The estimates are neither normal nor centred at the root, so the null distribution is simulated
#' from the nearest model that satisfies the hypothesis, with your first period and regressors. This
#' bootstrap is ours. For `"sum"` the statistic is the t value of the corrected estimates. For
#' `"time"` it is the squared distance of the two t values from the middle of their null
#' distribution.
#'
#' Baltagi and Shu (2024, section 6) report that the test of the sum is unreliable when the sum
#' exceeds 1 and the panel is short. The function warns when the estimate is above 1 and there are
#' fewer than 30 periods; that threshold is ours.
#'
#' @inheritParams fit_sdpd
#' @inheritParams diagnose_roots
#' @param formula A model formula, or a model from [fit_sdpd()], which then stands for all of
#'   `data`, `listw`, `index`, `effects`, `transform` and `correction`.
#' @param effects `"twoways"` removes an effect of each unit and of each period. With
#'   `"individual"`, a shock that all units share makes the test reject too often.
#' @param hypothesis `"sum"` or `"time"`; see Details.
#' @return An `htest` (see [test_methods]) with the `regime` in words, the `spectral_radius` of the
#'   transition matrix, and for `"sum"` the normal p-value in `asymptotic_p`.
#' @inherit fit_sdpd references
#' @examples
#' board <- lattice_nb(5)
#' panel <- simulate_sdpd(board, 30, rho = 0.4, time_lag = 0.4, space_time_lag = 0.2, seed = 1)
#' panel_root_test(y ~ x, panel, board, c("unit", "time"), nsim = 199, seed = 1)
#' @export
panel_root_test <- function(
  formula,
  data,
  listw,
  index,
  hypothesis = c("sum", "time"),
  effects = c("twoways", "individual"),
  transform = c("none", "difference"),
  nsim = 999,
  level = 0.05,
  seed = NULL,
  zero.policy = TRUE,
  threads = NULL,
  correction = c("exact", "asymptotic"),
  ...
) {
  check_dots(...)
  hypothesis <- check_choice(hypothesis)
  level <- check_significance(level)
  nsim <- check_draws(nsim, if (hypothesis == "sum") level / 2 else level)
  seed <- resolve_seed(seed)
  if (!missing(formula) && inherits(formula, "spatialroots_sdpd")) {
    for (name in intersect(
      names(match.call()),
      c("data", "listw", "index", "effects", "transform", "correction")
    )) {
      refuse_unused(name, "the fit brings its own")
    }
    input <- c(formula$inputs, list(period_count = formula$periods, terms = formula$terms))
    model <- upgrade(formula)[c("effects", "transform", "correction")]
    if (!input$weights$standardised) {
      refuse("not_standardised", "The test needs a fit on row-standardised weights.")
    }
  } else {
    model <- list(
      effects = check_choice(effects),
      transform = check_choice(transform),
      correction = check_choice(correction)
    )
    input <- prepare_panel(environment(), if (!missing(index)) index)
  }
  result <- run_panel(
    input,
    model,
    hypothesis = hypothesis,
    nsim = nsim,
    seed = seed,
    threads = threads
  )
  report_failed_draws(nsim - length(result$test$draws), "simulated panel")
  transition <- panel_transition(
    result$coefficients,
    result$covariance,
    input$weights,
    result$interval,
    threads
  )
  fields <- c(
    if (hypothesis == "sum") {
      sum_test_fields(result$test, result$coefficients, transition, level, input$period_count)
    } else {
      time_test_fields(result$test, result$coefficients, level)
    },
    list(
      p.value = result$test$p_value,
      draws = result$test$draws,
      spectral_radius = transition$radius,
      nsim = nsim,
      seed = seed,
      level = level,
      data.name = formula_text(input$terms)
    )
  )
  test_on_fit(fields, c(input$weights, list(time_span = input$time_span)))
}

sum_advice <- c(
  stable = paste(
    "A sum of 1 is rejected for a smaller one, and no other root reaches 1, so the process is",
    "stable: use fit_sdpd() as it is."
  ),
  cointegrated = paste(
    "A sum of 1 cannot be rejected, so the units may share a random trend: estimate with",
    "fit_sdpd(transform = \"difference\"), test `hypothesis = \"time\"` too, and check the slopes",
    "with fit_robust()."
  ),
  explosive = paste(
    "The sum is above 1, so the process is explosive: estimate with fit_sdpd(transform =",
    "\"difference\")."
  )
)

sum_test_fields <- function(test, theta, transition, level, periods) {
  if (sum(theta[1:3]) > 1 && periods < 30L) {
    caution(
      "unreliable",
      "The lag coefficients sum to more than 1 and there are only ",
      periods,
      " periods. The test is unreliable there."
    )
  }
  regime <- if (test$p_value > level) {
    "cointegrated"
  } else if (test$statistic < stats::median(test$draws)) {
    "stable"
  } else {
    "explosive"
  }
  conclusion <- sum_advice[[regime]]
  # Under a unit root in time every eigenvalue is 1, and chance alone puts some estimate above it.
  beyond <- transition$radius - 1 >= if (regime == "stable") 0 else 4 * transition$error
  if (beyond && !transition$shared) {
    regime <- "explosive"
    conclusion <- paste("The estimated process is explosive.", unshared_root_advice)
  }
  list(
    statistic = c(t = test$statistic),
    estimate = c(sum = sum(theta[1:3])),
    null.value = c(sum = 1),
    alternative = "two.sided",
    asymptotic_p = 2 * stats::pnorm(-abs(test$statistic)),
    regime = regime,
    method = "Test that the lag coefficients of a panel sum to 1",
    conclusion = paste(describe_radius(transition), conclusion)
  )
}

time_test_fields <- function(test, theta, level) {
  rejected <- test$p_value <= level
  list(
    statistic = c(distance = test$statistic),
    estimate = c(time_lag = theta[2L], `rho + space_time_lag` = theta[1L] + theta[3L]),
    regime = if (rejected) "no unit root in time" else "unit root in time",
    method = "Test of a unit root in time in a spatial panel",
    conclusion = if (rejected) {
      paste(
        "A unit root in time for every unit is rejected: test `hypothesis = \"sum\"` for one",
        "that they share."
      )
    } else {
      paste(
        "A unit root in time cannot be rejected, so a regression in levels may be spurious: see",
        "panel_cointegration_test(), and check the slopes with fit_robust()."
      )
    }
  )
}
