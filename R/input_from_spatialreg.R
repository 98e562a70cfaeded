# Models of spatialreg stand for their regression: the formula, the weights of the rows and the
# Durbin terms. What they keep of the response and the regressors is checked against the data.

#' @export
as_regression.Sarlm <- function(model, arguments) {
  formula <- NULL
  for (env in c(arguments$callers, globalenv())) {
    formula <- formula %||% or_null(stats::as.formula(eval(model$call$formula, env), env))
  }
  formula <- formula %||% refuse_stale_data("Its formula cannot be found.")
  residuals <- stats::na.omit(stats::residuals(model))
  fitted <- model[["fitted.values"]]
  y <- model[["Y"]] %||% model[["y"]] %||% if (!is.null(fitted)) as.vector(fitted + residuals)
  stored <- model[["X"]]
  size <- length(residuals) + length(model$na.action)
  positions <- setdiff(seq_len(size), model$na.action)
  found <- require_data(model$call, environment(formula), arguments, function(data) {
    frame <- evaluate_formula(formula, data, "formula")
    weights <- list(expression = model$call$weights, env = environment(formula))
    frame[["(weights)"]] <- if (!is.null(weights$expression)) {
      argument_value(weights, data, "weights")
    }
    agrees <- function(rows) {
      x <- design_matrix(take_rows(frame, rows))
      known <- intersect(colnames(stored), colnames(x))
      (is.null(y) || same_values(y, frame[rows, 1L])) &&
        (length(known) == 0L || same_values(stored[, known], x[, known]))
    }
    guesses <- c(
      function() if (nrow(frame) == size && !is.null(y)) positions,
      function() rows_named(names(residuals), data, nrow(frame)),
      function() if (nrow(frame) == size) positions
    )
    list(frame = frame, agrees = agrees, guesses = guesses)
  })
  frame <- take_rows(found$frame, found$rows)
  found$rows <- fitted_rows(source_rows(size, positions = positions), found)
  columns <- colnames(design_matrix(frame))
  lags <- setdiff(grep("^lag\\.", names(stats::coef(model)), value = TRUE), columns)
  if (!all(lags %in% colnames(stored))) {
    refuse_model("This model does not keep its Durbin terms. Pass the formula, and set `durbin`.")
  }
  parts <- list(lagged = substring(lags, 5L))
  parts$ready <- if (length(lags) > 0L) stored[, lags, drop = FALSE]
  regression_of_stored(frame, attr(frame, "terms"), NULL, found, arguments, parts)
}

#' @export
as_regression.Stsls <- as_regression.Sarlm

#' @export
as_regression.Gmsar <- as_regression.Sarlm

#' @export
as_regression.Spautolm <- as_regression.Sarlm

# An lm on ready-made columns, which has the names of the response and the data only as text.
#' @export
as_regression.SlX <- function(model, arguments) {
  text <- attr(model, "SLX_call") %||% ""
  model$call$data <- or_null(str2lang(sub("^.*, data = (.*), listw = .*$", "\\1", text)))
  response <- or_null(str2lang(sub(" ~ .*", "", text))) %||% quote(y)
  attr(attr(model$model, "terms"), "predvars")[[2L]] <- response
  environment(attr(model$model, "terms")) <- globalenv()
  as_regression.lm(model, arguments)
}
