# A column as a formula may see it: with its units and labels, but without the codes that SPSS
# declares missing. Those are read from the attributes, since haven need not be loaded.
ready_column <- function(x) {
  if (inherits(x, "integer64")) {
    require_package("bit64", "to read 64-bit integers")
    # Its warning is about digits beyond the sixteenth, which matter only in ids.
    return(suppressWarnings(as.double(x)))
  }
  codes <- attr(x, "na_values", exact = TRUE)
  limits <- attr(x, "na_range", exact = TRUE)
  if (!is.factor(x) && (!is.null(codes) || !is.null(limits))) {
    values <- as.vector(unclass(x))
    in_range <- if (is.null(limits)) FALSE else values >= limits[1L] & values <= limits[2L]
    values[which(values %in% codes | in_range)] <- NA
    x <- `attributes<-`(values, attributes(x))
  }
  if (length(dim(x)) == 1L) as.vector(x) else x
}

# Strips what readers and packages wrap around numbers, and leaves the rest to model.frame().
plain_column <- function(x) {
  x <- ready_column(x)
  wrappers <- c("haven_labelled", "labelled", "units", "pseries", "ts")
  if (inherits(x, wrappers) && !inherits(x, c("factor", "Date", "POSIXct"))) {
    attributes(x) <- if (is.matrix(x)) attributes(x)[c("dim", "dimnames")]
  }
  x
}

# Ids keep all their digits.
key_column <- function(x) {
  numbers <- plain_column(x)
  long <- inherits(x, "integer64") && any(abs(numbers) >= 2^53, na.rm = TRUE)
  if (long) as.character(x) else numbers
}

plain_data <- function(data, variables, convert = plain_column) {
  if (is.null(data) || is.environment(data)) {
    return(data)
  }
  if (inherits(data, "Spatial") && methods::.hasSlot(data, "data")) {
    data <- data@data
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.list(data) || inherits(data, c("nb", "listw"))) {
    refuse_argument("data", "a data frame", data)
  }
  wanted <- if ("." %in% variables) names(data) else intersect(names(data), variables)
  wanted <- setdiff(wanted, attr(data, "sf_column"))
  columns <- lapply(unclass(data)[wanted], convert)
  if (!is.data.frame(data)) {
    return(columns)
  }
  structure(columns, row.names = .row_names_info(data, 0L), class = "data.frame")
}

# Text is a factor, as in lm(), unless it is mostly numbers: then a reader has failed.
check_text <- function(x, name) {
  if (!is.character(x) && !is.factor(x)) {
    return(invisible())
  }
  values <- valid_text(if (is.factor(x)) levels(x) else unique(x[!is.na(x)]))
  bare <- gsub("[$%\u20ac\u00a3\u00a0]", "", gsub("\u2212", "-", values))
  comma <- grepl("^[-+]?[0-9][0-9. ]*,[0-9,.]+([eE][-+]?[0-9]+)?$", trimws(bare))
  number <- comma | (is.character(x) & grepl("^[-+]?[0-9.]*[0-9]([eE][-+]?[0-9]+)?$", trimws(bare)))
  if (sum(number) > length(values) / 2) {
    refuse(
      "numbers_as_text",
      "`",
      name,
      "` holds numbers stored as text, such as \"",
      c(values[is.na(suppressWarnings(as.double(values)))], values)[1L],
      "\". ",
      "Read it as numbers, or wrap it in factor() if the values are categories."
    )
  }
}

check_finite <- function(x, name, labels) {
  if (!is.double(x)) {
    return(invisible())
  }
  size <- max(abs(unclass(x)), 0, na.rm = TRUE)
  if (is.infinite(size)) {
    rows <- unique((which(is.infinite(x)) - 1L) %% NROW(x) + 1L)
    refuse(
      "infinite_values",
      "`",
      name,
      "` is infinite (Inf) in row ",
      enumerate(labels[rows]),
      ". A log of 0 is the usual cause. Change those values, or set them to NA to drop the rows."
    )
  }
  if (size > 1e60 || (size > 0 && size < 1e-60)) {
    refuse(
      "extreme_values",
      "`",
      name,
      "` has values of size ",
      format(size, digits = 2L),
      ", too extreme to square safely. Rescale it."
    )
  }
}

check_not_empty <- function(x, name) {
  if (length(x) > 0L && anyNA(x) && all(is.na(x))) {
    refuse(
      "too_few_rows",
      "`",
      name,
      "` is missing (NA) in every row, so no complete rows are left. Check how it was read or ",
      "merged, or leave it out."
    )
  }
}

check_varies <- function(x, name) {
  limits <- range(x)
  if (limits[2L] - limits[1L] <= 1e-13 * max(abs(limits))) {
    refuse(
      "constant_variable",
      "`",
      name,
      "` is constant, at ",
      format(x[1L]),
      ", so it has no ",
      "spatial pattern. Leave it out or use a variable that varies."
    )
  }
}

numeric_column <- function(x, name) {
  if ((!is.numeric(x) && !is.logical(x)) || NCOL(x) != 1L) {
    refuse(
      "bad_response",
      "`",
      name,
      "` must be one numeric variable, not ",
      if (is.factor(x)) "a factor" else describe_value(x),
      "."
    )
  }
  as.double(x)
}
