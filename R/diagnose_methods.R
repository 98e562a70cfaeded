print_diagnosis <- function(x, columns) {
  cat("\n\tSpatial unit root diagnosis\n\n")
  say("Model: ", x$formula)
  say(describe_map(x))
  cat("\n")
  table <- x$table[c(setdiff(intersect(names(x$table), columns), "verdict"), "verdict")]
  for (name in names(table)[vapply(table, is.numeric, NA)]) {
    formatter <- if (name == "rho") format_rho else if (endsWith(name, "_p")) format_p
    table[[name]] <- if (is.null(formatter)) sprintf("%.2f", table[[name]]) else formatter(table[[name]])
  }
  print(table, row.names = FALSE)
  cat("\n")
  say(
    "Null hypotheses: no autocorrelation (lme); a unit root (dlme, wald, lowfreq). Verdicts at the ",
    percent(x$level), " level, from ", count_of(x$nsim, paste(x$errors, "draw")), "."
  )
  for (note in x$notes) say(note)
  cat("\n")
  say(x$conclusion)
  invisible(x)
}

#' @export
print.spatialroots_diagnosis <- function(x, ...) {
  print_diagnosis(x, c("term", "rho", "verdict", grep("_p$", names(x$table), value = TRUE)))
}

#' @export
summary.spatialroots_diagnosis <- function(object, ...) {
  structure(object, class = c("summary.spatialroots_diagnosis", class(object)))
}

#' @export
print.summary.spatialroots_diagnosis <- function(x, ...) print_diagnosis(x, names(x$table))

#' @export
as.data.frame.spatialroots_diagnosis <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @export
tidy.spatialroots_diagnosis <- function(x, ...) x$table

#' @export
plot.spatialroots_diagnosis <- function(x, terms = NULL, ...) {
  terms <- terms %||% names(x$draws)
  if (!is.character(terms) || !all(terms %in% names(x$draws))) {
    refuse_argument("terms", paste("among", enumerate(dQuote(names(x$draws), FALSE))), terms)
  }
  with_panels(min(length(terms), 4L), 4L, for (term in terms) plot_term(x, term, ...))
  invisible(x)
}

plot_term <- function(x, term, ...) {
  weights <- x$inputs$weights
  draws <- x$draws[[term]]
  null <- twostep_null(weights, if (term == "(residuals)") x$inputs$x else intercept_matrix(x$n))
  plot_null(null$lme, draws$z[1L], term, "LME root; null: white noise", ...)
  plot_null(null$dlme, draws$z[2L], term, "DLME root; null: unit root", ...)
  row <- x$table[match(term, x$table$term), ]
  plot_null(wald_null(weights, draws$rho), row$wald, term, "Wald; null: unit root", ...)
  plot_null(draws$lowfreq, row$lowfreq, term, "Low frequency; null: unit root", ...)
}
