# The identity of a row: its position in the source, which is the data as the regression saw them.

# `chosen` are the rows that `subset` keeps, and `positions` those in use. `in_data` says where
# these are in the data now, and is NULL if they cannot be found. `order` is "verified", "moved" if
# the data were sorted since, or "unknown". `names` are the row names of the source, unless it only
# numbers its rows. Values that come by position may cover any of the `spans`.
source_rows <- function(size, chosen = seq_len(size), positions = chosen, names = NULL) {
  list(
    size = size,
    chosen = chosen,
    positions = positions,
    names = names,
    spans = list(seq_len(size), chosen),
    in_data = positions,
    order = "verified",
    fitted = FALSE
  )
}

own_row_names <- function(data) {
  if (inherits(data, "Spatial")) {
    data <- plain_data(data, character())
  }
  if (is.data.frame(data) && .row_names_info(data) > 0L) attr(data, "row.names")
}

row_labels <- function(rows, positions) {
  if (is.null(rows$names)) positions else rows$names[positions]
}

rows_within <- function(rows, kept) {
  rows[c("positions", "in_data")] <- list(rows$positions[kept], rows$in_data[kept])
  rows
}

# The other rows are not even counted as dropped.
rows_chosen <- function(rows, kept) {
  rows$chosen <- setdiff(rows$chosen, rows$positions[!kept])
  rows$spans <- c(rows$spans, list(rows$chosen))
  rows_within(rows, kept)
}

# Without the rows in which any of `variables` is missing. `why` names those variables.
complete_rows <- function(rows, variables) {
  incomplete <- variables[vapply(variables, anyNA, NA)]
  if (length(incomplete) == 0L) {
    return(rows)
  }
  Map(check_not_empty, incomplete, names(incomplete))
  rows$why <- union(rows$why, backtick(names(incomplete)))
  rows_within(rows, do.call(stats::complete.cases, unname(incomplete)))
}

# Where the rows in use are among `count` values that come by position, or NULL if no span is so
# long.
span_of <- function(rows, count) {
  span <- Find(function(span) length(span) == count, rows$spans)
  if (is.null(span) && rows$order == "moved") {
    refuse_stale_data()
  }
  if (!is.null(span)) list(count = count, at = positions_among(rows$positions, span), span = span)
}

positions_among <- function(positions, span) {
  whole <- length(span) > 0L && !is.unsorted(span) && span[length(span)] == length(span)
  if (whole) positions else match(positions, span)
}

# The same for values that are read from the data as they are now.
span_in_data <- function(rows, data) {
  if (!rows$fitted || !inherits(data, c("data.frame", "Spatial"))) {
    return(span_of(rows, rows$size))
  }
  list(count = nrow(data), at = rows$in_data %||% refuse_stale_data())
}

take_rows <- function(x, rows) {
  if (length(rows) == NROW(x) && !is.unsorted(rows, strictly = TRUE)) {
    x
  } else if (length(dim(x)) == 2L) {
    x[rows, , drop = FALSE]
  } else {
    x[rows]
  }
}

# Settles which rows stay and in which order. `variables` and the `values` of the map are in the
# rows in use, and `at` gives the ones among them that stay.
align_rows <- function(rows, variables, map, arguments, standardise, data) {
  values <- do.call(c, unname(Map(named_columns, map$values, names(map$values))))
  kept <- complete_rows(rows, values)
  at <- positions_among(kept$positions, rows$positions)
  check_rows(length(at), 0L)
  values <- lapply(values, take_rows, at)
  variables <- c(lapply(variables, take_rows, at), values)
  Map(check_finite, variables, names(variables), list(row_labels(rows, kept$positions)))
  Map(check_labels, values, names(values))
  weights <- map$weights
  units <- seq_along(at)
  if (!is.null(weights)) {
    map$ids$at <- map$ids$at[at]
    repeated <- "places" %in% arguments$honours || !is.null(map$values$index)
    found <- row_units(map, kept, repeated, data)
    weights <- found$weights
    units <- found$units
    if (!map$own) {
      check_row_order(
        weights,
        units,
        found$by_name,
        row_spots(values$coords, data, kept, variables)
      )
    }
  }
  in_use <- if (is.null(weights)) TRUE else tabulate(units, weights$n) > 0L
  isolated <- if (!all(in_use)) isolated_units(weights, in_use)
  na.action <- dropped_rows(kept, arguments$na.action, isolated)
  by_unit <- row_order(units, if ("panel" %in% arguments$honours) map$values$index[-1L], at)
  list(
    at = take_rows(at, by_unit),
    weights = if (!is.null(weights)) {
      finish_weights(weights, in_use, standardise, arguments$zero.policy)
    },
    rows = take_rows(positions_among(kept$positions, rows$chosen), by_unit),
    places = if (is.null(weights)) units else cumsum(in_use)[take_rows(units, by_unit)],
    labels = row_labels(rows, rows$chosen),
    na.action = na.action,
    units = list(kept = in_use, ids = weights$ids)
  )
}

# That of the map, and for a balanced panel one period after another.
row_order <- function(units, period, at) {
  if (length(period) > 0L && anyDuplicated(units) > 0L) {
    return(order(period[[1L]][at], units, method = "radix"))
  }
  if (is.unsorted(units)) order(units) else seq_along(units)
}

named_columns <- function(x, name) {
  if (is.data.frame(x)) as.list(x) else stats::setNames(list(x), name)
}

# The unit of the weights for each row in use, and the unit that its name would give it.
row_units <- function(map, rows, repeated, data) {
  ids <- map$ids$all
  weights <- with_all_units(map$weights, ids, rows$size)
  if (map$own) {
    # Contiguity comes from the rows themselves, so the ids only name its units.
    weights$ids <- if (length(ids) == weights$n && is_one_to_one(ids)) own_copy(ids)
    return(list(weights = weights, units = span_in_data(rows, data)$at))
  }
  if (!is.null(ids)) {
    units <- match_ids(weights, ids, "listw", map$ids$at, repeated)
    return(list(weights = weights, units = units))
  }
  span <- span_of(rows, weights$n) %||% refuse_sizes(weights, rows$size)
  by_name <- shuffled_rows(rows$names[span$span], weights)
  list(weights = weights, units = span$at, by_name = if (!is.null(by_name)) order(by_name)[span$at])
}

refuse_sizes <- function(weights, count, name = "listw", hint = NULL) {
  refuse(
    "size_mismatch",
    sprintf("`%s` has %s but the data have ", name, count_of(weights$n, "unit")),
    count_of(count, "row"),
    ".",
    hint,
    " Give one row per unit, with NA for unknown values, or subset the weights.",
    if (count >= 2 * weights$n) " For a panel, give its `index`; see ?spatialroots_panels."
  )
}

# Reports the chosen rows that are not in use, and returns them as stats::naresid() wants them.
dropped_rows <- function(rows, na.action, isolated) {
  action <- na_action_name(rows$action %||% na.action %||% "na.omit")
  if (length(rows$positions) == length(rows$chosen)) {
    return(NULL)
  }
  dropped <- seq_along(rows$chosen)[-positions_among(rows$positions, rows$chosen)]
  names(dropped) <- row_labels(rows, rows$chosen[dropped])
  where <- paste0("missing values in ", enumerate(rows$why), ": row ", enumerate(names(dropped)))
  if (!action %in% c("omit", "exclude")) {
    refuse("missing_values", "There are ", where, ". Use `na.action = na.omit` to drop them.")
  }
  inform(
    "dropped_rows",
    sprintf("Dropped %s with %s.", count_of(length(dropped), "row"), where),
    if (length(isolated) > 0L) paste0(" That isolated unit ", enumerate(isolated), ".")
  )
  structure(dropped, class = action)
}

na_action_name <- function(na.action) {
  for (action in c("omit", "exclude", "fail", "pass")) {
    name <- paste0("na.", action)
    if (identical(na.action, name) || identical(na.action, getExportedValue("stats", name))) {
      return(action)
    }
  }
  refuse_argument("na.action", "na.omit, na.exclude or na.fail", na.action)
}

# The core works in the order of the map. Users get their own order back, with row names.
in_data_order <- function(values, input) {
  back <- order(input$rows)
  labels <- input$labels[input$rows[back]]
  if (is.matrix(values)) {
    values <- values[back, , drop = FALSE]
    rownames(values) <- labels
    return(values)
  }
  stats::setNames(values[back], labels)
}

# One value per unit, in the order of the data, and padded if `na.exclude` asks for it.
per_unit <- function(values, input) stats::naresid(input$na.action, in_data_order(values, input))
