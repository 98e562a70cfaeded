# Models of stats::lm(), stats::glm() and MASS::glm.nb(), which keep their frame.

#' @export
as_regression.lm <- function(model, arguments) {
  if (inherits(model, c("glm", "rlm")) && !class(model)[1L] %in% c("glm", "negbin")) {
    refuse_other_model(model)
  }
  check_no_bars(stats::formula(model))
  frame <- model[["model"]] %||% rebuilt_frame(model)
  # Nothing but the rows is read from the data, so some variables may have changed since.
  found <- stored_rows(model, frame, model$na.action, arguments, strict = FALSE)
  terms <- attr(frame, "terms")
  parts <- list(contrasts = model$contrasts, shifts = check_lags(terms, found$data))
  if (inherits(model, "glm")) {
    parts$family <- read_family(model$family)
    parts$reported <- glm_report(model)
  } else if (!inherits(model, "mlm")) {
    parts$reported <- lm_report(model)
  }
  # Unlike other models, an lm may be given further `weights` and a `subset`.
  given <- lm_arguments(arguments, found, environment(terms))
  if (length(given) > 0L) {
    if (!is.null(given$weights) && !is.null(frame[["(weights)"]])) {
      refuse_unused("weights", "the fitted model brings its own")
    }
    frame[["(weights)"]] <- frame[["(weights)"]] %||% given$weights
    chosen <- given$subset %||% rep(TRUE, nrow(frame))
    rows <- complete_rows(rows_chosen(found$rows, chosen), list(weights = given$weights[chosen]))
    frame <- take_rows(frame, match(rows$positions, found$rows$positions))
    found$rows <- rows
    parts$reported <- arguments$weights <- arguments$subset <- NULL
  }
  regression_of_stored(frame, terms, model$call, found, arguments, parts)
}

lm_report <- function(model) {
  table <- or_null(suppressWarnings(stats::summary.lm(model))$coefficients)
  if (!is.null(table)) model_report(model$coefficients, table, model$df.residual, "classical")
}

# The p-values of a fit that did not converge mean nothing.
glm_report <- function(model) {
  dispersion <- if (inherits(model, "negbin")) 1
  table <- or_null(suppressWarnings(stats::summary.glm(model, dispersion))$coefficients)
  if (!is.null(table) && isTRUE(model$converged)) {
    df <- if ("z value" %in% colnames(table)) Inf else model$df.residual
    model_report(model$coefficients, table, df, "classical")
  }
}

# Their values in the rows of the lm.
lm_arguments <- function(arguments, found, env) {
  given <- Filter(length, arguments[c("weights", "subset")])
  values <- lapply(stats::setNames(nm = names(given)), function(name) {
    value <- plain_argument(given[[name]], found$data, name, env)
    in_data <- reads_columns(given[[name]]$expression, found$data) || is.character(value)
    span <- if (in_data) span_in_data(found$rows, found$data) else span_of(found$rows, NROW(value))
    span <- span %||% span_of(found$rows, found$rows$size)
    report_moved_rows(found$rows, found$data, if (!in_data && !is.null(value)) name)
    read <- if (name == "weights") row_weights else subset_flags
    if (!is.null(value)) read(value, found$data, span$count)[span$at]
  })
  Filter(length, values)
}

# With `model = FALSE` the frame comes from the data as they are now, whose rows must be the same.
rebuilt_frame <- function(fit) {
  frame <- or_null(stats::model.frame(fit))
  family <- read_family(fit[["family"]])
  y <- frame[[1L]]
  rise <- 1
  if (!is.null(family)) {
    y <- or_null(outcomes_of(y, frame[["(weights)"]], family, "")$y)
    rise <- fit$family$mu.eta(fit$linear.predictors)
  }
  if (same_values(y, fit$fitted.values + rise * fit$residuals)) frame else refuse_stale_data()
}
