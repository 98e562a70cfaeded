# A regression that is typed: a formula, its text, or a bare vector.

#' @export
as_regression.default <- function(model, arguments) {
  if (inherits(model, c("merMod", "glmmTMB", "gam", "coxph", "polr"))) {
    refuse_other_model(model)
  }
  if (is.character(model) && length(model) == 1L && grepl("~", model)) {
    return(as_regression(formula_of_text(model), arguments))
  }
  regression_of_vector(model, arguments)
}

refuse_other_model <- function(model) {
  family <- or_null(stats::family(model))
  terms <- if (inherits(model, "gam")) {
    "Leave out its smooth of the coordinates, and write other smooths with splines::ns()."
  } else if (!inherits(model, "lm")) {
    "Leave out its random terms, and give their groups as `cluster`."
  }
  refuse_estimator(class(model)[1L], family, terms)
}

regression_of_vector <- function(model, arguments) {
  if (!is.atomic(model) || is.null(model) || NCOL(model) != 1L || length(dim(model)) > 2L) {
    refuse_argument("formula", "a formula, a numeric vector or a fitted linear model", model)
  }
  label <- if (nchar(arguments$label) > 60L) "x" else arguments$label
  formula <- stats::reformulate("1", as.name(label), env = baseenv())
  frame <- evaluate_formula(formula, stats::setNames(list(model), label), "x")
  attr(frame, "named_rows") <- !is.null(names(model))
  regression_of_frame(frame, arguments)
}

#' @export
as_regression.formula <- function(model, arguments) {
  written <- formula_of_call(model)
  env <- environment(written)
  parts <- read_bars(written)
  check_honoured(parts, arguments$honours)
  if (uses_fixest_terms(written, env)) {
    return(regression_by_fixest(written, parts, arguments))
  }
  frame <- typed_frame(parts, env, arguments$data, column_name(arguments$id))
  more <- list(endogenous = term_labels(parts$endogenous))
  if (parts$barred) {
    if ("." %in% all.vars(parts$exogenous)) {
      written <- join_bars(with_dot_expanded(parts, attr(frame, "terms")), env)
    }
    more$written <- written
  }
  if (!is.null(parts$effects)) {
    more$effects <- group_columns(parts$effects, env, arguments$data, nrow(frame), "formula")
  }
  if (!is.null(parts$instruments)) {
    # With no constant in the model, a factor among the instruments needs all its levels.
    constant <- !is.null(parts$effects) || attr(attr(frame, "terms"), "intercept") == 1L
    instruments <- formula_of(
      joined(c(as.double(constant), term_calls(parts$instruments))),
      env = env
    )
    more$instruments <- evaluate_formula(instruments, arguments$data, "formula")
  }
  regression <- regression_of_frame(frame, arguments, more)
  if (!is.null(parts$effects) && !all(names(more$effects) %in% index_names(arguments$index))) {
    check_effects(regression$effects, parts)
  }
  regression
}

# A dot does not stand for the columns in `exclude`, nor for those after a bar.
typed_frame <- function(parts, env, data, exclude) {
  exclude <- c(exclude, all.vars(parts$effects), all.vars(parts$instruments))
  evaluate_formula(main_formula(parts, env), data, "formula", exclude)
}

# Applies `subset` and `weights`, and leaves out the incomplete rows. `parts` are those of
# new_regression() for all rows, with the instruments still as their model frame.
regression_of_frame <- function(frame, arguments, parts = list()) {
  env <- environment(attr(frame, "terms"))
  offset <- given_offset(arguments, arguments$data, nrow(frame), env)
  frame <- with_offset(frame, offset$values, offset$expression)
  chosen <- chosen_rows(arguments, nrow(frame), env)
  weights <- plain_argument(arguments$weights, arguments$data, "weights", env)
  parts$case_weights <- row_weights(weights, arguments$data, nrow(frame))
  names <- if (attr(frame, "named_rows")) attr(frame, "row.names")
  rows <- source_rows(nrow(frame), chosen, chosen, names)
  check_rows(length(chosen), 0L)
  variables <- c(frame, parts$effects, parts$instruments, list(weights = parts$case_weights))
  rows <- complete_rows(rows, lapply(variables, take_rows, chosen))
  parts$shifts <- attr(frame, "shifts")
  parts <- with_values_in(parts, rows$positions)
  if (!is.null(parts$instruments)) {
    parts$instruments <- instrument_matrix(parts$instruments)
  }
  new_regression(take_rows(frame, rows$positions), rows, arguments$data, arguments, parts)
}

given_offset <- function(arguments, data, count, env) {
  given <- argument_value(arguments$offset, data, "offset", env)
  if (is.null(given)) {
    return(NULL)
  }
  values <- if (inherits(given, "formula")) {
    plain_argument(arguments$offset, data, "offset", env)
  }
  values <- row_values(values %||% given, data, count, "offset")
  check_text(values, "offset")
  written <- if (inherits(given, "formula")) given else arguments$offset$expression
  expression <- if (is.character(given)) as.name(given) else written
  list(values = numeric_column(values, "offset"), expression = expression)
}

row_weights <- function(weights, data, count) {
  if (is.null(weights)) {
    return(NULL)
  }
  if (looks_like_weights(weights) && NCOL(weights) != 1L || is.list(weights)) {
    refuse("bad_argument", "`weights` are those of the rows, as in lm(). The map goes in `listw`.")
  }
  weights <- row_values(weights, data, count, "weights")
  check_text(weights, "weights")
  if (!is.numeric(weights)) {
    refuse_argument("weights", "numbers that are 0 or more", weights)
  }
  as.double(weights)
}

chosen_rows <- function(arguments, count, env) {
  subset <- plain_argument(arguments$subset, arguments$data, "subset", env)
  if (is.null(subset)) seq_len(count) else which(subset_flags(subset, arguments$data, count))
}

subset_flags <- function(subset, data, rows) {
  if (is.numeric(subset)) {
    whole <- are_numbers(subset, -rows, rows) && all(subset == round(subset))
    if (!whole || anyDuplicated(subset) || !(all(subset > 0) || all(subset < 0))) {
      refuse_argument("subset", "a condition, or row numbers that are not repeated", subset)
    }
    return(seq_len(rows) %in% seq_len(rows)[subset])
  }
  subset <- row_values(subset, data, rows, "subset")
  if (!is.logical(subset)) {
    refuse_argument("subset", "a condition, or row numbers", subset)
  }
  if (anyNA(subset)) {
    inform(
      "dropped_rows",
      "Left out ",
      count_of(sum(is.na(subset)), "row"),
      " whose `subset` is NA."
    )
  }
  subset %in% TRUE
}
