print_diagnosis <- function(x, columns) {
  cat("\n\tSpatial unit root diagnosis\n\n")
  say("Model: ", x$formula)
  say(describe_map(x))
  cat("\n")
  weighted <- "wald" %in% names(x$table)
  verdicts <- intersect(c("twostep", "verdict", if (weighted) "distance_verdict"), columns)
  table <- x$table[intersect(
    c(setdiff(names(x$table), c(verdicts, "distance_verdict")), verdicts),
    intersect(columns, names(x$table))
  )]
  for (name in names(table)[vapply(table, is.numeric, NA)]) {
    formatter <- if (name == "rho") {
      format_rho
    } else if (endsWith(name, "_p")) {
      format_p
    }
    table[[name]] <- if (is.null(formatter)) {
      sprintf("%.2f", table[[name]])
    } else {
      formatter(table[[name]])
    }
  }
  print(table, row.names = FALSE)
  cat("\n")
  nulls <- c(
    if (weighted) c("no autocorrelation (lme)", "rho = 1 (dlme, wald, lowfreq)"),
    if ("i1" %in% names(x$table)) c("a unit root in distance (i1)", "weak dependence (i0)")
  )
  say(
    "Null hypotheses: ",
    paste(nulls, collapse = "; "),
    ". Verdicts at the ",
    percent(x$level),
    " level",
    if (weighted) paste(", from", count_of(x$nsim, paste(x$errors, "draw"))),
    "."
  )
  for (note in x$notes) {
    say(note)
  }
  cat("\n")
  say(x$conclusion)
  invisible(x)
}

#' @export
print.spatialroots_diagnosis <- function(x, ...) {
  print_diagnosis(
    x,
    c("term", "rho", "verdict", "distance_verdict", grep("_p$", names(x$table), value = TRUE))
  )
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
  columns <- 4L * ("wald" %in% names(x$table)) + 2L * ("i1" %in% names(x$table))
  with_panels(
    min(length(terms), 4L),
    columns,
    for (term in terms) {
      plot_term(x, term, ...)
    }
  )
  invisible(x)
}

plot_term <- function(x, term, ...) {
  weights <- x$inputs$weights
  draws <- x$draws[[term]]
  row <- x$table[match(term, x$table$term), ]
  if (!is.null(weights)) {
    null <- twostep_null(weights, if (term == "(residuals)") x$inputs$x else intercept_matrix(x$n))
    plot_null(null$lme, draws$z[1L], term, "LME root; null: white noise", ...)
    plot_null(null$dlme, draws$z[2L], term, "DLME root; null: rho = 1", ...)
    plot_null(wald_null(weights, draws$rho), row$wald, term, "Wald; null: rho = 1", ...)
    plot_null(draws$lowfreq, row$lowfreq, term, "Low frequency; null: rho = 1", ...)
  }
  if ("i1" %in% names(row)) {
    plot_null(draws$i1, row$i1, term, "LFUR; null: I(1)", ...)
    plot_null(draws$i0, row$i0, term, "LFST; null: I(0)", ...)
  }
}
