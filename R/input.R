# The one input routine. It returns the data in the order of the map, complete rows only:
#
#   y, x, offset, frame   the model; `response` is y less the offset
#   weights               see as_weights() and finish_weights()
#   coords, longlat       if `coords` was asked for, with their `unit` and the `metric` in words
#   extra                 the further per-row values that were asked for
#   rows, labels          the row of the data behind each unit, and the names of all rows
#   origin                how the rows came in, for predict() and update()
#
# `needs` says whether the method uses "weights", "coords" or both. `distances` is FALSE for a
# method that uses the coordinates only as variables. `edit_frame` may change the model frame
# before it is checked.
prepare_input <- function(
  formula,
  data,
  listw,
  id = NULL,
  na.action = stats::na.omit,
  zero.policy = TRUE,
  standardise = "always",
  label = "x",
  extra = list(),
  coords = NULL,
  longlat = NULL,
  needs = "weights",
  exclude = column_name(id),
  distances = TRUE,
  edit_frame = identity
) {
  if (missing(formula)) {
    refuse("bad_formula", "`formula` is missing.")
  }
  given <- given_sources(formula, if (!missing(data)) data, if (!missing(listw)) listw)
  data <- given$data
  listw <- given$listw
  frame <- edit_frame(source_frame(formula, data, label, exclude))
  extra <- Filter(Negate(is.null), extra)
  if (inherits(formula, "lm")) {
    sources <- c(
      list(id = id),
      extra,
      list(coords = coords, listw = listw)[c("coords", "weights") %in% needs]
    )
    data <- data_for_lm(frame, data, sources)
  }
  weights <- if ("weights" %in% needs) as_weights(listw %||% contiguity_of(data, "listw"))
  if (is_cut_to_fit(weights, formula)) {
    data <- if (NROW(data) == nrow(frame)) data[-formula$na.action, , drop = FALSE] else data
    frame <- frame[-formula$na.action, , drop = FALSE]
  }
  extra <- Map(
    row_values,
    extra,
    name = names(extra),
    MoreArgs = list(data = data, rows = nrow(frame))
  )
  place <- if ("coords" %in% needs) locate(coords, data, longlat, frame, distances)
  extra$coords <- place$coords
  ids <- if (!is.null(id)) row_keys(id, data, nrow(frame), "id")
  # Contiguity comes from the rows themselves, so the ids only name its units.
  if (is.null(listw) && !is.null(weights)) {
    weights$ids <- ids
  }
  na.action <- attr(frame, "fit_na_action") %||% na.action
  input <- align_input(frame, extra, weights, ids, na.action, standardise, zero.policy, data)
  input$coords <- input$extra$coords
  input[c("longlat", "unit", "metric")] <- list(place$longlat, place$unit, place$metric)
  input$geometry <- if (!is.null(place$geometry)) place$geometry[sort(input$rows)]
  input$origin <- list(id = column_name(id), by_id = !is.null(id), lm = inherits(formula, "lm"))
  c(input, model_parts(input$frame, attr(frame, "contrasts")))
}

# The name, if `value` is the name of a column or a formula of one, and not the values themselves.
column_name <- function(value) {
  if (inherits(value, "formula") && length(value) == 2L && is.name(value[[2L]])) {
    value <- as.character(value[[2L]])
  }
  if (is.character(value) && length(value) == 1L) value
}

# Without a formula the map may come second, and a fitted lm knows its data.
given_sources <- function(formula, data, listw) {
  if (is.null(listw) && !inherits(formula, "formula") && looks_like_weights(data)) {
    listw <- data
    data <- NULL
  }
  list(data = data %||% (if (inherits(formula, "lm")) data_of_lm(formula)), listw = listw)
}

align_input <- function(frame, extra, weights, ids, na.action, standardise, zero.policy, data) {
  check_flag(zero.policy)
  labels <- attr(frame, "row.names")
  parts <- do.call(c, lapply(c(list(frame), unname(Filter(is.data.frame, extra))), as.list))
  Map(check_text, parts, names(parts))
  parts <- c(parts, Filter(Negate(is.data.frame), extra))
  Map(check_finite, parts, names(parts), list(labels))
  Map(check_not_empty, parts, names(parts))
  Map(check_labels, parts, names(parts))
  units <- seq_len(nrow(frame))
  if (!is.null(weights)) {
    units <- rows_of_units(weights, ids, nrow(frame), hint = spare_rows_hint(frame, data))
    check_row_order(
      weights,
      units,
      if (is.null(ids) && attr(frame, "named_rows")) labels,
      if (NROW(data) == nrow(frame)) data,
      extra$coords,
      c(names(frame), all.vars(attr(frame, "terms")))
    )
  }
  complete <- complete_rows(parts, labels, na.action, !is.null(attr(frame, "fit_na_action")))
  kept <- complete$kept[units]
  check_rows(sum(kept), 0L)
  report_dropped(complete, if (!is.null(weights) && !all(kept)) isolated_units(weights, kept))
  rows <- units[kept]
  list(
    frame = take_rows(frame, rows),
    extra = lapply(extra, take_rows, rows),
    weights = if (!is.null(weights)) finish_weights(weights, kept, standardise, zero.policy),
    rows = rows,
    labels = labels,
    na.action = complete$na.action,
    units = list(kept = kept, ids = weights$ids)
  )
}

check_rows <- function(rows, regressors) {
  if (rows < regressors + 3L) {
    refuse(
      "too_few_rows",
      "There are too few rows: ",
      rows,
      " complete ones",
      if (regressors > 0L) paste(" for", count_of(regressors, "regressor")),
      ", where at least ",
      regressors + 3L,
      " are needed. Add data or use fewer terms."
    )
  }
}

model_parts <- function(frame, contrasts) {
  terms <- attr(frame, "terms")
  name <- names(frame)[1L]
  y <- numeric_column(frame[[1L]], name)
  check_varies(y, name)
  x <- design_matrix(frame, contrasts)
  check_rows(nrow(x), ncol(x))
  offset <- stats::model.offset(frame)
  offset <- if (!is.null(offset)) numeric_column(offset, "offset")
  list(
    y = y,
    x = x,
    offset = offset,
    response = if (is.null(offset)) y else y - offset,
    terms = terms,
    name = name,
    description = if (is_one_variable(x)) name else paste("residuals of", formula_text(terms))
  )
}

is_one_variable <- function(x) identical(colnames(x), "(Intercept)")

formula_text <- function(terms) deparse1(stats::formula(terms))

# The label of a vector passed in place of a formula. Deparsing its values could take minutes.
argument_label <- function(expression) if (is.language(expression)) deparse1(expression) else "x"

intercept_matrix <- function(n) matrix(1, n, 1L, dimnames = list(NULL, "(Intercept)"))

# The numeric variables that the model uses, as the columns of a matrix.
model_variables <- function(input) {
  in_term <- attr(input$terms, "factors")
  used <- c(1L, if (length(in_term) > 0L) which(rowSums(in_term) > 0L))
  frame <- as.list(input$frame)[unique(used)]
  frame[[1L]] <- input$y
  numeric <- vapply(frame, is.numeric, NA)
  columns <- Map(
    function(x, name) {
      suffix <- if (NCOL(x) > 1L) colnames(x) %||% seq_len(ncol(x))
      matrix(as.double(x), NROW(x), dimnames = list(NULL, paste0(name, suffix)))
    },
    frame[numeric],
    names(frame)[numeric]
  )
  variables <- do.call(cbind, unname(columns))
  for (j in seq_len(ncol(variables))) {
    check_varies(variables[, j], colnames(variables)[j])
  }
  structure(variables, skipped = names(frame)[!numeric])
}
