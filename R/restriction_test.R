#' Wald test of linear restrictions
#'
#' Tests \eqn{R \theta = r} on the coefficients of a fit, by the chi-squared distribution with one
#' degree of freedom per restriction. After [fit_sem()] the test stays valid next to the unit root,
#' unlike that of OLS (Baltagi and Shu 2024, section 4.3). It cannot test the root itself: use
#' [root_wald_test()] for that.
#'
#' @param fit A fitted model of this package.
#' @param hypothesis Equations in the names of the coefficients, such as `"INC = 2 * HOVAL"`; a
#'   bare expression is set to 0. Or the matrix \eqn{R}, with a column per coefficient.
#' @param rhs The vector \eqn{r}, when `hypothesis` is a matrix.
#' @inheritParams diagnose_roots
#' @return An `htest`; see [test_methods].
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' restriction_test(fit, "INC = HOVAL")
#' restriction_test(fit, c("INC", "HOVAL"))
#' @export
restriction_test <- function(fit, hypothesis, rhs = 0, level = 0.05, ...) {
  check_dots(...)
  check_fit(fit)
  level <- check_significance(level)
  check_normal_inference(fit, "restriction_test()")
  if (missing(hypothesis)) {
    hypothesis <- NULL
  }
  if (is.character(hypothesis) && !missing(rhs)) {
    refuse_unused("rhs", "the equations have their own")
  }
  system <- restriction_system(hypothesis, rhs, names(fit$coefficients))
  statistic <- restriction_statistic(fit, system$matrix, system$rhs)
  p_value <- stats::pchisq(statistic, nrow(system$matrix), lower.tail = FALSE)
  fields <- list(
    statistic = c(Wald = statistic),
    parameter = c(df = nrow(system$matrix)),
    p.value = p_value,
    method = "Wald test of linear restrictions",
    data.name = if (is.character(hypothesis)) toString(hypothesis) else "a matrix of restrictions",
    conclusion = paste0(
      "At the ",
      percent(level),
      " level the restrictions are ",
      if (p_value <= level) {
        "rejected: keep the model as it is."
      } else {
        "not rejected: you may impose them."
      }
    )
  )
  test_on_fit(fields, fit)
}

test_on_fit <- function(fields, fit, class = NULL) {
  map <- unclass(fit)[intersect(map_field_names, names(fit))]
  structure(c(fields, map), class = c(class, "spatialroots_test", "htest"))
}

restriction_statistic <- function(fit, matrix, rhs) {
  used <- colSums(matrix != 0) > 0L
  errors <- standard_errors(fit)[used]
  if (anyNA(errors)) {
    refuse(
      "bad_argument",
      "`hypothesis` involves ",
      enumerate(backtick(names(errors)[is.na(errors)])),
      ", which has no standard error."
    )
  }
  matrix <- matrix[, used, drop = FALSE]
  if (qr(t(matrix) * errors, tol = 1e-12)$rank < nrow(matrix)) {
    refuse("bad_argument", "`hypothesis` has empty or redundant restrictions. State each one once.")
  }
  covariance <- matrix %*% fit$vcov[used, used] %*% t(matrix)
  miss <- (drop(matrix %*% fit$coefficients[used]) - rhs) / sqrt(diag(covariance))
  sum(miss * solve(stats::cov2cor(covariance), miss, tol = 0))
}

restriction_system <- function(hypothesis, rhs, names) {
  if (is.character(hypothesis) && length(hypothesis) > 0L) {
    rows <- do.call(rbind, lapply(hypothesis, parse_restriction, names))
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
