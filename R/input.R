# The one input routine. It returns the data in the order of the map, complete rows only:
#
#   y, x, offset, frame   the model; `response` is y less the offset
#   weights               see as_weights() and finish_weights()
#   coords, longlat       if `coords` was asked for, with their `unit` and the `metric` in words
#   extra                 the further per-row values that were asked for
#   rows, labels          the row of the data behind each unit, and the names of all rows
#   origin                how the rows came in, for predict() and update()
#   effects, clusters, case_weights, endogenous, instruments   see design_parts()
#   places, sites, periods                                     see with_places()
#
# `needs` says whether the method uses "weights", "coords" or both; "either" adds whichever are
# given. `distances` is FALSE for a method that uses the coordinates only as variables. `edit_frame`
# may change the model frame before it is checked. `design` comes from design_arguments(); without
# it, a regression with more than a plain formula is refused.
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
  edit_frame = identity,
  design = NULL
) {
  if (missing(formula)) {
    refuse("bad_formula", "`formula` is missing.")
  }
  given <- given_sources(formula, if (!missing(data)) data, if (!missing(listw)) listw)
  listw <- given$listw
  model <- specification(formula, given$data, design)
  needs <- maps_needed(model$data, listw, coords, longlat, needs)
  frame <- edit_frame(source_frame(model$formula, model$data, label, c(exclude, model$reserved)))
  check_supported(model$design, model$parts, frame)
  extra <- Filter(Negate(is.null), extra)
  maps <- list(coords = coords, listw = listw)[c("coords", "weights") %in% needs]
  data <- data_in_model_order(model, frame, c(list(id = id), extra, maps))
  weights <- if ("weights" %in% needs) as_weights(listw %||% contiguity_of(data, "listw"))
  if (is_cut_to_fit(weights, formula)) {
    data <- if (NROW(data) == nrow(frame)) data[-formula$na.action, , drop = FALSE] else data
    frame <- frame[-formula$na.action, , drop = FALSE]
  }
  extra <- c(
    Map(row_values, extra, name = names(extra), MoreArgs = list(data = data, rows = nrow(frame))),
    design_columns(model$design, model$parts, frame, data)
  )
  frame[["(weights)"]] <- NULL
  place <- if ("coords" %in% needs) locate(coords, data, longlat, frame, distances)
  extra$coords <- place$coords
  rows <- list(
    ids = if (!is.null(id)) row_keys(id, data, nrow(frame), "id"),
    chosen = chosen_rows(model$design, data, nrow(frame), extra$weights),
    repeated = "places" %in% design$supports
  )
  # Contiguity comes from the rows themselves, so the ids only name its units.
  if (is.null(listw) && !is.null(weights)) {
    weights$ids <- rows$ids <- if (!has_repeated_ids(rows)) rows$ids
  }
  na.action <- attr(frame, "fit_na_action") %||% na.action
  input <- align_input(frame, extra, weights, rows, na.action, standardise, zero.policy, data)
  input$coords <- input$extra$coords
  input[c("longlat", "unit", "metric")] <- list(place$longlat, place$unit, place$metric)
  input$geometry <- place$geometry[(rows$chosen %||% seq_len(nrow(frame)))[sort(input$rows)]]
  input$origin <- list(id = column_name(id), by_id = !is.null(id), lm = model$fitted)
  input <- c(input, model_parts(input, model, attr(frame, "contrasts")))
  if (rows$repeated) with_places(input) else input
}

# The `formula` of the response and all regressors, with the `parts` beside it that bars gave.
specification <- function(formula, data, design) {
  model <- list(formula = formula, data = data, design = design)
  if (is_rebuilt_model(formula)) {
    model <- rebuild_model(formula, data, design)
  }
  model$fitted <- inherits(formula, "lm") || is_rebuilt_model(formula)
  if (is.character(formula) && length(formula) == 1L && grepl("~", formula)) {
    model$formula <- stats::as.formula(formula, env = globalenv())
  }
  if (inherits(model$formula, "formula")) {
    written <- formula_of_call(model$formula)
    parts <- split_bars(written)
    if (isTRUE(parts$barred)) {
      model$formula <- main_formula(parts, environment(written))
      model[c("parts", "written")] <- list(parts, written)
      model$reserved <- c(all.vars(parts$effects), all.vars(parts$instruments))
    }
  }
  model
}

# `sources` are the arguments that say something about each row.
data_in_model_order <- function(model, frame, sources) {
  if (isTRUE(model$moved) && is.null(sources$id)) {
    report_old_order(names(Filter(Negate(is_read_from_data), sources)), "their new order")
  }
  if (!inherits(model$formula, "lm")) {
    return(model$data)
  }
  # An expression in the columns moves with them, as a formula does.
  as_source <- function(argument) {
    from_data <- any(variables_in(argument$expression) %in% names(model$data))
    if (from_data) ~. else argument$force()
  }
  data_for_lm(frame, model$data, c(sources, lapply(model$design$arguments, as_source)))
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

# `rows` may hold their `ids`, the ones `chosen`, and whether a unit may be `repeated`.
align_input <- function(frame, extra, weights, rows, na.action, standardise, zero.policy, data) {
  check_flag(zero.policy)
  whole <- frame
  coords <- extra$coords
  if (!is.null(rows$chosen)) {
    frame <- take_rows(frame, rows$chosen)
    extra <- lapply(extra, take_rows, rows$chosen)
    check_rows(nrow(frame), 0L)
  }
  labels <- attr(frame, "row.names")
  parts <- do.call(c, lapply(c(list(frame), unname(Filter(is.data.frame, extra))), as.list))
  Map(check_text, parts, names(parts))
  parts <- c(parts, Filter(Negate(is.data.frame), extra))
  Map(check_finite, parts, names(parts), list(labels))
  Map(check_not_empty, parts, names(parts))
  Map(check_labels, parts, names(parts))
  units <- if (is.null(weights)) {
    seq_len(nrow(frame))
  } else {
    row_units(weights, rows, whole, data, coords)
  }
  complete <- complete_rows(parts, labels, na.action, !is.null(attr(frame, "fit_na_action")))
  used <- which(complete$kept)
  used <- used[order(units[used])]
  kept <- tabulate(units[used], weights$n %||% nrow(frame)) > 0L
  check_rows(length(used), 0L)
  report_dropped(complete, if (!is.null(weights) && !all(kept)) isolated_units(weights, kept))
  list(
    frame = take_rows(frame, used),
    extra = lapply(extra, take_rows, used),
    weights = if (!is.null(weights)) finish_weights(weights, kept, standardise, zero.policy),
    rows = used,
    places = cumsum(kept)[units[used]],
    labels = labels,
    na.action = complete$na.action,
    units = list(kept = kept, ids = weights$ids)
  )
}

has_repeated_ids <- function(rows) isTRUE(rows$repeated) && anyDuplicated(rows$ids) > 0L

# The unit of the weights for each chosen row. The weights may be those of all rows, or of those.
row_units <- function(weights, rows, frame, data, coords) {
  chosen <- rows$chosen %||% seq_len(nrow(frame))
  # With a row for each unit, a repeated id is a slip, and is refused below.
  if (has_repeated_ids(rows) && nrow(frame) != weights$n) {
    return(units_of_rows(weights, rows$ids[chosen]))
  }
  if (length(chosen) < nrow(frame) && weights$n == length(chosen)) {
    return(order(rows_of_units(weights, rows$ids[chosen], weights$n)))
  }
  found <- rows_of_units(weights, rows$ids, nrow(frame), hint = spare_rows_hint(frame, data))
  check_row_order(
    weights,
    found,
    if (is.null(rows$ids) && attr(frame, "named_rows")) attr(frame, "row.names"),
    if (NROW(data) == nrow(frame)) data,
    coords,
    c(names(frame), all.vars(attr(frame, "terms")))
  )
  order(found)[chosen]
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

model_parts <- function(input, model, contrasts) {
  frame <- input$frame
  terms <- structure(attr(frame, "terms"), written = model$written)
  name <- names(frame)[1L]
  y <- numeric_column(frame[[1L]], name)
  check_varies(y, name)
  design <- design_parts(input, model$parts, contrasts, model$design$absorbs)
  check_rows(nrow(design$x), ncol(design$x))
  offset <- stats::model.offset(frame)
  offset <- if (!is.null(offset)) numeric_column(offset, "offset")
  c(
    design,
    list(
      y = y,
      offset = offset,
      response = if (is.null(offset)) y else y - offset,
      terms = terms,
      name = name,
      description = if (is_one_variable(design$x)) {
        name
      } else {
        paste("residuals of", formula_text(terms))
      }
    )
  )
}

is_one_variable <- function(x) identical(colnames(x), "(Intercept)")

whole_formula <- function(terms) attr(terms, "written") %||% stats::formula(terms)

formula_text <- function(terms) deparse1(whole_formula(terms))

# The label of a vector passed in place of a formula. Deparsing its values could take minutes.
argument_label <- function(expression) if (is.language(expression)) deparse1(expression) else "x"

intercept_matrix <- function(n) matrix(1, n, 1L, dimnames = list(NULL, "(Intercept)"))

# The response and the numeric variables behind the columns `slopes`, or behind all, as a matrix.
model_variables <- function(input, slopes = NULL) {
  in_term <- attr(input$terms, "factors")
  terms <- attr(input$x, "assign")[colnames(input$x) %in% (slopes %||% colnames(input$x))]
  used <- c(1L, if (length(in_term) > 0L) which(rowSums(in_term[, terms, drop = FALSE]) > 0L))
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
  # A dummy whose rows have all been left out is aliased, as in lm().
  variables <- variables[, colSums(variables != 0) > 0L, drop = FALSE]
  for (j in seq_len(ncol(variables))) {
    check_varies(variables[, j], colnames(variables)[j])
  }
  structure(variables, skipped = names(frame)[!numeric])
}
