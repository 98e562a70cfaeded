#' @export
plot.spatialroots_diagnosis <- function(x, terms = NULL, type = c("tests", "slopes"), ...) {
  type <- check_choice(type)
  known <- if (type == "tests") names(x$draws) else x[["slopes"]]$term
  if (length(known) == 0L) {
    refuse(
      "bad_argument",
      "This report has no slopes to draw. Run diagnose_roots() on a regression."
    )
  }
  terms <- terms %||% if (type == "tests") known else setdiff(known, hidden_slopes(x))
  if (!is.character(terms) || !all(terms %in% known)) {
    refuse_argument("terms", paste("among", enumerate(dQuote(known, FALSE))), terms)
  }
  if (type == "slopes") {
    plot_slopes(x, terms, ...)
  } else {
    columns <- 4L * ("wald" %in% names(x$table)) + 2L * ("i1" %in% names(x$table))
    with_panels(min(length(terms), 4L), columns, lapply(terms, plot_term, x, ...))
  }
  invisible(x)
}

plot_term <- function(term, x, ...) {
  weights <- x$inputs$weights
  draws <- x$draws[[term]]
  row <- x$table[match(term, x$table$term), ]
  if (!is.null(weights)) {
    null <- twostep_null(
      weights,
      if (term == "(residuals)") x$inputs$x else intercept_matrix(weights$n)
    )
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

# A panel for each slope, since their units differ.
plot_slopes <- function(x, terms, ...) {
  with_interval_panels(terms, function(term) {
    slope <- x$slopes[match(term, x$slopes$term), ]
    usual <- slope$ols + c(-1, 1) * x$usual_margins[[term]]
    plot_intervals(
      c(if (is.null(x$first_stage)) "OLS" else "2SLS", "robust"),
      c(slope$ols, slope$estimate),
      rbind(usual, c(slope$conf.low, slope$conf.high)),
      term,
      ...
    )
  })
}
