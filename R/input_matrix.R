# Weights as a matrix, or as the table that a spreadsheet or a CSV file gives.

links_of_matrix <- function(x, name) {
  x <- weights_table(x, name)
  check_weights_matrix(x, name)
  n <- nrow(x)
  if (inherits(x, "Matrix")) {
    general <- methods::as(methods::as(x, "dMatrix"), "generalMatrix")
    by_row <- methods::as(Matrix::t(general), "CsparseMatrix")
    links <- list(from = rep.int(seq_len(n), diff(by_row@p)), to = by_row@i + 1L, weight = by_row@x)
  } else {
    check_memory(4 * length(x), paste0("reading the dense `", name, "`"))
    by_row <- t(unclass(x))
    at <- which(by_row != 0 | is.na(by_row))
    links <- list(from = (at - 1) %/% n + 1, to = (at - 1) %% n + 1, weight = as.double(by_row[at]))
  }
  links <- c(list(n = n), links, list(unweighted = FALSE, source = "a matrix"))
  with_matrix_ids(links, rownames(x), colnames(x), name)
}

# A matrix, in which a first column of ids has become the row names.
weights_table <- function(x, name) {
  if (inherits(x, "Matrix")) {
    return(x)
  }
  if (is.data.frame(x)) {
    x <- structure(lapply(x, key_column), row.names = .row_names_info(x, 0L), class = "data.frame")
  }
  check_no_header_row(x, name)
  at <- if (nrow(x) > 2L && ncol(x) == nrow(x) + 1L) {
    Find(function(column) could_be_ids(x[, column]), c(1L, ncol(x)))
  }
  if (!is.null(at)) {
    ids <- id_text(x[, at])
    inform(
      "id_column",
      "The ",
      if (at == 1L) "first" else "last",
      " column of `",
      name,
      "` was taken as the ids of its rows: ",
      enumerate(ids, 3L),
      "."
    )
    x <- `rownames<-`(x[, -at], ids)
  }
  if (is.data.frame(x)) {
    if (nrow(x) == ncol(x)) {
      Map(check_text, x, paste0(name, "$", names(x)))
    }
    x <- as.matrix(x)
  }
  x
}

# Numeric ids make a header look like a row of weights.
check_no_header_row <- function(x, name) {
  if (nrow(x) < 4L || nrow(x) != ncol(x) || isTRUE(x[1L, 1L] == 0) || !could_be_ids(x[-1L, 1L])) {
    return(invisible())
  }
  if (setequal(id_text(unlist(x[1L, -1L])), id_text(x[-1L, 1L]))) {
    refuse(
      "bad_weights",
      "The first row and the first column of `",
      name,
      "` hold ids, not weights. Read the file with `header = TRUE`."
    )
  }
}

could_be_ids <- function(x) is_one_to_one(x) && (!is.numeric(x) || all(x == trunc(x)))

check_weights_matrix <- function(x, name) {
  if (nrow(x) != ncol(x)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` must be a square matrix, but it has ",
      nrow(x),
      " rows and ",
      ncol(x),
      " columns.",
      table_shape_hint(nrow(x), ncol(x))
    )
  }
  if (is.matrix(x) && !is.numeric(x) && !is.logical(x)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` must be a numeric matrix, not of type ",
      typeof(x),
      ". A header read as a row, or ids left among the weights, are the usual causes."
    )
  }
}

table_shape_hint <- function(rows, columns) {
  if (columns == 1L) {
    " If it comes from a file, that may have been read with the wrong separator."
  } else if (columns <= 3L && rows > columns + 1L) {
    " If each row is one link, it needs two columns with the ids of its ends."
  } else if ((columns - rows) %in% 1:2) {
    paste(
      " Beside the weights there may be one column of ids, first or last, that names each row",
      "once. A file without a header needs `header = FALSE`."
    )
  } else if (rows > columns) {
    " Look for a header, a blank row or a total among the rows."
  }
}

# The ids come from the row names, or else from the header. Columns take the order of the rows.
with_matrix_ids <- function(links, rows, header, name) {
  links$ids <- rows
  if (is.null(header) || identical(rows, header)) {
    return(links)
  }
  if (is.null(rows)) {
    return(if (is_numbered(header, "V|\\.\\.\\.|Var")) links else with_header_ids(links, header))
  }
  if (is_numbered(header, "V|\\.\\.\\.|Var|X?")) {
    return(order_numbered_columns(links, rows, name))
  }
  order_named_columns(links, rows, header, name)
}

with_header_ids <- function(links, header) {
  utils::modifyList(links, list(ids = header, header_ids = TRUE))
}

is_numbered <- function(header, prefixes) {
  identical(sub(paste0("^(", prefixes, ")"), "", header), as.character(seq_along(header)))
}

# A header of 1 to n may be ids or a reader's invention. If the rows have those ids in another
# order, the links tell which.
order_numbered_columns <- function(links, rows, name) {
  position <- match(seq_len(links$n), suppressWarnings(as.double(rows)))
  if (anyNA(position) || reordering_gain(links, position) <= 0) {
    return(links)
  }
  order_columns(links, position, name)
}

order_named_columns <- function(links, rows, header, name) {
  position <- match_header(header, rows)
  # write.csv() numbers the rows, and those numbers are no ids even if the header has the same.
  if (!is.null(position) && !(counts_rows(rows) && reordering_gain(links, position) < 0)) {
    return(order_columns(links, position, name))
  }
  if (setequal(rows, seq_len(links$n))) {
    return(with_header_ids(links, header))
  }
  partial <- match(name_key(sub("^X([0-9])", "\\1", header)), name_key(rows))
  if (mean(!is.na(partial)) > 0.5 && any(partial != seq_along(partial), na.rm = TRUE)) {
    refuse(
      "bad_weights",
      "The columns of `",
      name,
      "` are not in the order of its rows, and no row is named as the column ",
      enumerate(header[is.na(partial) | duplicated(partial)], 5L),
      ". Give rows and columns the same ids."
    )
  }
  links
}

order_columns <- function(links, position, name) {
  if (!is.unsorted(position)) {
    return(links)
  }
  if (reordering_gain(links, position) <= 0) {
    refuse(
      "bad_weights",
      "By their names, the columns of `",
      name,
      "` are not in the order of its rows, but the weights look as if they were. Correct the ",
      "names, or sort the columns yourself."
    )
  }
  inform("column_order", "The columns of `", name, "` were put in the order of its rows.")
  links$to <- position[links$to]
  links
}

# Positive if moving the columns clears the diagonal, or else makes more of the links mutual.
reordering_gain <- function(links, position) {
  linked <- which(links$weight != 0)
  from <- as.double(links$from[linked])
  score <- function(to) {
    mean((to * links$n + from) %in% (from * links$n + to)) - 2 * any(from == to)
  }
  if (length(linked) == 0L) 0 else score(position[links$to[linked]]) - score(links$to[linked])
}
