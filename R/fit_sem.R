#' The spatial error model, up to the unit root
#'
#' Fits \eqn{y = X \beta + u}, \eqn{u = \lambda W u + \epsilon}.
#'
#' * `"qmle"` is quasi-maximum likelihood, which is also feasible GLS. It keeps its usual rate for
#'   \eqn{\beta} next to the root (Baltagi, Kao and Liu 2013).
#' * `"gm"` is feasible GLS at the moment estimator of Kelejian and Prucha (1999). It starts from
#'   the OLS residuals, so it is poor next to the root.
#' * `"gls"` takes `lambda` as known. `lambda = 1` is the regression in spatial differences, in
#'   which the intercept, and whatever else is constant within components, is `NA`.
#' * `"ols"` keeps the OLS coefficients and gives them their covariance under this model, at
#'   `lambda` or else at the QMLE.
#'
#' The variance divides by \eqn{n}, less the number of unit eigenvalues when `lambda = 1`. A given
#' `lambda` is not among the coefficients.
#'
#' @section Heteroskedasticity:
#' `vcov = "robust"` gives \eqn{\beta} White's covariance (HC0) in the filtered regression, or under
#' `"ols"` its counterpart for OLS. `sandwich::vcovHC()` gives the other types. Unequal variances
#' leave \eqn{\beta} consistent, but can bias `lambda`, whose standard error stays the usual one.
#'
#' @section The Hausman test:
#' If the error model is right, OLS and GLS estimate the same \eqn{\beta}. `summary(fit)$hausman` is
#' Pace and LeSage's (2008) test of their difference, an `htest`, which `spatialreg::Hausman.test()`
#' returns too. A rejection points to omitted variables or spillovers that go with the regressors.
#' It is computed by `summary()`, not by the fit, in a form that stays accurate next to the root.
#' After `vcov = "robust"` it allows for heteroskedasticity, which is our own addition. There is
#' none for moving averages, at a `lambda` of 0, or where the interval of `lambda` includes 1.
#'
#' The statistic equals spatialreg's on symmetric weights. On row-standardised ones it does not:
#' with \eqn{A = I - \lambda W}, the covariance of the errors is \eqn{\sigma^2 (A'A)^{-1}}, where
#' spatialreg 1.4-3 has \eqn{\sigma^2 (AA)^{-1}}. Its statistic can then be negative.
#'
#' @section Moving-average errors:
#' | `process` | errors | spatial coefficients |
#' |---|---|---|
#' | `"sar"` | \eqn{u = \lambda W u + \epsilon} | `lambda` |
#' | `"sma"` | \eqn{u = \epsilon + \lambda W \epsilon} | `lambda` |
#' | `"sarma"` | \eqn{u = \lambda W u + \epsilon + \theta W \epsilon} | `lambda`, `theta` |
#'
#' `"sma"` is equation 2 of Baltagi and Shu (2024): a shock reaches the neighbours and stops. Its
#' coefficient has the name and the sign that `spatialreg::spautolm(family = "SMA")` gives it, so a
#' positive one means positive autocorrelation. In `"sarma"`, a negative `theta` beside a large
#' `lambda` acts like measurement noise on a smooth process. In both, the field `theta` holds the
#' moving-average coefficient.
#'
#' They are fitted by QMLE, and the spatial coefficients get their covariance from the observed
#' information, in closed form. With an intercept, the likelihood rises without limit as the moving
#' average turns singular. Our rule is to take the highest peak inside the interval, and to warn if
#' there is none. Where `theta` is close to minus `lambda` the filters cancel, and neither
#' coefficient is identified.
#'
#' @section Weighted rows:
#' As in `spatialreg::errorsarlm()`, innovation i has the variance \eqn{\sigma^2 / w_i}, and the
#' residuals are not multiplied by the weights. The estimates, the likelihood and the covariance of
#' \eqn{\beta} are the same as there. The standard error of `lambda` differs, because our
#' information matrix allows for the weights. `"ols"` becomes weighted least squares. `"gm"` and the
#' moving averages take no weights.
#'
#' A row that `subset` or a weight of 0 leaves out is taken off the map too, like a missing one.
#'
#' @inheritParams fit_sar
#' @inheritParams diagnose_roots
#' @param lambda The error coefficient, for `"gls"` and optionally for `"ols"`.
#' @param vcov `"standard"`; `"robust"` to heteroskedasticity; or for QMLE `"sandwich"`, which
#'   allows for innovations that are not normal, and changes only the error of `lambda`. For a
#'   panel, `"cluster"` clusters by unit.
#' @param process The process of the errors; see the section on moving averages.
#' @inheritSection fit_sar Next to the root
#' @inherit fit_sar return
#' @references
#' Pace, R. K. and LeSage, J. P. (2008). A spatial Hausman test. *Economics Letters* 101, 282-284.
#'
#' The other papers are as reviewed in Baltagi, B. H. and Shu, J. (2024). A survey of spatial unit
#' roots. *Mathematics* 12, 1052, section 4.
#' @concept QMLE
#' @concept Hausman test
#' @seealso [root_interval()] for an interval that may include 1, [spurious_check()] and
#'   [from_spatialreg].
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' summary(fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' summary(fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, vcov = "robust"))$hausman
#' fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, method = "gls", lambda = 1)
#' fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, process = "sma")
#' @export
fit_sem <- function(
  formula,
  data,
  listw,
  method = c("qmle", "gm", "gls", "ols"),
  lambda = NULL,
  durbin = FALSE,
  vcov = c("standard", "sandwich", "robust", "cluster"),
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  process = c("sar", "sma", "sarma"),
  weights = NULL,
  subset = NULL,
  index = NULL,
  effects = c("individual", "twoways"),
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  vcov <- check_choice(vcov)
  if (vcov == "sandwich" && method != "qmle") {
    refuse_unused("vcov", "the sandwich is for QMLE")
  }
  process <- check_process(check_choice(process), method, vcov)
  if (method == "gls" || !is.null(lambda)) {
    lambda <- check_number(lambda)
  }
  if (!is.null(lambda) && method %in% c("qmle", "gm")) {
    refuse_unused("lambda", "this `method` estimates it, while \"gls\" takes it as given")
  }
  honours <- c("panel", "weights"[method != "gm" & process == "sar"])
  input <- read_input(environment(), standardise = "neighbours", honours = honours)
  check_panel_options(input, vcov, c(method = method != "qmle", process = process != "sar"))
  x <- model_design(input, durbin)
  if (process != "sar") {
    return(moving_average_fit(input, x, process, match.call(), threads))
  }
  estimate <- error_model(input, x, method, lambda, vcov, threads)
  fields <- c(fit_labels("Spatial error model", method, vcov, match.call()), lambda = lambda)
  fields$design <- describe_design(input)
  fields$errors <- if (!is_panel(input$weights)) regression_errors(input, x, estimate)
  spatial_fit(estimate, x, input, fields, "spatialroots_sem")
}

check_process <- function(process, method, vcov) {
  if (process != "sar" && (method != "qmle" || vcov != "standard")) {
    refuse(
      "bad_argument",
      "Moving-average errors are fitted by QMLE with its standard covariance. Leave `method` and ",
      "`vcov` out, or use `process = \"sar\"`."
    )
  }
  process
}

regression_errors <- function(input, x, estimate) {
  # A threaded BLAS would spin on after a product, and slow the next fit.
  trend <- rowSums(x[, estimate$kept, drop = FALSE] * rep(estimate$beta, each = nrow(x)))
  in_data_order(input$response - trend, input)
}

error_model <- function(input, x, method, lambda, vcov, threads) {
  if (is_panel(input$weights)) {
    return(panel_estimate("qmle", input, x, vcov, threads, kind = "error"))
  }
  run_core(
    "error_model",
    weights = input$weights,
    y = input$response,
    x = x,
    method = method,
    lambda = lambda,
    sandwich = vcov == "sandwich",
    robust = vcov == "robust",
    roots = root_weights(input),
    threads = threads
  )
}

root_weights <- function(input) if (!is.null(input$case_weights)) sqrt(input$case_weights)
