# A fitted lm in place of formula and data.

frame_of_lm <- function(fit) {
  if (inherits(fit, c("glm", "rlm"))) {
    refuse_generalised()
  }
  check_no_bars(stats::formula(fit))
  frame <- with_offset_term(fit$model %||% rebuilt_frame(fit), fit$call$offset)
  frame[] <- lapply(frame, plain_column)
  omitted <- fit$na.action
  if (!is.null(omitted)) {
    # Put the rows back as missing, so that they leave the weights by the usual route.
    rows <- match(
      seq_len(nrow(frame) + length(omitted)),
      seq_len(nrow(frame) + length(omitted))[-omitted]
    )
    labels <- replace(rownames(frame)[rows], omitted, names(omitted) %||% omitted)
    frame <- frame[rows, , drop = FALSE]
    rownames(frame) <- make.unique(labels)
  }
  named <- !identical(rownames(frame), as.character(seq_len(nrow(frame))))
  structure(
    frame,
    named_rows = named,
    contrasts = fit$contrasts,
    fit_na_action = if (!is.null(omitted)) paste0("na.", class(omitted))
  )
}

# With `model = FALSE` the frame comes from the data as they are now.
rebuilt_frame <- function(fit) {
  frame <- or_null(stats::model.frame(fit))
  if (is.null(frame) || !same_values(frame[[1L]], fit$fitted.values + fit$residuals)) {
    refuse_stale_data()
  }
  frame
}

refuse_stale_data <- function() {
  refuse(
    "stale_data",
    "The data have been sorted, filtered or changed since the lm was fitted, and its rows cannot ",
    "be found again. Fit the lm again, or pass the formula and the data."
  )
}

# An `offset` argument becomes a term, so that formula() and predict() keep it.
with_offset_term <- function(frame, offset) {
  if (!"(offset)" %in% names(frame)) {
    return(frame)
  }
  old <- attr(frame, "terms")
  term <- call("offset", offset)
  if (deparse1(term) %in% names(frame)) {
    term <- call("offset", call("(", offset))
  }
  formula <- stats::formula(old)
  formula[[3L]] <- call("+", formula[[3L]], term)
  names(frame)[names(frame) == "(offset)"] <- deparse1(term)
  attr(frame, "terms") <- structure(
    stats::terms(formula),
    predvars = as.call(c(as.list(attr(old, "predvars")), term)),
    dataClasses = stats::setNames(attr(old, "dataClasses"), names(frame))
  )
  frame
}

data_of_lm <- function(fit) {
  or_null(eval(fit$call$data, environment(stats::formula(fit))))
}

# Users of spdep may have taken the fit's incomplete rows out of the weights already.
is_cut_to_fit <- function(weights, fit) {
  inherits(fit, "lm") && !is.null(fit$na.action) && identical(weights$n, length(fit$residuals))
}

# An lm keeps its rows, while its data may have moved on. This gives the data in the rows of the
# frame. `sources` holds the arguments that have a value for each row.
data_for_lm <- function(frame, data, sources) {
  if (!inherits(data, c("data.frame", "Spatial"))) {
    return(data)
  }
  check_lags(attr(frame, "terms"), data)
  now <- current_variables(attr(frame, "terms"), data)
  same_size <- nrow(data) == nrow(frame)
  state <- if (same_size) row_agreement(frame, now)
  if (identical(state, "same")) {
    return(data)
  }
  rows <- match(attr(frame, "row.names"), attr(plain_data(data, character()), "row.names"))
  found <- !anyNA(rows) && row_agreement(frame, lapply(now, take_rows, rows)) == "same"
  read <- vapply(sources, is_read_from_data, NA)
  if (all(!found, length(now) > 0L, any(read[names(read) != "id" | !is.null(sources$id)]))) {
    refuse_stale_data()
  }
  if (identical(state, "moved")) {
    report_old_order(setdiff(names(sources)[!read], if (!is.null(sources$id)) "listw"))
  }
  if (found) data[rows, , drop = FALSE] else data
}

# Column names and formulas are, and so are weights or locations that are left to the geometry.
is_read_from_data <- function(source) {
  is.null(source) || inherits(source, "formula") || (is.character(source) && length(source) <= 2L)
}

# Nothing tells whether values that come by position are from before the sorting or after it.
report_old_order <- function(arguments, order = "the old order, that of the lm") {
  if (length(arguments) > 0L) {
    (if (identical(arguments, "listw")) inform else caution)(
      "sorted_data",
      "The data have been sorted since the model was fitted. ",
      enumerate(backtick(arguments)),
      " must be in ",
      order,
      ". To be safe, fit the model again."
    )
  }
}

# The variables of a model that come from `data`, as they are now.
current_variables <- function(terms, data) {
  columns <- plain_data(data, all.vars(terms), ready_column)
  expressions <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1L]
  names(expressions) <- names(attr(terms, "dataClasses"))[seq_along(expressions)]
  values <- lapply(expressions, function(expression) {
    if (any(all.vars(expression) %in% names(columns))) {
      or_null(plain_column(suppressWarnings(eval(expression, columns, environment(terms)))))
    }
  })
  Filter(function(value) NROW(value) == nrow(columns), values)
}

# "moved" if a variable has its old values in other rows, "same" if none has and one is as it was,
# and otherwise "changed".
row_agreement <- function(old, new) {
  shared <- intersect(names(old), names(new))
  states <- vapply(shared, function(name) column_agreement(old[[name]], new[[name]]), "")
  c(intersect(c("moved", "same"), states), "changed")[1L]
}

column_agreement <- function(old, new) {
  comparable <- function(x) {
    x <- if (is.matrix(x)) x[, 1L] else x
    if (is.factor(x)) as.character(x) else as.vector(unclass(x))
  }
  old <- comparable(old)
  new <- comparable(new)
  known <- !is.na(old)
  if (same_values(old[known], new[known])) {
    return("same")
  }
  # Rows that an lm dropped are blank in `old`, so only the others can be looked for.
  rounded <- function(x) if (is.numeric(x)) signif(x, 7L) else x
  values <- unique(rounded(old[known]))
  count <- function(x) tabulate(match(rounded(x), values), length(values))
  if (all(count(old) <= count(new))) "moved" else "changed"
}

same_values <- function(old, new) {
  if (!is.numeric(old) || !is.numeric(new) || length(old) != length(new)) {
    return(identical(old, new))
  }
  old <- as.double(old)
  isTRUE(all(old == as.double(new) | abs(old - as.double(new)) <= 1e-9 * max(abs(old), 0)))
}
