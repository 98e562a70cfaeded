# sandwich works on the fits that are least squares.

refuse_sandwich <- function() {
  refuse(
    "unsupported",
    "sandwich's covariances need independent scores, which this model does not have. Choose the ",
    "covariance when you fit the model."
  )
}

# The lm whose coefficients and residuals are those of the fit.
least_squares_of <- function(fit) {
  filtered <- inherits(fit, "spatialroots_sem") && fit$method == "gls"
  plain <- inherits(fit, "spatialroots_scpc") && !is.null(fit$beta) && is.null(fit$first_stage)
  if (!filtered && !plain) {
    refuse_sandwich()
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

#' @exportS3Method sandwich::vcovHC
vcovHC.spatialroots_fit <- function(x, ...) sandwich::vcovHC(least_squares_of(x), ...)

#' @exportS3Method sandwich::vcovBS
vcovBS.spatialroots_fit <- function(x, ...) refuse_sandwich()
