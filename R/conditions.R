# Every condition has the class spatialroots_<kind>, so scripts can catch one cause at a time.

condition_of <- function(type, kind, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0("spatialroots_", c(kind, type)), type, "condition")
  )
}

refuse <- function(kind, ...) stop(condition_of("error", kind, ...))

caution <- function(kind, ...) warning(condition_of("warning", kind, ...))

inform <- function(kind, ...) message(condition_of("message", kind, ..., "\n"))

# "a, b, c and 4 more"
enumerate <- function(items, most = 10L) {
  count <- length(items)
  if (count > most) {
    return(paste(paste(items[seq_len(most)], collapse = ", "), "and", count - most, "more"))
  }
  if (count < 2L) {
    return(paste(items, collapse = ""))
  }
  paste(paste(items[-count], collapse = ", "), "and", items[count])
}

backtick <- function(names) paste0("`", names, "`")

count_of <- function(count, noun, plural = paste0(noun, "s")) {
  paste(format(count, big.mark = ",", scientific = FALSE), if (count == 1) noun else plural)
}

describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && !is.object(value) && length(value) %in% 1:4) {
    deparse1(as.vector(value))
  } else {
    paste0("an object of class ", class(value)[1L], " and length ", length(value))
  }
}

require_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    refuse("missing_package", "The package ", package, " is needed ", purpose, ". Install it.")
  }
}

is_time_limit <- function(failure) {
  texts <- gettext(c("reached elapsed time limit", "reached CPU time limit"), domain = "R")
  any(vapply(texts, grepl, NA, conditionMessage(failure), fixed = TRUE))
}

# R lifts a time limit once it has passed, so no handler may swallow that error.
or_null <- function(code) {
  tryCatch(code, error = function(failure) if (is_time_limit(failure)) stop(failure))
}
