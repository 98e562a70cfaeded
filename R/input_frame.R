# The model frame of a formula, a fitted lm or a bare vector, with missing values still in it.
source_frame <- function(formula, data, label, exclude = NULL) {
  if (inherits(formula, "lm")) {
    return(frame_of_lm(formula))
  }
  if (is.character(formula) && length(formula) == 1L && grepl("~", formula)) {
    formula <- stats::as.formula(formula, env = globalenv())
  }
  if (!inherits(formula, "formula")) {
    return(frame_of_vector(formula, label))
  }
  if (length(formula) != 3L) {
    refuse("bad_formula", "`formula` needs a left side. To test one variable, write `z ~ 1`.")
  }
  evaluate_formula(formula, data, "formula", exclude)
}

evaluate_formula <- function(formula, data, name, exclude = NULL) {
  variables <- all.vars(formula)
  columns <- plain_data(data, variables)
  if (is.list(columns)) {
    columns[setdiff(exclude, variables)] <- NULL
  }
  frame <- tryCatch(
    stats::model.frame(formula, columns, na.action = stats::na.pass),
    error = function(failure) {
      if (is.list(columns)) {
        Map(check_text, columns, names(columns))
      }
      refuse("bad_formula", "`", name, "` could not be evaluated: ", conditionMessage(failure), ".")
    }
  )
  wrapped <- vapply(frame, function(x) is.object(x) || is.array(x), NA)
  frame[wrapped] <- lapply(frame[wrapped], plain_column)
  attr(frame, "named_rows") <- is.data.frame(columns) && .row_names_info(columns) > 0L
  frame
}

frame_of_vector <- function(x, label) {
  if (!is.atomic(x) || is.null(x) || NCOL(x) != 1L || length(dim(x)) > 2L) {
    refuse_argument("formula", "a formula, a numeric vector or a fitted lm", x)
  }
  if (nchar(label) > 60L) {
    label <- "x"
  }
  columns <- structure(list(x), names = label)
  frame <- evaluate_formula(stats::reformulate("1", as.name(label), env = baseenv()), columns, "x")
  attr(frame, "named_rows") <- !is.null(names(x))
  frame
}

frame_of_lm <- function(fit) {
  if (inherits(fit, c("glm", "rlm")) || !is.null(fit$weights)) {
    refuse(
      "bad_formula",
      "`formula` is a weighted or generalised fit, but the methods are for ",
      "ordinary least squares. Pass an unweighted lm, or the formula and data."
    )
  }
  frame <- stats::model.frame(fit)
  frame[] <- lapply(frame, plain_column)
  omitted <- fit$na.action
  if (!is.null(omitted)) {
    # Put the rows back as missing, so that they leave the weights by the usual route.
    rows <- match(
      seq_len(nrow(frame) + length(omitted)),
      seq_len(nrow(frame) + length(omitted))[-omitted]
    )
    labels <- replace(rownames(frame)[rows], omitted, names(omitted) %||% omitted)
    frame <- frame[rows, , drop = FALSE]
    rownames(frame) <- make.unique(labels)
  }
  named <- !identical(rownames(frame), as.character(seq_len(nrow(frame))))
  structure(
    frame,
    named_rows = named,
    contrasts = fit$contrasts,
    fit_na_action = if (!is.null(omitted)) paste0("na.", class(omitted))
  )
}

# A value per row given as a column name, a one-sided formula, or the values themselves.
row_values <- function(value, data, rows, name) {
  if (inherits(value, "formula")) {
    if (length(value) != 2L) {
      refuse_argument(name, "a one-sided formula such as `~ z`", value)
    }
    value <- evaluate_formula(value, data, name)
  } else if (is.character(value) && length(value) == 1L && rows != 1L) {
    column <- plain_data(data, value)[[value]]
    if (is.null(column)) {
      refuse("bad_argument", "`", name, "` is \"", value, "\", which is not a column of `data`.")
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
  plain_column(value)
}

take_rows <- function(x, rows) {
  if (length(rows) == NROW(x) && !is.unsorted(rows)) {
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
