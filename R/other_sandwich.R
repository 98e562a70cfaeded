# sandwich works on the fits that are least squares.

refuse_sandwich <- function(fit) {
  refuse(
    "unsupported",
    "sandwich's covariances need independent scores, which this model does not have. ",
    if (is_panel(fit$inputs$weights)) {
      "Use `vcov = \"cluster\"` in the fit."
    } else if (inherits(fit, "spatialroots_sem") && is.null(fit[["process"]])) {
      "Use `vcov = \"robust\"` in fit_sem(), or take lambda as known with `method = \"gls\"`."
    } else if (inherits(fit, c("spatialroots_sar", "spatialroots_sarar", "spatialroots_sadl"))) {
      "For heteroskedasticity, fit it by instrumental variables with `vcov = \"robust\"`."
    } else {
      "For errors that allow for heteroskedasticity and clusters, use fit_robust()."
    }
  )
}

# The lm whose coefficients and residuals are those of the fit. `methods` are those of the error
# model that may count as least squares after the filter.
least_squares_of <- function(fit, methods = "gls") {
  filtered <- inherits(fit, "spatialroots_sem") &&
    fit$method %in% methods &&
    is.null(c(fit[["process"]], fit[["periods"]]))
  plain <- inherits(fit, "spatialroots_scpc") && !is.null(fit$beta) && is.null(fit$first_stage)
  if (!filtered && !plain) {
    refuse_sandwich(fit)
  }
  beta <- fit$beta[!is.na(fit$beta)]
  x <- stats::model.matrix(fit)[, !is.na(fit$beta), drop = FALSE]
  if (filtered) {
    x <- x - fit$lambda * lag_in_data_order(x, fit)
  }
  data <- list(y = drop(x %*% beta) + fit$residuals, x = x)
  ols <- do.call(stats::lm, list(y ~ 0 + x, data, weights = fit[["weights"]], x = TRUE))
  names(ols$coefficients) <- colnames(ols$x) <- names(beta)
  ols
}

#' @exportS3Method sandwich::estfun spatialroots_fit
estfun.spatialroots_fit <- function(x, ...) sandwich::estfun(least_squares_of(x), ...)

#' @exportS3Method sandwich::bread spatialroots_fit
bread.spatialroots_fit <- function(x, ...) sandwich::bread(least_squares_of(x), ...)

#' @export
#' @importFrom stats hatvalues
hatvalues.spatialroots_fit <- function(model, ...) stats::hatvalues(least_squares_of(model), ...)

# An error in lambda does not move beta to first order, so lambda keeps its variance beside it.
#' @exportS3Method sandwich::vcovHC
vcovHC.spatialroots_fit <- function(x, ..., sandwich = TRUE) {
  ols <- least_squares_of(x, c("gls", "qmle", "gm"))
  slopes <- sandwich::vcovHC(ols, ..., sandwich = sandwich)
  if (!sandwich) {
    return(slopes)
  }
  whole <- stats::vcov(x, complete = FALSE)
  whole[row(whole) != col(whole)] <- 0
  whole[rownames(slopes), rownames(slopes)] <- slopes
  whole
}

#' @exportS3Method sandwich::vcovBS
vcovBS.spatialroots_fit <- function(x, ...) refuse_sandwich(x)
