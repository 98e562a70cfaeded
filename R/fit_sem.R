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
#' @inheritParams fit_sar
#' @param lambda The error coefficient, for `"gls"` and optionally for `"ols"`.
#' @param vcov `"standard"`, or for QMLE `"sandwich"`, which allows for innovations that are not
#'   normal.
#' @inheritSection fit_sar Next to the root
#' @inherit fit_sar return references
#' @seealso [root_interval()] for an interval that may include 1, and [spurious_check()].
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' summary(fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, method = "gls", lambda = 1)
#' @export
fit_sem <- function(
  formula,
  data,
  listw,
  method = c("qmle", "gm", "gls", "ols"),
  lambda = NULL,
  durbin = FALSE,
  vcov = c("standard", "sandwich"),
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  vcov <- check_choice(vcov)
  if (vcov == "sandwich" && method != "qmle") {
    refuse_unused("vcov", "the sandwich is for QMLE")
  }
  if (method == "gls" || !is.null(lambda)) {
    lambda <- check_number(lambda)
  }
  if (!is.null(lambda) && method %in% c("qmle", "gm")) {
    refuse_unused("lambda", "this `method` estimates it, while \"gls\" takes it as given")
  }
  input <- prepare_input(formula, data, listw, id, na.action, zero.policy, "neighbours")
  x <- durbin_design(input, durbin)
  estimate <- error_model(input, x, method, lambda, vcov, threads)
  fields <- c(fit_labels("Spatial error model", method, vcov, match.call()), lambda = lambda)
  trend <- drop(x[, estimate$kept, drop = FALSE] %*% estimate$beta)
  fields$errors <- in_data_order(input$response - trend, input)
  spatial_fit(estimate, x, input, fields, "spatialroots_sem")
}

error_model <- function(input, x, method, lambda, vcov, threads) {
  run_core(
    "error_model",
    weights = input$weights,
    y = input$response,
    x = x,
    method = method,
    lambda = lambda,
    sandwich = vcov == "sandwich",
    threads = threads
  )
}
