# Models of spatialreg stand for their regression: the formula, the weights of the rows and the
# Durbin terms. They are no least squares, so what they keep of their data is checked instead.

#' @export
as_regression.Sarlm <- function(model, arguments) {
  formula <- or_null(stats::as.formula(
    eval(model$call$formula, arguments$caller),
    arguments$caller
  )) %||%
    refuse_stale_data("Its formula cannot be found.")
  if (length(calls_to(formula, "offset")) > 0L) {
    refuse_ignored_offset()
  }
  residuals <- stats::na.omit(stats::residuals(model))
  size <- length(residuals) + length(model$na.action)
  positions <- setdiff(seq_len(size), model$na.action)
  found <- require_data(model$call, environment(formula), arguments, function(data) {
    frame <- evaluate_formula(formula, data, "formula")
    agrees <- function(rows) {
      if (is.null(model[["X"]])) {
        ordered <- as.data.frame(plain_data(data, ".", identity))[
          rows[match(seq_len(size), positions)],
        ]
        return(gives_spatialreg_fit(model, formula, ordered, arguments))
      }
      x <- design_matrix(take_rows(frame, rows))
      own <- grep("^lag\\.", colnames(model$X), value = TRUE, invert = TRUE)
      same_values(model[["Y"]] %||% model$y, frame[rows, 1L]) &&
        same_values(model$X[, own], x[, own])
    }
    by_name <- function() rows_named(names(residuals), data, nrow(frame))
    list(
      frame = frame,
      agrees = agrees,
      guesses = c(function() if (nrow(frame) == size) positions, by_name)
    )
  })
  frame <- take_rows(found$frame, found$rows)
  found$rows <- fitted_rows(source_rows(size, positions = positions), found)
  columns <- colnames(design_matrix(frame))
  lags <- setdiff(grep("^lag\\.", names(stats::coef(model)), value = TRUE), columns)
  if (!all(lags %in% colnames(model[["X"]]))) {
    refuse_model("This model does not keep its Durbin terms. Pass the formula, and set `durbin`.")
  }
  parts <- list(
    lagged = intersect(substring(lags, 5L), columns),
    case_weights = c(model[["weights"]])
  )
  parts$ready <- if (length(lags) > 0L) model$X[, lags, drop = FALSE]
  regression_of_stored(frame, attr(frame, "terms"), NULL, found, arguments, parts)
}

# The estimators by moments keep no regressors, and are quick to fit again.
gives_spatialreg_fit <- function(model, formula, data, arguments) {
  name <- if (inherits(model, "Stsls")) {
    "stsls"
  } else if (model$type == "ERROR") {
    "GMerrorsar"
  } else {
    "gstsls"
  }
  fitter <- call("::", quote(spatialreg), as.name(name))
  refit <- fitted_again(model, fitter, list(formula = formula, data = data), arguments$caller)
  same_values(c(model$residuals), c(refit$residuals), 1e-6) &&
    same_values(model$coefficients, refit$coefficients, 1e-6)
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
  text <- attr(model, "SLX_call")[1L] %||% ""
  if (grepl("offset(", text, fixed = TRUE)) {
    refuse_ignored_offset()
  }
  model$call$data <- or_null(str2lang(sub("^.*, data = (.*), listw = .*$", "\\1", text)))
  frame <- model$model
  terms <- attr(frame, "terms")
  attr(terms, "predvars")[[2L]] <- or_null(str2lang(sub(" ~ .*", "", text))) %||% quote(y)
  environment(terms) <- arguments$caller
  attr(frame, "terms") <- terms
  found <- stored_rows(model, frame, model$na.action, arguments, strict = FALSE)
  lags <- intersect(labels(terms), paste0("lag.", labels(terms)))
  parts <- list(lagged = substring(lags, 5L), ready = if (length(lags) > 0L) as.matrix(frame[lags]))
  parts$reported <- lm_report(model)
  formula <- stats::update.formula(
    terms,
    formula_of(joined(lapply(c(".", lags), as.name), "-"), env = baseenv())
  )
  regression_of_stored(frame, formula, model$call, found, arguments, parts)
}
