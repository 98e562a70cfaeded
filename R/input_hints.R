# Names and labels that a person would read as one.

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

# A sentence that starts with a space, or NULL if no column has such a name.
absent_column_hint <- function(wanted, data) {
  names <- names(data_columns(data))
  similar <- valid_text(names)[match(name_key(wanted), name_key(names))]
  if (!all(is.na(similar))) {
    columns <- lapply(list(wanted, similar), function(own) {
      enumerate(backtick(own[!is.na(similar)]))
    })
    sprintf(" For %s, did you mean the column %s?", columns[[1L]], columns[[2L]])
  }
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
