# Sentences that explain a refusal by the way in which a file was read. Each starts with a space,
# or is NULL when the data show no such cause.

# Text in a broken encoding must not stop a pattern.
valid_text <- function(text) iconv(enc2utf8(as.character(text)), "UTF-8", "UTF-8", "?")

# What is left of a name when case, spaces and punctuation do not count.
name_key <- function(names) gsub("[^[:alnum:]]", "", tolower(valid_text(names)))

trim_spaces <- function(text) trimws(text, whitespace = "[\\h\\v]")

data_columns <- function(data) {
  if (is.list(data) || is.matrix(data) || isS4(data)) {
    Filter(function(x) is.atomic(x) && !is.matrix(x), as.list(plain_data(data, ".", identity)))
  }
}

absent_column_hint <- function(wanted, data) {
  columns <- data_columns(data)
  if (length(wanted) == 0L || length(columns) == 0L) {
    return(NULL)
  }
  names <- valid_text(names(columns))
  # A byte-order mark ends up in front of the first name.
  unmarked <- sub("^(X\\.U\\.FEFF\\.|X\\.\\.\\.|\u00ef\\.\\.|\u00ef\u00bb\u00bf)", "", names)
  similar <- match(name_key(wanted), name_key(unmarked))
  top <- first_cells(columns, data)
  if (!all(is.na(similar))) {
    at <- which(!is.na(similar))
    paste0(
      " For ",
      enumerate(backtick(wanted[at])),
      ", did you mean the column ",
      enumerate(backtick(names[similar[at]])),
      "?"
    )
  } else if (any(name_key(wanted) %in% name_key(unlist(strsplit(top, "[;\t|,]"))))) {
    paste(
      " The name stands in a row of `data`, so a title or a blank line may have been read as the",
      "header. Read the file again with `skip`, or with `header = TRUE`."
    )
  } else if (
    all(length(columns) == 1L, any(grepl("[;\t|, ]", top)), grepl("[^[:alnum:]]", names))
  ) {
    paste0(
      " `data` has only one column, `",
      names,
      "`, so the file was probably read with the wrong separator. Set `sep`, or use read.csv2()."
    )
  }
}

# The text in the first rows. read.table() may have made some of it into row names.
first_cells <- function(columns, data) {
  text <- Filter(function(x) is.character(x) || is.factor(x), columns)
  if (is.data.frame(data) && .row_names_info(data) > 0L) {
    text <- c(text, list(rownames(data)))
  }
  valid_text(unlist(lapply(text, function(x) as.character(utils::head(x, 20L)))))
}

# Rows that spreadsheets add to a table. `rows$frame` holds the variables of a typed model.
spare_rows_hint <- function(rows, data) {
  frame <- rows$frame
  if (is.null(frame)) {
    return(NULL)
  }
  columns <- Filter(function(x) length(x) == nrow(frame), data_columns(data))
  text <- lapply(Filter(function(x) is.character(x) || is.factor(x), columns), valid_text)
  labels <- attr(frame, "row.names")
  blank <- Reduce(
    `&`,
    lapply(frame, function(x) {
      if (is.matrix(x)) {
        is.na(x[, 1L])
      } else if (is.numeric(x)) {
        is.na(x)
      } else {
        x %in% c(NA, "")
      }
    })
  )
  named_total <- lapply(c(text, list(valid_text(labels))), is_total_label)
  total <- Reduce(`|`, named_total) | seq_along(labels) %in% summing_row(c(columns, frame))
  found <- c(
    if (any(blank)) about_rows(labels[blank], "is blank", "are blank"),
    if (any(total)) about_rows(labels[total], "looks like a total", "look like totals")
  )
  if (length(found) > 0L) paste0(" In the data, ", enumerate(found), ": remove such rows.")
}

about_rows <- function(rows, one, several) {
  if (length(rows) == 1L) paste("row", rows, one) else paste("rows", enumerate(rows), several)
}

is_total_label <- function(text) {
  pattern <- "^\\W*((grand |sub-?)?totals?|totale|sum|summe|(ins)?gesamt|average|mean)\\b"
  grepl(pattern, text, ignore.case = TRUE)
}

# The row, if any, that holds the sum of the others in some column.
summing_row <- function(columns) {
  unlist(lapply(Filter(function(x) is.numeric(x) && !is.matrix(x), columns), function(x) {
    x <- as.double(unclass(x))
    half <- sum(x, na.rm = TRUE) / 2
    if (length(unique(x)) > 4L) which(abs(x - half) < 1e-7 * abs(half))
  }))
}

# Pairs of distinct labels that a person would read as one.
similar_labels <- function(labels) {
  labels <- valid_text(labels[!is.na(labels)])
  key <- tolower(trim_spaces(labels))
  again <- utils::head(which(duplicated(key)), 3L)
  if (length(again) > 0L) {
    pairs <- paste0("\"", labels[match(key[again], key)], "\" and \"", labels[again], "\"")
    paste("labels that differ only by case or outer spaces:", paste(pairs, collapse = "; "))
  }
}

check_labels <- function(x, name) {
  if (is.character(x) || is.factor(x)) {
    found <- similar_labels(if (is.factor(x)) levels(x)[tabulate(x) > 0L] else unique(x))
    if (!is.null(found)) {
      caution(
        "similar_labels",
        "`",
        name,
        "` has ",
        found,
        ". They count as different groups; if they are not, clean them with trimws() and tolower()."
      )
    }
  }
}
