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

match_ids <- function(weights, ids, name) {
  if (is.null(weights$ids)) {
    refuse(
      "bad_id",
      "`id` was given, but `",
      name,
      "` has no `region.id` or row names to match it to."
    )
  }
  rounded <- is.double(ids) && any(abs(unclass(ids)) > 2^53, na.rm = TRUE)
  rounding <- if (rounded) " Numbers this long lose their last digits: read the ids as text."
  ids <- id_text(ids)
  if (!is_one_to_one(ids)) {
    refuse(
      "bad_id",
      "`id` must name each row once, but these values are missing or repeated: ",
      enumerate(unique(ids[is.na(ids) | duplicated(ids)])),
      ".",
      rounding
    )
  }
  rows <- match_units(weights, ids)
  if (!is_one_to_one(rows)) {
    only_data <- ids[-c(length(ids) + 1L, rows[!is.na(rows)])]
    only_map <- id_text(weights$ids)[is.na(rows) | duplicated(rows)]
    similar <- similar_labels(unique(c(only_data, only_map)))
    refuse(
      "bad_id",
      "`id` does not match the `region.id` of `",
      name,
      "`. Only in the data: ",
      enumerate(only_data, 5L),
      ". Only in `",
      name,
      "`, or repeated there: ",
      enumerate(only_map, 5L),
      ". Use the column that the weights were built from.",
      if (!is.null(similar)) paste0(" There are ", similar, "."),
      rounding
    )
  }
  rows
}

# The position in `ids`, which is text, of each unit of the weights.
match_units <- function(weights, ids) {
  codes <- id_text(weights$ids)
  exact <- match(codes, ids)
  if (!anyNA(exact)) {
    return(exact)
  }
  loose <- if (isTRUE(weights$header_ids)) match_header(codes, ids) else match_numbers(codes, ids)
  if (is.null(loose)) {
    return(exact)
  }
  first <- which(is.na(exact))[1L]
  inform(
    if (isTRUE(weights$header_ids)) "header_ids" else "numeric_ids",
    "The ids were matched ",
    if (isTRUE(weights$header_ids)) "to the column names of the weights" else "as numbers",
    ": \"",
    ids[loose[first]],
    "\" to \"",
    codes[first],
    "\", and so on."
  )
  loose
}

# Codes such as "01001" lose their zeros, or turn into "1e+05", when a reader takes them for
# numbers. If the text does not match and the numbers do, one to one, that is what happened.
match_numbers <- function(codes, ids) {
  numbers <- suppressWarnings(lapply(list(codes, ids), as.double))
  found <- match(numbers[[1L]], numbers[[2L]], incomparables = NA)
  if (is_one_to_one(found)) found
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
