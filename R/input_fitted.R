# What the methods for fitted models share. A model keeps its rows while its data may move on, so
# they are looked for again, and only trusted where they still give the model's numbers.

# What the model reported. `table` has its estimates, errors and p-values, a row for each that it
# could estimate. `columns` names the columns of the model matrix behind the `coefficients`.
model_report <- function(coefficients, table, df, vcov_type, columns = names(coefficients)) {
  at <- match(names(coefficients), rownames(table))
  named <- function(values) stats::setNames(rep_len(values, length(at)), names(coefficients))
  if (length(coefficients) > 0L) {
    list(
      coefficients = coefficients,
      columns = columns,
      errors = named(table[at, 2L]),
      p.values = named(table[at, ncol(table)]),
      df = named(df),
      vcov_type = vcov_type
    )
  }
}

refuse_model <- function(...) refuse("unsupported", ...)

refuse_stale_data <- function(reason = NULL) {
  refuse(
    "stale_data",
    "The rows of the fitted model cannot be found in the data as they are now, which may have ",
    "been sorted, filtered, changed or removed. Fit it again, or pass the formula and the data.",
    if (!is.null(reason)) paste0(" (", trimws(reason), ")")
  )
}

# The `data` of a model, and the `rows` in which they give it, or NULL. For a candidate, `read`
# gives a function `agrees` of rows, and the `guesses` at them, as functions. The result keeps both.
find_data <- function(call, env, arguments, read) {
  if (!is.null(arguments$data) || is.null(call$data)) {
    return(examine_data(arguments$data, read))
  }
  examine_in <- function(place) {
    data <- or_null(as_table(suppressWarnings(eval(call$data, place))))
    if (any(is.list(data), inherits(data, "Spatial"), is.environment(data))) {
      examine_data(data, read)
    }
  }
  first <- if (!is.null(env)) examine_in(env)
  # A formula that was made elsewhere does not show where the model was fitted.
  if (!is.null(if (is_call_to(call$formula %||% ~1, "~")) first else first[["rows"]])) {
    return(first)
  }
  found <- examine_in(arguments$caller)
  if (is.null(found[["rows"]])) first %||% found else found
}

examine_data <- function(data, read) {
  now <- or_failure(suppressWarnings(read(data)))
  fits <- function(rows) length(rows) > 0L && is_one_to_one(rows) && isTRUE(now$agrees(rows))
  for (guess in now$guesses) {
    rows <- or_null(guess())
    if (isTRUE(or_null(fits(rows)))) {
      return(c(now, list(data = data, rows = rows)))
    }
  }
  c(if (inherits(now, "error")) list(failure = now) else now, list(data = data))
}

# For a model that holds too little to do without its data.
require_data <- function(...) {
  found <- find_data(...)
  if (inherits(found$failure, "spatialroots_unsupported")) {
    stop(found$failure)
  }
  if (is.null(found[["rows"]])) {
    refuse_stale_data(if (!is.null(found$failure)) conditionMessage(found$failure))
  }
  found
}

rows_named <- function(labels, data, count = NROW(data)) {
  match(labels, own_row_names(data) %||% seq_len(count))
}

# The rows in which `new` has the values of `old`, if those tell all rows apart.
rows_valued <- function(old, new) {
  by_value <- order(new, na.last = NA)
  slack <- 1e-9 * max(abs(old))
  ends <- lapply(c(-slack, slack), function(shift) findInterval(old + shift, new[by_value]))
  if (all(ends[[2L]] - ends[[1L]] == 1L)) by_value[ends[[2L]]]
}

# The `rows` of source_rows(), for a model whose data were `found` by find_data().
fitted_rows <- function(rows, found, why = "the fitted model") {
  now <- found[["rows"]]
  moved <- !is.null(now) && is.unsorted(now[order(rows$positions)])
  if (!is.null(now) && NROW(found$data) == rows$size) {
    moved <- any(now != rows$positions)
    rows$names <- rows$names %||% if (!moved) own_row_names(found$data)
  }
  rows[c("in_data", "fitted", "why")] <- list(now, TRUE, why)
  rows$order <- if (moved) "moved" else "verified"
  # Users of spdep may have taken the model's incomplete rows out of the weights already.
  rows$spans <- c(rows$spans, list(rows$positions))
  rows
}

# Nothing tells whether values that come by position are from before a sorting or after it.
report_moved_rows <- function(rows, data, arguments) {
  if (length(arguments) == 0L || rows$order == "verified") {
    return(invisible())
  }
  names <- own_row_names(data)
  sorted <- rows$order == "moved" || (is.numeric(names) && is.unsorted(names))
  (if (sorted && !identical(arguments, "listw")) caution else inform)(
    if (rows$order == "moved") "sorted_data" else "unknown_order",
    if (rows$order == "moved") {
      "The data have been sorted since the model was fitted. "
    } else {
      "This model does not record the order of its data. "
    },
    enumerate(backtick(arguments)),
    " must be in ",
    if (rows$order == "moved") "the old order, that of the model" else "their present order",
    ". To be safe, fit the model again, or name columns of the data."
  )
}

# Finds the data of a model that keeps its `frame`, which left out the rows `omitted`.
stored_rows <- function(fit, frame, omitted, arguments, strict = TRUE) {
  size <- nrow(frame) + length(omitted)
  positions <- if (length(omitted) > 0L) seq_len(size)[-omitted] else seq_len(size)
  labels <- replace(rep(NA, size), positions, attr(frame, "row.names"))
  labels[omitted] <- as.vector(names(omitted) %||% omitted, typeof(labels))
  terms <- attr(frame, "terms")
  found <- find_data(fit$call, environment(terms), arguments, function(data) {
    now <- current_variables(terms, data)
    states <- function(rows) variable_states(frame, lapply(now, take_rows, rows))
    list(
      states = states,
      agrees = function(rows) {
        if (strict) all(states(rows) == "same") else overall_state(states(rows)) == "same"
      },
      guesses = c(
        function() if (NROW(data) == size) positions,
        function() rows_named(labels[positions], data),
        if (strict) function() rows_valued(frame[[1L]], now[[names(frame)[1L]]])
      )
    )
  })
  rows <- source_rows(size, positions = positions, names = if (!counts_up(labels)) labels)
  if (!is.null(fit$call$subset) && !is.null(found[["rows"]])) {
    rows <- rows_of_subset(rows, rows_named(labels, found$data), found, fit$call$subset, terms)
  }
  rows <- fitted_rows(rows, found, if (strict) "the fitted model" else "the fitted lm")
  rows$action <- if (!is.null(omitted)) paste0("na.", class(omitted)[1L])
  list(rows = with_changes_noted(rows, found), data = found$data)
}

with_changes_noted <- function(rows, found) {
  known <- found[["rows"]] %||% if (NROW(found$data) == rows$size) rows$positions
  states <- if (!is.null(known)) or_null(found$states(known))
  if (any(states == "moved")) {
    rows$order <- "moved"
  } else if (any(states == "changed")) {
    names <- enumerate(backtick(names(which(states == "changed"))))
    inform("changed_data", names, " has changed in the data. The model's own values are used.")
  }
  rows
}

counts_up <- function(labels) {
  identical(labels, seq_along(labels)) || identical(labels, as.character(seq_along(labels)))
}

# A model does not record where its subset lay, but data that are still in order show it.
rows_of_subset <- function(rows, chosen, found, subset, terms) {
  columns <- plain_data(found$data, all.vars(subset))
  in_place <- is_one_to_one(chosen) &&
    identical(chosen[rows$positions], found$rows) &&
    (!is.unsorted(chosen) ||
      same_values(
        chosen,
        or_null(eval(subset, columns, environment(terms)))
      ))
  if (in_place) source_rows(NROW(found$data), chosen, found$rows) else rows
}

# The variables of a model that come from `data`, as they are now.
current_variables <- function(terms, data) {
  columns <- plain_data(data, all.vars(terms), ready_column)
  expressions <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1L]
  names(expressions) <- names(attr(terms, "dataClasses"))[seq_along(expressions)]
  values <- lapply(expressions, function(expression) {
    in_data <- any(all.vars(expression) %in% names(columns))
    if (in_data && length(calls_to(expression, shift_functions)) == 0L) {
      or_null(plain_column(suppressWarnings(eval(expression, columns, environment(terms)))))
    }
  })
  Filter(function(value) NROW(value) == NROW(data), values)
}

variable_states <- function(old, new) {
  shared <- intersect(names(old), names(new))
  vapply(shared, function(name) column_agreement(old[[name]], new[[name]]), "")
}

# "moved" if a variable has its old values in other rows, "same" if none has and one is as it was or
# there is none, and otherwise "changed".
overall_state <- function(states) {
  c(intersect(c("moved", "same"), states), if (length(states) > 0L) "changed", "same")[1L]
}

column_agreement <- function(old, new) {
  comparable <- function(x) {
    x <- if (is.matrix(x)) x[, 1L] else x
    if (as_text) as.character(x) else as.vector(unclass(x))
  }
  # plm makes factors of its index.
  as_text <- is.factor(old) || is.factor(new)
  old <- comparable(old)
  new <- comparable(new)
  if (same_values(old, new)) {
    return("same")
  }
  rounded <- function(x) if (is.numeric(x)) signif(x, 7L) else x
  values <- unique(rounded(old))
  count <- function(x) tabulate(match(rounded(x), values), length(values))
  # Rows that the model left out may have taken the places of some.
  if (sum(pmin(count(old), count(new))) >= length(old) - sum(is.na(new))) "moved" else "changed"
}

same_values <- function(old, new, tolerance = 1e-9) {
  if (identical(old, new) || !is.numeric(old) || !is.numeric(new) || length(old) != length(new)) {
    return(identical(old, new))
  }
  gaps <- abs(as.double(old) - as.double(new))
  isTRUE(all(old == new | gaps <= tolerance * max(abs(old), 0)))
}

# The regression of a stored model frame, which may hold the "(weights)", the "(offset)" and the
# instruments of `formula` too.
regression_of_stored <- function(frame, formula, call, found, arguments, parts) {
  parts$case_weights <- parts$case_weights %||% frame[["(weights)"]]
  offset <- frame[["(offset)"]]
  terms <- attr(frame, "terms")
  frame <- structure(lapply(frame, plain_column), row.names = .row_names_info(frame, 0L))
  frame <- structure(frame, class = "data.frame", terms = terms)
  formula <- formula_of_call(formula)
  sides <- operands(formula[[3L]], "|")
  if (length(sides) == 2L) {
    bars <- parts_of_two_sided(formula[[2L]], sides[[1L]], sides[[2L]])
    parts[c("endogenous", "instruments")] <- two_sided_instruments(frame, bars, sides)
    formula[[3L]] <- sides[[1L]]
  } else {
    bars <- list(response = formula[[2L]], exogenous = formula[[3L]])
  }
  bars$effects <- joined(lapply(names(parts$effects), as.name))
  if (length(c(bars$effects, bars$instruments)) > 0L) {
    parts$written <- join_bars(bars, environment(terms))
  }
  frame <- with_offset(sub_frame(frame, formula), offset, call$offset)
  new_regression(frame, found$rows, found$data, arguments, parts)
}

two_sided_instruments <- function(frame, bars, sides) {
  constant <- vapply(sides, function(side) attr(terms_of(side), "intercept") == 1L, NA)
  if (constant[1L] && !constant[2L]) {
    refuse_model("The model instruments its intercept, which these methods cannot do.")
  }
  if (is.null(bars$endogenous)) {
    return(list(NULL, NULL))
  }
  own <- constant[2L] && !constant[1L] && !"." %in% all.vars(sides[[2L]])
  listed <- call("+", as.double(constant[2L]), bars$instruments %||% as.double(constant[2L]))
  instruments <- sub_frame(frame, formula_of(listed, env = baseenv()))
  list(term_labels(bars$endogenous), instrument_matrix(instruments, own))
}

# The part of a model frame that `formula` uses.
sub_frame <- function(frame, formula) {
  old <- attr(frame, "terms")
  terms <- stats::terms(formula)
  text <- function(terms) vapply(as.list(attr(terms, "variables"))[-1L], deparse1, "")
  at <- match(text(terms), text(old))
  attr(terms, "predvars") <- attr(old, "predvars")[c(1L, at + 1L)]
  attr(terms, "dataClasses") <- attr(old, "dataClasses")[at]
  attr(terms, "units") <- attr(old, "units")
  environment(terms) <- environment(old)
  structure(frame[at], terms = terms)
}

# An `offset` argument becomes a term, so that formula() and predict() keep it.
with_offset <- function(frame, values, expression) {
  if (is.null(values)) {
    return(frame)
  }
  old <- attr(frame, "terms")
  expression <- if (is_call_to(expression, "~")) expression[[2L]] else expression
  term <- call("offset", if (is.language(expression)) expression else quote(offset))
  if (deparse1(term) %in% names(frame)) {
    term <- call("offset", call("(", expression))
  }
  formula <- stats::formula(old)
  formula[[3L]] <- call("+", formula[[3L]], term)
  frame[[deparse1(term)]] <- as.vector(values)
  attr(frame, "terms") <- structure(
    stats::terms(formula),
    predvars = as.call(c(as.list(attr(old, "predvars")), term)),
    dataClasses = stats::setNames(c(attr(old, "dataClasses"), "numeric"), names(frame))
  )
  frame
}
