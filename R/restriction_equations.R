# A hypothesis as the matrix and the right side of its restrictions.

restriction_system <- function(hypothesis, rhs, fit) {
  names <- names(fit$coefficients)
  if (is.character(hypothesis) && length(hypothesis) > 0L) {
    rows_of <- function(text) whole_term_rows(text, fit) %||% parse_restriction(text, names)
    rows <- do.call(rbind, lapply(hypothesis, rows_of))
    return(list(matrix = rows[, -1L, drop = FALSE], rhs = -rows[, 1L]))
  }
  if (!are_numbers(hypothesis, -Inf, Inf) || ncol(rbind(hypothesis)) != length(names)) {
    refuse_argument(
      "hypothesis",
      paste("equations, or a matrix of", length(names), "columns"),
      hypothesis
    )
  }
  matrix <- rbind(hypothesis)
  if (!length(check_numbers(rhs)) %in% c(1L, nrow(matrix))) {
    refuse_argument("rhs", "one number for each restriction", rhs)
  }
  list(matrix = matrix, rhs = rhs)
}

# For a term that is not itself a coefficient, a row for each of its estimated coefficients.
whole_term_rows <- function(text, fit) {
  names <- names(fit$coefficients)
  term <- if (!is.null(fit$terms)) match_terms(text, labels(fit$terms)) else NA
  if (is.na(term) || !is.na(match_terms(text, names))) {
    return(NULL)
  }
  fit$lags <- NULL
  x <- stats::model.matrix(fit)
  columns <- colnames(x)[attr(x, "assign") == term]
  chosen <- which(names %in% c(columns, paste0("lag.", columns)) & !is.na(fit$coefficients))
  if (length(chosen) == 0L) {
    refuse(
      "bad_argument",
      "`hypothesis` names `",
      text,
      "`, which is absorbed or aliased, and has no coefficient to test."
    )
  }
  cbind(0, outer(chosen, seq_along(names), `==`))
}

# The constant, then the multiple of each coefficient, in left side less right side.
parse_restriction <- function(text, names) {
  fail <- function(...) {
    refuse(
      "bad_argument",
      "`hypothesis` \"",
      text,
      "\" is not a linear equation in ",
      enumerate(backtick(names)),
      "."
    )
  }
  constant <- function(form) if (all(form[-1L] == 0)) form[1L] else fail()
  walk <- function(node) {
    named <- seq_along(names) %in% match_terms(deparse1(node), names)
    if (any(named) || is.numeric(node)) {
      return(c(if (any(named)) 0 else node, named))
    }
    if (!is.call(node) || !is.name(node[[1L]])) {
      fail()
    }
    sides <- lapply(as.list(node)[-1L], walk)
    if (length(sides) == 1L) {
      sides <- c(list(0), sides)
    }
    switch(
      as.character(node[[1L]]),
      `+` = ,
      `(` = sides[[1L]] + sides[[2L]],
      `-` = ,
      `=` = ,
      `==` = sides[[1L]] - sides[[2L]],
      `*` = if (all(sides[[1L]][-1L] == 0)) {
        sides[[1L]][1L] * sides[[2L]]
      } else {
        sides[[1L]] * constant(sides[[2L]])
      },
      `/` = sides[[1L]] / constant(sides[[2L]]),
      fail()
    )
  }
  whole <- match_terms(text, names)
  form <- if (is.na(whole)) {
    walk(tryCatch(str2lang(quote_odd_names(text, names)), error = fail))
  } else {
    c(0, seq_along(names) == whole)
  }
  if (all(is.finite(form))) form else fail()
}

# Names such as factor(g)2 and poly(x, 2)1 are not R code, and need backticks before parsing.
quote_odd_names <- function(text, names) {
  odd <- names[vapply(
    names,
    function(name) is.null(tryCatch(str2lang(name), error = function(failure) NULL)),
    NA
  )]
  if (length(odd) == 0L || is.na(text)) {
    return(text)
  }
  characters <- strsplit(gsub("[`[:space:]]", "", odd[order(-nchar(odd))]), "")
  spaced <- vapply(characters, function(each) paste0("\\Q", each, "\\E", collapse = "[\\s`]*"), "")
  found <- gregexpr(
    paste0("`?(?<![[:alnum:]._])(", paste(spaced, collapse = "|"), ")(?![[:alnum:]._])`?"),
    text,
    perl = TRUE
  )
  regmatches(text, found) <- lapply(regmatches(text, found), function(name) {
    sprintf("`%s`", gsub("`", "", name))
  })
  text
}
