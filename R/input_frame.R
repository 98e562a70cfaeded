# The model frame of a formula, a fitted lm or a bare vector, with missing values still in it.
source_frame <- function(formula, data, label, exclude = NULL) {
  if (inherits(formula, "lm")) {
    return(frame_of_lm(formula))
  }
  if (inherits(formula, c("merMod", "gam", "coxph", "polr"))) {
    refuse_generalised()
  }
  if (!inherits(formula, "formula")) {
    return(frame_of_vector(formula, label))
  }
  if (inherits(formula, "Formula")) {
    formula <- stats::formula(formula)
  }
  if (length(formula) != 3L) {
    refuse("bad_formula", "`formula` needs a left side. To test one variable, write `z ~ 1`.")
  }
  evaluate_formula(formula, data, "formula", exclude)
}

frame_of_vector <- function(x, label) {
  if (!is.atomic(x) || is.null(x) || NCOL(x) != 1L || length(dim(x)) > 2L) {
    refuse_argument("formula", "a formula, a numeric vector or a fitted linear model", x)
  }
  if (nchar(label) > 60L) {
    label <- "x"
  }
  columns <- structure(list(x), names = label)
  frame <- evaluate_formula(stats::reformulate("1", as.name(label), env = baseenv()), columns, "x")
  attr(frame, "named_rows") <- !is.null(names(x))
  frame
}

# A value per row given as a column name, a one-sided formula, or the values themselves.
row_values <- function(value, data, rows, name) {
  plain_column(raw_row_values(value, data, rows, name))
}

# The same for ids and groups, which are labels even when they are made of digits.
row_keys <- function(value, data, rows, name) {
  named <- column_name(value)
  value <- raw_row_values(if (isTRUE(named %in% names(data))) named else value, data, rows, name)
  if (is.data.frame(value) && ncol(value) == 1L) {
    value <- value[[1L]]
  }
  if (name == "id" && NCOL(value) != 1L) {
    refuse_argument(name, "one column", value)
  }
  keys <- key_column(value)
  check_not_empty(keys, named %||% name)
  keys
}

raw_row_values <- function(value, data, rows, name) {
  if (inherits(value, "formula")) {
    if (length(value) != 2L) {
      refuse_argument(name, "a one-sided formula such as `~ z`", value)
    }
    value <- evaluate_formula(value, data, name)
  } else if (is.character(value) && length(value) == 1L && rows != 1L) {
    column <- plain_data(data, value, identity)[[value]]
    if (is.null(column)) {
      refuse(
        "bad_argument",
        "`",
        name,
        "` is \"",
        value,
        "\", which is not a column of `data`.",
        absent_column_hint(value, data)
      )
    }
    value <- column
  } else if (!is.atomic(value)) {
    refuse_argument(name, "the name of a column, or a vector", value)
  }
  if (NROW(value) != rows) {
    refuse(
      "size_mismatch",
      "`",
      name,
      "` has ",
      count_of(NROW(value), "value"),
      " but the data have ",
      count_of(rows, "row"),
      ". Give one value per row."
    )
  }
  value
}

take_rows <- function(x, rows) {
  if (length(rows) == NROW(x) && !is.unsorted(rows, strictly = TRUE)) {
    x
  } else if (length(dim(x)) == 2L) {
    x[rows, , drop = FALSE]
  } else {
    x[rows]
  }
}

design_matrix <- function(frame, contrasts = NULL) {
  terms <- attr(frame, "terms")
  width <- rep(1, ncol(frame))
  for (j in seq_along(frame)) {
    if (is.character(frame[[j]]) || is.factor(frame[[j]])) {
      frame[[j]] <- used_levels(frame[[j]], names(frame)[j])
      width[j] <- nlevels(frame[[j]])
    }
  }
  in_term <- attr(terms, "factors") > 0L
  if (length(in_term) > 0L) {
    columns <- sum(exp(crossprod(in_term, log(width[seq_len(nrow(in_term))]))))
    check_memory(8 * columns * nrow(frame), "the model matrix")
  }
  x <- tryCatch(
    stats::model.matrix(terms, frame, contrasts.arg = contrasts),
    error = function(failure) {
      refuse("bad_formula", "No model matrix could be built: ", conditionMessage(failure), ".")
    }
  )
  dimnames(x) <- list(NULL, colnames(x))
  attr(x, "xlevels") <- lapply(Filter(is.factor, frame), levels)
  x
}

used_levels <- function(x, name) {
  if (!is.factor(x) || any(tabulate(x, nlevels(x)) == 0L)) {
    x <- factor(x)
  }
  if (nlevels(x) < 2L) {
    refuse("constant_variable", "`", name, "` is constant: it has one level. Leave it out.")
  }
  x
}
