# The model matrix of a model frame.

# A factor with more levels is absorbed, where its coefficients are not wanted.
most_dummies <- 100L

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

# The terms that are one factor of many levels, and in no interaction.
large_factors <- function(frame) {
  uses <- attr(attr(frame, "terms"), "factors") > 0L
  alone <- function(term) {
    variable <- which(uses[, term])
    values <- frame[[variable[1L]]]
    length(variable) == 1L &&
      sum(uses[variable, ]) == 1L &&
      (is.factor(values) || is.character(values)) &&
      length(unique(values)) > most_dummies
  }
  terms <- Filter(alone, seq_len(NCOL(uses) * (length(uses) > 0L)))
  stats::setNames(terms, names(frame)[vapply(terms, function(term) which(uses[, term]), 0L)])
}

# The model matrix without the intercept and the `absorbed` terms, which the effects stand for.
matrix_beside_effects <- function(frame, contrasts, absorbed) {
  terms <- attr(frame, "terms")
  kept <- setdiff(seq_along(labels(terms)), absorbed)
  right <- joined(c(1, lapply(term_variables(terms)[kept], joined, ":")))
  reduced <- formula_of(right, env = environment(terms))
  frame <- frame[setdiff(names(frame), names(absorbed))]
  attr(frame, "terms") <- stats::terms(reduced, keep.order = TRUE)
  x <- design_matrix(frame, contrasts[intersect(names(contrasts), names(frame))])
  structure(
    x[, -1L, drop = FALSE],
    assign = kept[attr(x, "assign")[-1L]],
    contrasts = attr(x, "contrasts"),
    xlevels = attr(x, "xlevels")
  )
}

# The excluded instruments, from their model frame.
instrument_matrix <- function(frame, constant = FALSE) {
  Map(check_text, frame, names(frame))
  z <- design_matrix(frame)
  z[, constant | attr(z, "assign") > 0L, drop = FALSE]
}
