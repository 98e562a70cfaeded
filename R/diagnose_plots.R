#' @export
plot.spatialroots_diagnosis <- function(
  x,
  terms = NULL,
  type = c("tests", "slopes", "map"),
  ...,
  coords = NULL
) {
  type <- if (missing(type)) {
    c("slopes", "tests")[1L + (length(x[["draws"]]) > 0L)]
  } else {
    check_choice(type)
  }
  if (type == "tests") {
    root_table(x)
  }
  if (type == "tests" && !is.null(coords)) {
    refuse_unused("coords", "they are for `type = \"map\"` or `type = \"slopes\"`")
  }
  terms <- plotted_terms(x, terms, type)
  switch(
    type,
    slopes = plot_slopes(x, terms, coords, ...),
    map = if (is.null(x[["family"]])) {
      plot_whitening(x[["fit"]], terms, coords, ...)
    } else {
      map_residuals(report_fit(x), layout_of(x$fit, coords), ...)
    },
    tests = {
      columns <- 4L * ("wald" %in% names(x$table)) + 2L * ("i1" %in% names(x$table))
      with_panels(length(terms), columns, lapply(terms, plot_term, upgrade(x), ...), null_margins)
    }
  )
  invisible(x)
}

plotted_terms <- function(x, terms, type) {
  known <- if (type == "tests") names(x$draws) else x[["slopes"]]$term
  if (length(known) == 0L) {
    refuse(
      "bad_argument",
      "This report has no slopes to draw. Run diagnose_roots() on a regression."
    )
  }
  if (!is.null(terms)) {
    return(check_choices(terms, known))
  }
  shown <- switch(
    type,
    tests = if (is_lone_variable(x)) known[1L] else unique(known[c(1L, length(known))]),
    slopes = setdiff(known, hidden_slopes(x)),
    map = known[1L]
  )
  others <- setdiff(known, c(shown, "(residuals)"))
  if (type != "map" && length(others) > 0L) {
    inform("terms_left_out", "Not drawn: ", enumerate(others), ". See `terms`.")
  }
  shown
}

plot_term <- function(term, x, ...) {
  weights <- x$inputs$weights
  draws <- x$draws[[term]]
  row <- x$table[match(term, x$table$term), ]
  panel <- function(null, name, axis) {
    p_value <- row[[paste0(name, "_p")]]
    critical <- simulated_critical(null, x$level, row[[name]], p_value)
    plot_null(null, marked_test(row[[name]], p_value, critical, x$level), term, axis, ...)
  }
  if (!is.null(weights)) {
    p_values <- c(row$lme_p, row$dlme_p)
    z <- draws$scores
    plot_score(z[1L], p_values[1L], x$level, term, "LME of rho = 0", ...)
    plot_score(z[2L], p_values[2L], x$level, term, "DLME of rho = 1", ...)
    panel(wald_null(weights, draws$rho), "wald", "Wald of rho = 1")
    panel(draws$lowfreq, "lowfreq", "Low-frequency")
  }
  if ("i1" %in% names(row)) {
    panel(draws$i1, "i1", "I(1) test")
    panel(draws$i0, "i0", "I(0) test")
  }
}

# A panel for each slope, since their units differ, and then a map of each that varies.
plot_slopes <- function(x, terms, coords, ...) {
  mapped <- intersect(terms, varying_terms(x[["fit"]]))
  layout <- if (length(mapped) > 0L) layout_of(x$fit, coords)
  if (length(mapped) > 0L && is.null(layout$coords %||% layout$geometry)) {
    inform("terms_left_out", "Give `coords` to map the local slopes of ", enumerate(mapped), ".")
    mapped <- NULL
  }
  # The colours and the axes of the maps have another meaning than those of the intervals.
  given <- list(...)
  for_maps <- names(given) %in% c("palette", "breaks")
  intervals <- function(term) {
    slope <- x$slopes[match(term, x$slopes$term), ]
    usual <- slope$ols + c(-1, 1) * x$usual_margins[[term]]
    ends <- rbind(usual, c(slope$conf.low, slope$conf.high))
    shown <- list(c(usual_name(x), "robust"), c(slope$ols, slope$estimate), ends, term)
    do.call(plot_intervals, c(shown, if (any(for_maps)) given[!for_maps] else given))
  }
  shape <- panel_shape(length(terms) + length(mapped))
  with_panels(shape[1L], shape[2L], {
    lapply(terms, intervals)
    for (term in mapped) {
      do.call(map_local_slope, c(list(term, x$fit, layout), given[for_maps]))
    }
  })
}

# The response, the regressors `terms` and the residuals, above the same after whitening.
plot_whitening <- function(fit, terms, coords, ...) {
  if (is.null(fit[["whitened"]])) {
    refuse(
      "bad_argument",
      "This report has no whitened map: it has no robust fit, or its effects absorb the places."
    )
  }
  layout <- layout_of(fit, coords)
  frame <- stats::model.frame(fit)
  before <- cbind(
    fit$fitted.values + fit$residuals - (stats::model.offset(frame) %||% 0),
    stats::model.matrix(fit)[, terms, drop = FALSE],
    fit$residuals
  )
  columns <- c(1L, 1L + match(terms, names(fit$coefficients)), ncol(fit$whitened))
  after <- fit$whitened[fit$inputs$places[order(fit$inputs$rows)], columns]
  titles <- c(names(frame)[1L], terms, "Residuals")
  with_panels(2L, length(titles), margins = map_margins, {
    for (j in seq_along(titles)) {
      plot_map(before[, j], layout, titles[j], ..., signed = j == length(titles))
    }
    for (j in seq_along(titles)) {
      plot_map(after[, j], layout, paste0(titles[j], ", whitened"), ..., signed = TRUE)
    }
  })
}
