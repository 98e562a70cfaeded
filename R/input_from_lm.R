# Models of stats::lm(), which keep their frame.

#' @export
as_regression.lm <- function(model, arguments) {
  if (inherits(model, c("glm", "rlm"))) {
    refuse_generalised()
  }
  check_no_bars(stats::formula(model))
  frame <- model[["model"]] %||% rebuilt_frame(model)
  # Nothing but the rows is read from the data, so some variables may have changed since.
  found <- stored_rows(model, frame, model$na.action, arguments, strict = FALSE)
  terms <- attr(frame, "terms")
  parts <- list(contrasts = model$contrasts, shifts = check_lags(terms, found$data))
  if (!inherits(model, "mlm")) {
    table <- or_null(suppressWarnings(stats::summary.lm(model))$coefficients)
    parts$reported <- if (!is.null(table)) {
      model_report(model$coefficients, table, model$df.residual, "classical")
    }
  }
  regression_of_stored(frame, terms, model$call, found, arguments, parts)
}

# With `model = FALSE` the frame comes from the data as they are now.
rebuilt_frame <- function(fit) {
  frame <- or_null(stats::model.frame(fit))
  x <- or_null(stats::model.matrix(fit))
  fitted <- or_null(drop(x %*% replace(fit$coefficients, is.na(fit$coefficients), 0)))
  same <- same_values(frame[[1L]], fit$fitted.values + fit$residuals) &&
    same_values(fit$fitted.values, fitted + (fit$offset %||% 0), 1e-6)
  if (same) frame else refuse_stale_data()
}
