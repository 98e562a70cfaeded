#' An interval for rho that may include 1
#'
#' Maximum likelihood never reaches the unit root, and its usual interval fails near it. This
#' estimate and interval, for the error model \eqn{y = X \beta + u}, \eqn{u = \rho W u + \epsilon},
#' hold at any \eqn{\rho \le 1}.
#'
#' The method is our own. The regressors and the null space of \eqn{I - W} (a level for each
#' component) are projected out. The likelihood of what is left is finite at 1, and its maximum has
#' about half the bias of the QMLE. The interval holds every \eqn{\rho \le 1} that its likelihood
#' ratio test does not reject, with the critical value simulated at each end on your own map. At 1
#' the process is the limit of the stationary one.
#'
#' @inheritParams diagnose_roots
#' @param level The confidence level.
#' @param nsim The number of draws behind each critical value.
#' @return An `htest` (see [test_methods]) with the `estimate`, the interval in `conf.int`, and
#'   the likelihood ratio `statistic` and `p.value` of \eqn{\rho = 1}.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' root_interval(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, seed = 1)
#' @export
root_interval <- function(
  formula,
  data,
  listw,
  level = 0.95,
  nsim = 999,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  level <- check_confidence(level)
  nsim <- check_draws(nsim, 1 - level)
  seed <- resolve_seed(seed)
  input <- read_input(environment())
  result <- run_core(
    "root_interval",
    weights = input$weights,
    x = input$x,
    y = input$response,
    level = level,
    nsim = nsim,
    seed = seed,
    threads = threads
  )
  fields <- list(
    estimate = c(rho = result$estimate),
    conf.int = structure(result$ends, conf.level = level),
    statistic = c(LR = result$statistic),
    p.value = result$p_value,
    null.value = c(rho = 1),
    alternative = "less",
    draws = result$draws,
    nsim = nsim,
    seed = seed,
    method = "Restricted likelihood interval for rho",
    conclusion = if (result$ends[2L] == 1) {
      "The interval includes the unit root: take slopes from fit_robust(), which holds either way."
    } else {
      paste("The interval lies below the unit root.", slopes_advice)
    }
  )
  new_test(fields, input)
}
