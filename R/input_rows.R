# The row of the data that belongs to each unit of the weights. `hint` is evaluated only if the
# sizes differ.
rows_of_units <- function(weights, ids, rows, name = "listw", hint = NULL) {
  if (weights$n != rows) {
    refuse(
      "size_mismatch",
      "`",
      name,
      "` has ",
      count_of(weights$n, "unit"),
      " but the data have ",
      count_of(rows, "row"),
      ".",
      if (!is.null(ids) && !is.null(weights$ids)) unmatched_ids_hint(weights, id_text(ids)),
      if (rows > weights$n) hint,
      " Give one row per unit, with NA for unknown values, or subset the weights."
    )
  }
  if (is.null(ids)) seq_len(rows) else match_ids(weights, ids, name)
}

unmatched_ids_hint <- function(weights, ids) {
  codes <- id_text(weights$ids)
  found <- match_numbers(codes, ids) %||% match(codes, ids)
  spare <- setdiff(ids[!seq_along(ids) %in% found], c("", NA))
  paste0(
    if (anyNA(found)) paste0(" No row has the id ", enumerate(codes[is.na(found)]), "."),
    if (length(spare) > 0L) paste0(" Left over in the data: the id ", enumerate(spare), ".")
  )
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
