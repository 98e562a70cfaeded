# Strips what readers and packages wrap around numbers, and leaves the rest to model.frame().
plain_column <- function(x) {
  if (inherits(x, "integer64")) {
    require_package("bit64", "to read 64-bit integers")
    return(as.double(x))
  }
  if (inherits(x, c("haven_labelled", "labelled", "units", "pseries", "ts")) && !is.factor(x)) {
    # SPSS files declare missing codes, which only the class knows about.
    absent <- is.na(x)
    attributes(x) <- if (is.matrix(x)) attributes(x)[c("dim", "dimnames")]
    x[absent] <- NA
  }
  if (length(dim(x)) == 1L) {
    x <- as.vector(x)
  }
  x
}

plain_data <- function(data, variables) {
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
  columns <- lapply(unclass(data)[wanted], plain_column)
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
  # Labels in a broken encoding are still labels, and must not stop the patterns below.
  values <- iconv(
    enc2utf8(if (is.factor(x)) levels(x) else unique(x[!is.na(x)])),
    "UTF-8",
    "UTF-8",
    "?"
  )
  bare <- gsub("[$%\u20ac\u00a3\u00a0]", "", gsub("\u2212", "-", values))
  comma <- grepl("^[-+]?[0-9][0-9. ]*,[0-9,.]+([eE][-+]?[0-9]+)?$", trimws(bare))
  number <- comma | (is.character(x) & grepl("^[-+]?[0-9.]*[0-9]([eE][-+]?[0-9]+)?$", trimws(bare)))
  if (sum(number) > length(values) / 2) {
    refuse(
      "numbers_as_text",
      "`",
      name,
      "` holds numbers stored as text, such as \"",
      c(values[comma], values[number])[1L],
      "\". ",
      if (any(comma)) "If that is a decimal comma, read the file with `dec = \",\"`. ",
      if (!all(number)) paste0("It also holds \"", values[!number][1L], "\", which is no number. "),
      "Convert it with as.numeric(), or with factor() if the values are categories."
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
