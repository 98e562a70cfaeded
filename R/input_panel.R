# Long data as one period after another, each in the order of the map. `start` marks the rows of
# the first period, which only start the lags.
prepare_panel <- function(frame, index, standardise = "always") {
  arguments <- user_arguments(frame)
  data <- arguments$data
  if (!is.data.frame(data)) {
    refuse_argument("data", "a data frame in long form", data)
  }
  keys <- panel_keys(data, index)
  if (inherits(data, "pdata.frame")) {
    data <- structure(data, class = "data.frame")
  }
  arguments$data <- data
  formula <- panel_formula(arguments)
  weights <- with_all_units(as_weights(weights_or_contiguity(arguments$listw)), keys[[1L]])
  unit <- panel_units(keys[[1L]], weights)
  period <- panel_periods(keys[[2L]], names(keys)[2L])
  check_balance(unit, period)
  parts <- read_bars(formula)
  check_honoured(parts, NULL)
  frame <- fill_first_period(
    typed_frame(parts, environment(formula), data, names(keys)),
    unit,
    period
  )
  regression <- regression_of_frame(frame, arguments)
  if (length(regression$y) < nrow(data)) {
    refuse(
      "unbalanced_panel",
      "Missing values make the panel unbalanced, in unit ",
      enumerate(unique(unit$labels[unit$number[-regression$rows$positions]])),
      ". Fill them in, or drop those units from the data and the weights."
    )
  }
  input <- align(regression, list(), arguments, standardise)
  input$places <- NULL
  if (!is.null(input$offset)) {
    refuse("bad_formula", "A dynamic panel takes no offset. Make it a regressor.")
  }
  input$weights <- finish_weights(weights, rep(TRUE, weights$n), standardise, arguments$zero.policy)
  rows <- order(period$number, unit$number)
  input$rows <- rows[-seq_len(weights$n)]
  slopes <- is_slope(input)
  assign <- attr(input$x, "assign")[slopes]
  input$x <- structure(input$x[input$rows, slopes, drop = FALSE], assign = assign)
  input$frame <- take_rows(input$frame, input$rows)
  input$geometry <- own_geometry(input$geometry, sort(input$rows))
  input$time_span <- period$labels[c(1L, length(period$labels))]
  input$all_y <- input$y[rows]
  input$y <- input$y[input$rows]
  input$period_count <- length(period$labels) - 1L
  input
}

# A fitted model has left out its incomplete rows, so only its formula is used.
panel_formula <- function(arguments) {
  formula <- arguments$formula
  if (is.character(formula) && length(formula) == 1L) {
    formula <- formula_of_text(formula)
  }
  if (inherits(formula, "lm")) {
    check_no_lags(stats::formula(formula))
  }
  if (!inherits(formula, "formula")) {
    regression <- as_regression(formula, arguments)
    if (length(regression$rows$chosen) != nrow(arguments$data)) {
      refuse_stale_data()
    }
    formula <- whole_formula(regression$terms)
  }
  check_no_lags(formula)
  formula_of_call(formula)
}

# The regressors of the first period are never used, so those of the second stand in for any that
# are missing or infinite.
fill_first_period <- function(frame, unit, period) {
  if (nrow(frame) != length(unit$number)) {
    refuse(
      "size_mismatch",
      "The variables of `formula` must have one value for each row of `data`."
    )
  }
  rows_of <- function(number) {
    rows <- which(period$number == number)
    rows[order(unit$number[rows])]
  }
  first <- rows_of(1L)
  second <- rows_of(2L)
  unusable <- function(x, rows) {
    values <- as.matrix(take_rows(x, rows))
    rowSums(is.na(values) | is.infinite(values)) > 0L
  }
  for (j in seq_along(frame)) {
    check_not_empty(frame[[j]], names(frame)[j])
    if (all(unusable(frame[[j]], if (j == 1L) first else second))) {
      refuse(
        "unbalanced_panel",
        "`",
        names(frame)[j],
        "` is missing or infinite for all units in period ",
        period$labels[min(j, 2L)],
        ". Start the panel later; only regressors may be missing, and only in the first period."
      )
    }
    holes <- if (j > 1L) which(unusable(frame[[j]], first) & !unusable(frame[[j]], second))
    if (length(holes) > 0L) {
      frame[[j]] <- take_rows(
        frame[[j]],
        replace(seq_len(nrow(frame)), first[holes], second[holes])
      )
    }
  }
  frame
}

# Outside plm, these would silently return their argument or mix the units up.
check_no_lags <- function(formula) {
  found <- calls_to(formula, shift_functions)
  if (length(found) > 0L) {
    refuse(
      "bad_formula",
      "`formula` calls ",
      called_name(found[[1L]]),
      "(). The model adds the lags of the response itself; make any other lag a column of `data`."
    )
  }
}

panel_keys <- function(data, index) {
  keys <- if (is.null(index)) {
    pdata_keys(data)
  } else if (is.character(index)) {
    as.list(plain_data(data, index, identity))[index]
  }
  if (length(keys) == 2L && !any(vapply(keys, is.null, NA))) {
    keys[] <- list(key_column(keys[[1L]]), period_column(keys[[2L]]))
  }
  if (length(keys) != 2L || any(lengths(keys) != nrow(data)) || !all(vapply(keys, is.atomic, NA))) {
    refuse_index(index, data)
  }
  if (anyNA(keys, recursive = TRUE)) {
    refuse(
      "bad_index",
      "`index` has missing values, in row ",
      enumerate(which(is.na(keys[[1L]]) | is.na(keys[[2L]]))),
      ". Fill them in, or remove rows that are blank or hold totals."
    )
  }
  keys
}

# dplyr and data.table move the rows of a pdata.frame and leave its index behind. So its columns
# count, or else its row names, which plm pastes together from the index.
pdata_keys <- function(data) {
  index <- as.list(attr(data, "index"))[1:2]
  if (is.null(index[[2L]]) || all(names(index) %in% names(data))) {
    return(
      if (!is.null(index[[2L]])) as.list(plain_data(data, names(index), identity))[names(index)]
    )
  }
  rows <- match(attr(data, "row.names"), paste(index[[1L]], index[[2L]], sep = "-"))
  if (!anyNA(rows)) {
    return(lapply(index, `[`, rows))
  }
  caution(
    "row_order",
    "The index of the pdata.frame is neither among its columns nor in its row names, so it is ",
    "wrong if the rows have been sorted since. Keep the columns, with `drop.index = FALSE`."
  )
  index
}

panel_units <- function(values, weights) {
  distinct <- unique(values)
  labels <- id_text(distinct)
  if (length(labels) != weights$n) {
    absent <- setdiff(id_text(weights$ids), labels)
    spare <- if (length(absent) == 0L && !is.null(weights$ids)) {
      setdiff(labels, id_text(weights$ids))
    }
    similar <- if (!is.numeric(distinct)) similar_labels(as.character(distinct))
    refuse(
      "size_mismatch",
      "`listw` has ",
      count_of(weights$n, "unit"),
      " but the panel has ",
      length(labels),
      ". ",
      if (length(absent) %in% seq_len(weights$n - 1L)) {
        paste0("No rows belong to ", enumerate(absent), ". ")
      },
      if (length(spare) > 0L) paste0("The map lacks ", enumerate(dQuote(spare, FALSE)), ". "),
      if (!is.null(similar)) paste0("The units have ", similar, ". "),
      "Give an n x n map of the same units."
    )
  }
  position <- match(seq_len(weights$n), if (!is.null(weights$ids)) match_units(weights, labels))
  if (!is_one_to_one(position)) {
    position <- units_by_position(distinct, labels, weights, position)
  }
  list(number = match(values, distinct[position]), labels = labels[position])
}

units_by_position <- function(distinct, labels, weights, matched) {
  named <- !is.null(weights$ids) && !counts_rows(weights$ids)
  key <- function(ids) name_key(sub("^X([0-9])", "\\1", ids))
  if (named && (!all(is.na(matched)) || any(key(id_text(weights$ids)) %in% key(labels)))) {
    match_ids(weights, labels, "listw")
  }
  numbers <- suppressWarnings(as.double(labels))
  position <- if (anyNA(numbers)) order(distinct) else order(numbers)
  inform(
    "unit_order",
    "The units do not match a `region.id` of `listw`, so they are taken in sorted order: ",
    enumerate(labels[position], 3L),
    "."
  )
  position
}

# Names the `cells`, which count the units of one period after another.
describe_cells <- function(cells, unit, period) {
  n <- length(unit$labels)
  enumerate(paste0(
    unit$labels[(cells - 1) %% n + 1],
    " (",
    period$labels[(cells - 1) %/% n + 1],
    ")"
  ))
}

check_single_rows <- function(unit, period) {
  cell <- unit$number + length(unit$labels) * (period$number - 1)
  if (anyDuplicated(cell)) {
    refuse(
      "duplicate_rows",
      "The panel has duplicate rows, for unit ",
      describe_cells(unique(cell[duplicated(cell)]), unit, period),
      ". Keep one row per unit and period."
    )
  }
}

# The first units and periods that have no row, in words; or NULL.
panel_holes <- function(unit, period) {
  n <- length(unit$labels)
  cell <- unique(unit$number + n * (period$number - 1))
  if (length(cell) < n * as.double(length(period$labels))) {
    short <- utils::head(which(tabulate((cell - 1) %% n + 1, n) < length(period$labels)), 11L)
    describe_cells(
      setdiff(outer(n * (seq_along(period$labels) - 1), short, `+`), cell),
      unit,
      period
    )
  }
}

check_balance <- function(unit, period) {
  check_single_rows(unit, period)
  if (length(unit$number) < length(unit$labels) * as.double(length(period$labels))) {
    refuse(
      "unbalanced_panel",
      "The panel is unbalanced, with a gap in time for unit ",
      panel_holes(unit, period),
      ". Every unit needs a complete row for every period. fit_robust() takes a panel with holes."
    )
  }
}
