# Whole numbers in full, since as.character(1e5) is "1e+05".
id_text <- function(ids) {
  ids <- key_column(ids)
  if (is.integer(ids) && !is.object(ids)) {
    return(as.character(ids))
  }
  if (!is.double(ids) || is.object(ids)) {
    return(trim_spaces(as.character(ids)))
  }
  text <- sprintf(c("%.15g", "%.0f")[1L + (ids == trunc(ids) & !is.na(ids))], ids)
  replace(text, is.na(ids), NA)
}

is_one_to_one <- function(positions) !anyNA(positions) && !anyDuplicated(positions)

# The unit of the weights for each of the `ids` that are `at` the rows in use. The other rows only
# account for units that are left over. With `repeated`, a unit may have several rows, or none.
match_ids <- function(weights, ids, name, at = seq_along(ids), repeated = FALSE) {
  if (is.null(weights$ids)) {
    refuse("bad_id", "`id` was given, but `", name, "` has no `region.id` or row names to match.")
  }
  distinct <- unique(ids)
  labels <- id_text(distinct)
  known <- unique(labels[!is.na(labels)])
  label <- match(labels, known)[match(ids, distinct)][at]
  unit <- match_units(weights, known)
  units <- unit[label]
  # With a row for each unit, a repeated id is a slip.
  repeated <- repeated && length(ids) != weights$n && anyDuplicated(ids) > 0L
  empty <- id_text(weights$ids[tabulate(unit, weights$n) == 0L])
  complete <- repeated || all(length(empty) <= length(ids) - length(at), !anyDuplicated(units))
  if (anyNA(units) || !complete) {
    refuse_ids(weights, ids, name, known[label], is.na(units), empty, repeated)
  }
  if (all(repeated, length(empty) > 0L)) {
    inform("empty_units", "No row belongs to unit ", enumerate(empty), " of `listw`.")
  }
  units
}

# `labels` are the ids of the rows in use, and `only_map` those of the units without a row.
refuse_ids <- function(weights, ids, name, labels, unmatched, only_map, repeated) {
  rounded <- is.double(ids) && any(abs(unclass(ids)) > 2^53, na.rm = TRUE)
  rounding <- if (rounded) " Numbers this long lose their last digits: read the ids as text."
  only_data <- setdiff(labels[unmatched], c("", NA))
  if (!repeated && !weights$n %in% c(length(ids), length(labels))) {
    found <- paste0(
      if (length(only_map) > 0L) paste0(" No row has the id ", enumerate(only_map), "."),
      if (length(only_data) > 0L) {
        paste0(" Left over in the data: the id ", enumerate(only_data), ".")
      }
    )
    refuse_sizes(weights, length(ids), name, found)
  }
  faulty <- is.na(labels) | (!repeated & duplicated(labels))
  if (any(faulty)) {
    refuse(
      "bad_id",
      "`id` must name each row once, but these values are missing or repeated: ",
      enumerate(unique(labels[faulty])),
      ".",
      rounding
    )
  }
  similar <- similar_labels(unique(c(only_data, only_map)))
  refuse(
    "bad_id",
    sprintf("`id` does not match the `region.id` of `%s`. ", name),
    sprintf("Only in the data: %s. ", enumerate(only_data, 5L)),
    sprintf("Only in `%s`, or repeated there: %s. ", name, enumerate(only_map, 5L)),
    "Use the column that the weights were built from.",
    if (!is.null(similar)) paste0(" There are ", similar, "."),
    rounding
  )
}

# The unit of each of `labels`, which are distinct text.
match_units <- function(weights, labels) {
  codes <- id_text(weights$ids)
  exact <- match(labels, codes)
  header <- isTRUE(weights$header_ids)
  loose <- if (!anyNA(exact)) {
    exact
  } else if (header) {
    match(seq_along(labels), match_header(codes, labels))
  } else {
    match_numbers(labels, codes)
  }
  better <- sum(!is.na(loose)) > sum(!is.na(exact))
  if (better) {
    first <- which(is.na(exact) & !is.na(loose))[1L]
    inform(
      if (header) "header_ids" else "numeric_ids",
      "The ids were matched ",
      if (header) "to the column names of the weights" else "as numbers",
      sprintf(": \"%s\" to \"%s\", and so on.", labels[first], codes[loose[first]])
    )
  }
  units <- if (better) loose else exact
  replace(units, units %in% match(codes[duplicated(codes)], codes), NA)
}

# Codes such as "01001" lose their zeros, or turn into "1e+05", when a reader takes them for
# numbers. If the text does not match and the numbers do, one to one, that is what happened.
match_numbers <- function(codes, ids) {
  numbers <- suppressWarnings(lapply(list(codes, ids), as.double))
  if (all(vapply(numbers, anyDuplicated, 0, incomparables = NA) == 0)) {
    match(numbers[[1L]], numbers[[2L]], incomparables = NA)
  }
}

# Readers turn the header "New York" into New.York or new_york, and 01001 into X01001 or _1001.
# This gives the position in `ids` of each name, or NULL unless they match one to one.
match_header <- function(names, ids) {
  ascii <- function(text) name_key(iconv(valid_text(text), "UTF-8", "ASCII//TRANSLIT", ""))
  by_key <- function(key, names) {
    if (!anyDuplicated(key(ids))) match(key(names), key(ids)) else NA
  }
  prefixes <- unique(sub("[0-9].*", "", names))
  attempts <- list(
    function() match(names, ids),
    function() match(names, make.names(valid_text(ids), unique = TRUE)),
    function() by_key(name_key, names),
    function() by_key(ascii, names),
    function() by_key(name_key, sub("^[Xx_]([0-9])", "\\1", names)),
    function() by_key(name_key, sub("^[[:alpha:]]*[._]", "", names)),
    function() if (length(prefixes) == 1L) match_numbers(sub("^[^0-9]*", "", names), ids)
  )
  for (attempt in attempts) {
    found <- attempt()
    if (length(found) == length(names) && is_one_to_one(found)) {
      return(found)
    }
  }
  NULL
}
