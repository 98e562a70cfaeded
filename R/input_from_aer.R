# Models of AER::ivreg(), which keep their frame.

#' @export
as_regression.ivreg <- function(model, arguments) {
  if (!(model[["method"]] %||% "OLS") == "OLS") {
    refuse_estimator("M-estimation")
  }
  frame <- model[["model"]] %||% ivreg_frame(model, arguments)
  found <- stored_rows(model, frame, model$na.action, arguments)
  errors <- model$sigma * sqrt(diag(model$cov.unscaled))
  t <- model$coefficients[names(errors)] / errors
  table <- cbind(t * errors, errors, 2 * stats::pt(-abs(t), model$df.residual))
  parts <- list(
    contrasts = model$contrasts$regressors,
    reported = model_report(model$coefficients, table, model$df.residual, "classical")
  )
  # These terms have any dot written out.
  formula <- stats::formula(model$terms$regressors)
  listed <- model$terms$instruments
  if (!is.null(listed)) {
    formula[[3L]] <- call("|", formula[[3L]], listed[[length(listed)]])
  }
  regression_of_stored(frame, formula, model$call, found, arguments, parts)
}

# With `model = FALSE`, the frame of a refit that gives the same residuals.
ivreg_frame <- function(model, arguments) {
  require_package("AER", "to read this model")
  same <- function(refit) same_values(model$residuals, refit$residuals)
  changes <- list(formula = stats::formula(model), model = TRUE)
  first_refit(
    model,
    quote(AER::ivreg),
    changes,
    environment(model$terms$full),
    arguments,
    same
  )$model
}
