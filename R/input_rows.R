# Whole numbers in full, since as.character(1e5) is "1e+05".
id_text <- function(ids) {
  ids <- plain_column(ids)
  if (is.double(ids)) ifelse(is.na(ids), NA, sprintf("%.15g", ids)) else trimws(as.character(ids))
}

# The row of the data that belongs to each unit of the weights.
rows_of_units <- function(weights, ids, row_names, rows, name = "listw") {
  if (weights$n != rows) {
    unmatched <- if (!is.null(ids)) setdiff(id_text(weights$ids), id_text(ids))
    refuse(
      "size_mismatch",
      "`",
      name,
      "` has ",
      count_of(weights$n, "unit"),
      " but the data have ",
      count_of(rows, "row"),
      ". ",
      if (length(unmatched) > 0L) paste0("No row has the id ", enumerate(unmatched), ". "),
      "Give one row per unit, with NA for unknown values, or subset the weights."
    )
  }
  if (!is.null(ids)) {
    return(match_ids(weights, ids, name))
  }
  if (names_are_shuffled(row_names, weights$ids)) {
    caution(
      "row_order",
      "The row names of the data are the region ids of `",
      name,
      "` in another ",
      "order, but rows are taken by position. To match them, name a column of region ids in `id`."
    )
  }
  seq_len(rows)
}

names_are_shuffled <- function(row_names, region_ids) {
  if (is.null(row_names) || identical(row_names, region_ids)) {
    return(FALSE)
  }
  position <- match(row_names, region_ids)
  !anyNA(position) && !anyDuplicated(position) && is.unsorted(position)
}

match_ids <- function(weights, ids, name) {
  if (is.null(weights$ids)) {
    refuse(
      "bad_id",
      "`id` was given, but `",
      name,
      "` has no `region.id` or row names to match it to."
    )
  }
  ids <- id_text(ids)
  if (anyNA(ids) || anyDuplicated(ids)) {
    refuse(
      "bad_id",
      "`id` must name each row once, but these values are missing or repeated: ",
      enumerate(unique(ids[is.na(ids) | duplicated(ids)])),
      "."
    )
  }
  region_ids <- id_text(weights$ids)
  rows <- match_codes(region_ids, ids)
  if (anyNA(rows) || anyDuplicated(rows)) {
    refuse(
      "bad_id",
      "`id` does not match the `region.id` of `",
      name,
      "`. Only in the data: ",
      enumerate(ids[-c(length(ids) + 1L, rows[!is.na(rows)])], 5L),
      ". Only in `",
      name,
      "`, or repeated there: ",
      enumerate(region_ids[is.na(rows) | duplicated(rows)], 5L),
      ". Use the column that the weights were built from."
    )
  }
  rows
}

# Codes such as "01001" lose their zeros, or turn into "1e+05", when a reader takes them for
# numbers. If the text does not match and the numbers do, one to one, that is what happened.
match_codes <- function(codes, table) {
  exact <- match(codes, table)
  if (!anyNA(exact)) {
    return(exact)
  }
  numbers <- suppressWarnings(lapply(list(codes, table), as.double))
  by_number <- match(numbers[[1L]], numbers[[2L]], incomparables = NA)
  if (anyNA(by_number) || anyDuplicated(by_number)) {
    return(exact)
  }
  first <- which(is.na(exact))[1L]
  inform(
    "numeric_ids",
    "The ids were matched as numbers: \"",
    table[by_number[first]],
    "\" to \"",
    codes[first],
    "\", and so on."
  )
  by_number
}

# Which rows are complete, and the record of the others that stats::naresid() understands.
complete_rows <- function(parts, labels, na.action, from_fit) {
  action <- na_action_name(na.action)
  incomplete <- vapply(parts, anyNA, NA)
  if (!any(incomplete)) {
    return(list(kept = rep(TRUE, NROW(parts[[1L]]))))
  }
  kept <- do.call(stats::complete.cases, unname(parts[incomplete]))
  dropped <- which(!kept)
  names(dropped) <- labels[dropped]
  where <- paste0(
    "missing values in ",
    if (from_fit) "the fitted lm" else enumerate(backtick(names(parts)[incomplete])),
    ": row ",
    enumerate(names(dropped))
  )
  if (!action %in% c("omit", "exclude")) {
    refuse("missing_values", "There are ", where, ". Use `na.action = na.omit` to drop them.")
  }
  list(kept = kept, na.action = structure(dropped, class = action), where = where)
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

report_dropped <- function(complete, isolated) {
  if (!is.null(complete$na.action)) {
    inform(
      "dropped_rows",
      "Dropped ",
      count_of(length(complete$na.action), "row"),
      " with ",
      complete$where,
      ".",
      if (length(isolated) > 0L) paste0(" That isolated unit ", enumerate(isolated), ".")
    )
  }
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
