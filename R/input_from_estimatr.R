# Models of estimatr. They keep no frame, residuals or clusters, so these are read from the data
# again, and must give the model's fitted values and errors.

#' @export
as_regression.lm_robust <- function(model, arguments) {
  require_package("estimatr", "to read this model")
  if (!is.null(model[["scaled_center"]]) || length(model$outcome) > 1L) {
    refuse_model("Models of lm_lin(), and those with several responses, are not taken.")
  }
  terms <- model$terms
  formula <- stats::formula(attr(terms, "Formula_without_dot") %||% model[["formula"]] %||% terms)
  found <- require_data(model$call, environment(terms), arguments, function(data) {
    now <- estimatr_variables(model, data, c(environment(terms), arguments$caller))
    kept <- do.call(stats::complete.cases, unname(now[lengths(now) > 0L & names(now) != "chosen"]))
    complete <- now$chosen[kept[now$chosen]]
    known <- function(x) as.vector(x[!is.na(x)])
    same <- function(refit) same_values(known(model$std.error), known(refit$std.error), 1e-6)
    fitter <- call("::", quote(estimatr), as.name(class(model)[1L]))
    changes <- list(formula = formula)
    fitted <- first_refit(
      model,
      fitter,
      changes,
      environment(terms),
      list(data = data, caller = arguments$caller),
      same
    )$fitted.values
    list(
      now = now,
      agrees = function(rows) {
        same_values(c(model$fitted.values), c(fitted)[match(rows, complete)], 1e-6)
      },
      guesses = c(
        function() rows_named(names(model$fitted.values), data, nrow(now$frame)),
        function() complete,
        function() complete[rows_valued(model$fitted.values, fitted)]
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
