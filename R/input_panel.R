# Long data as one period after another, each in the order of the map. `start` marks the rows of
# the first period, which only start the lags.
prepare_panel <- function(formula, data, listw, index, zero.policy, standardise) {
  if (missing(data) || !is.data.frame(data)) {
    refuse_argument("data", "a data frame in long form", if (!missing(data)) data)
  }
  keys <- panel_keys(data, if (!missing(index)) index)
  if (inherits(data, "pdata.frame")) {
    data <- structure(data, class = "data.frame")
  }
  if (!missing(formula) && inherits(formula, "formula")) {
    check_no_lags(formula)
  }
  weights <- as_weights(weights_or_contiguity(listw))
  unit <- panel_units(keys[[1L]], weights)
  period <- panel_periods(keys[[2L]], names(keys)[2L])
  check_balance(unit, period)
  input <- withCallingHandlers(
    prepare_input(
      formula,
      data,
      NULL,
      na.action = stats::na.omit,
      needs = character(),
      exclude = names(keys)
    ),
    spatialroots_dropped_rows = function(note) invokeRestart("muffleMessage")
  )
  if (!is.null(input$na.action)) {
    refuse(
      "unbalanced_panel",
      "Missing values make the panel unbalanced, in unit ",
      enumerate(unique(unit$labels[unit$number[input$na.action]])),
      ". Fill them in, or drop those units from the data and the weights."
    )
  }
  if (!is.null(input$offset)) {
    refuse("bad_formula", "A dynamic panel takes no offset. Make it a regressor.")
  }
  check_flag(zero.policy)
  input$weights <- finish_weights(weights, rep(TRUE, weights$n), standardise, zero.policy)
  rows <- order(period$number, unit$number)
  input$rows <- rows[-seq_len(weights$n)]
  input$x <- input$x[input$rows, colnames(input$x) != "(Intercept)", drop = FALSE]
  input$all_y <- input$y[rows]
  input$y <- input$y[input$rows]
  input$periods <- length(period$labels) - 1L
  input
}

# Outside plm, these would silently return their argument or mix the units up.
check_no_lags <- function(formula) {
  found <- intersect(setdiff(all.names(formula), all.vars(formula)), c("lag", "lead", "diff"))
  if (length(found) > 0L) {
    refuse(
      "bad_formula",
      "`formula` calls ",
      found[1L],
      "(). The model adds the lags of the response itself; make any other lag a column of `data`."
    )
  }
}

panel_keys <- function(data, index) {
  keys <- if (is.null(index)) {
    as.list(attr(data, "index"))[1:2]
  } else if (is.character(index)) {
    as.list(plain_data(data, index))[index]
  }
  if (length(keys) != 2L || any(lengths(keys) != nrow(data))) {
    refuse_argument("index", "the names of the unit and the time column of `data`", index)
  }
  if (anyNA(keys, recursive = TRUE)) {
    refuse(
      "bad_index",
      "`index` has missing values, in row ",
      enumerate(which(is.na(keys[[1L]]) | is.na(keys[[2L]]))),
      "."
    )
  }
  keys
}

panel_units <- function(values, weights) {
  distinct <- unique(values)
  labels <- id_text(distinct)
  if (length(labels) != weights$n) {
    absent <- setdiff(id_text(weights$ids), labels)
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
      "Give an n x n map of the same units."
    )
  }
  position <- if (!is.null(weights$ids)) match_codes(id_text(weights$ids), labels) else NA
  if (anyNA(position) || anyDuplicated(position)) {
    position <- units_by_position(distinct, labels, weights, position)
  }
  list(number = match(values, distinct[position]), labels = labels[position])
}

units_by_position <- function(distinct, labels, weights, matched) {
  # Ids of 1 to n are only spdep's default, and say nothing about the units.
  named <- !is.null(weights$ids) &&
    !identical(id_text(weights$ids), as.character(seq_len(weights$n)))
  if (named && !all(is.na(matched))) {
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

check_balance <- function(unit, period) {
  n <- length(unit$labels)
  cell <- unit$number + n * (period$number - 1)
  describe <- function(cells) {
    enumerate(paste0(
      unit$labels[(cells - 1) %% n + 1],
      " (",
      period$labels[(cells - 1) %/% n + 1],
      ")"
    ))
  }
  if (anyDuplicated(cell)) {
    refuse(
      "duplicate_rows",
      "The panel has duplicate rows, for unit ",
      describe(unique(cell[duplicated(cell)])),
      ". Keep one row per unit and period."
    )
  }
  if (length(cell) < n * length(period$labels)) {
    short <- utils::head(which(tabulate(unit$number, n) < length(period$labels)), 11L)
    absent <- setdiff(outer(n * (seq_along(period$labels) - 1), short, `+`), cell)
    refuse(
      "unbalanced_panel",
      "The panel is unbalanced, with a gap in time for unit ",
      describe(absent),
      ". Every unit needs a row for every period."
    )
  }
}
