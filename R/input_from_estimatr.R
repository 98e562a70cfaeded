# Models of estimatr. They keep no frame, residuals or clusters, so these are read from the data
# again, and must give the model's coefficients, fitted values and errors.

#' @export
as_regression.lm_robust <- function(model, arguments) {
  require_package("estimatr", "to read this model")
  if (!is.null(model[["scaled_center"]]) || length(model$outcome) > 1L) {
    refuse_model("Models of lm_lin(), and those with several responses, are not taken.")
  }
  terms <- model$terms
  formula <- stats::formula(attr(terms, "Formula_without_dot") %||% model[["formula"]] %||% terms)
  found <- require_data(model$call, environment(terms), arguments, function(data) {
    now <- estimatr_variables(model, data, c(environment(terms), arguments$callers))
    refit <- function(rows) estimatr_refit(model, formula, with_values_in(now, rows))
    complete <- function() {
      kept <- do.call(
        stats::complete.cases,
        unname(now[lengths(now) > 0L & names(now) != "chosen"])
      )
      now$chosen[kept[now$chosen]]
    }
    compared <- c("coefficients", "std.error", "fitted.values")
    list(
      now = now,
      agrees = function(rows) {
        known <- function(fit) lapply(fit[compared], function(x) as.vector(x[!is.na(x)]))
        all(mapply(same_values, known(model), known(refit(rows)), 1e-6))
      },
      guesses = c(
        function() rows_named(names(model$fitted.values), data, nrow(now$frame)),
        complete,
        function() complete()[rows_valued(model$fitted.values, refit(complete())$fitted.values)]
      )
    )
  })
  parts <- with_values_in(found$now, found$rows)
  rows <- if (!identical(intersect(parts$chosen, found$rows), found$rows)) {
    labels <- names(model$fitted.values)
    source_rows(length(found$rows), names = if (!counts_up(labels)) labels)
  } else {
    source_rows(nrow(found$now$frame), union(parts$chosen, found$rows), found$rows)
  }
  found$rows <- fitted_rows(rows, found)
  table <- do.call(cbind, model[c("coefficients", "std.error", "p.value")])
  parts$reported <- model_report(model$coefficients, table, model$df, model$se_type)
  frame <- parts$frame
  parts[c("frame", "chosen")] <- NULL
  regression_of_stored(frame, formula, model$call, found, arguments, parts)
}

#' @export
as_regression.iv_robust <- as_regression.lm_robust

# The parts of new_regression() for all rows of the data, and the rows that the subset has `chosen`.
estimatr_variables <- function(model, data, envs) {
  value_of <- function(name) {
    expression <- model$call[[name]]
    if (!is.null(expression)) argument_value(list(expression = expression, env = envs), data, name)
  }
  frame <- evaluate_formula(model$terms, data, "formula")
  effects <- value_of("fixed_effects")
  # estimatr takes each variable of that formula as a set of effects.
  effects <- if (!is.null(effects)) evaluate_formula(effects, data, "fixed_effects")
  clusters <- value_of("clusters")
  chosen <- seq_len(nrow(frame))[value_of("subset") %||% TRUE]
  list(
    frame = frame,
    effects = if (!is.null(effects)) list2DF(lapply(effects, key_column)),
    clusters = if (!is.null(clusters)) {
      list2DF(stats::setNames(list(key_column(clusters)), argument_label(model$call$clusters)))
    },
    case_weights = plain_column(value_of("weights")),
    chosen = chosen[!is.na(chosen)]
  )
}

estimatr_refit <- function(model, formula, now) {
  sides <- lapply(operands(formula_of_call(formula)[[3L]], "|"), formula_of, env = baseenv())
  sides[-1L] <- lapply(sides[-1L], stats::update.formula, old = sides[[1L]])
  matrices <- lapply(sides, function(side) design_matrix(sub_frame(now$frame, side)))
  constant <- attr(stats::terms(sides[[1L]]), "intercept") == 1L
  without_constant <- function(x) if (constant) x[, -1L, drop = FALSE] else x
  data <- list2DF(list(y = now$frame[[1L]]))
  data$x <- without_constant(matrices[[1L]])
  data$z <- without_constant(matrices[[length(matrices)]])
  data[sprintf("effect%d", seq_along(now$effects))] <- lapply(now$effects, factor)
  side <- function(name) paste(as.integer(constant), if (ncol(data[[name]]) > 0L) paste("+", name))
  text <- paste("y ~", side("x"), if (length(sides) > 1L) paste("|", side("z")))
  effects <- grep("^effect", names(data), value = TRUE)
  given <- list(
    stats::as.formula(text),
    data = data,
    weights = now$case_weights,
    clusters = now$clusters[[1L]],
    fixed_effects = if (length(effects) > 0L) stats::reformulate(effects),
    se_type = model$se_type
  )
  fitter <- getExportedValue("estimatr", class(model)[1L])
  suppressWarnings(suppressMessages(do.call(fitter, Filter(Negate(is.null), given))))
}
