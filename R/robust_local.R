# The local slopes of a robust fit: where they vary, in words and on the map.

# `by_column` puts the core's slopes in the order of the `coefficients`.
local_fields <- function(result, coefficients, by_column, input) {
  columns <- by_column(seq_along(result$kept))
  columns <- columns[!is.na(columns)]
  gaps <- result$local_gaps[, columns, drop = FALSE]
  slopes <- sweep(gaps, 2L, coefficients[names(columns)], `+`)
  list(
    varies = stats::setNames(columns %in% result$slopes$varies, names(columns)),
    local_slopes = structure(slopes, dimnames = list(NULL, names(columns))),
    region = in_data_order(result$regions[input$places], input)
  )
}

varying_terms <- function(fit) if (any(fit[["varies"]])) names(which(fit$varies))

# For the slopes among `terms` that hold at this `level`.
varying_note <- function(fit, level, terms = names(fit$coefficients)) {
  holding <- intersect(intersect(terms, varying_terms(fit)), names(which(fit$p.values <= level)))
  if (length(holding) > 0L) {
    paste0(
      "For ",
      enumerate(holding, 6L),
      " the slope holds; its size varies by region, and the estimate is a weighted average of the ",
      "local slopes."
    )
  }
}

# A slope that varies and does not hold may be all chance, in a geography that the variables share.
shared_geography_note <- function(fit, level) {
  open <- intersect(varying_terms(fit), names(which(fit$p.values > level)))
  if (length(open) > 0L) {
    paste0(
      "For ",
      enumerate(open, 6L),
      " the regions disagree too much for one slope to be established. If the variables share ",
      "borders, absorb those after a bar."
    )
  }
}

print_local_ranges <- function(fit, level, terms = names(fit$varies)) {
  terms <- intersect(terms, varying_terms(fit))
  if (length(terms) == 0L) {
    return(invisible())
  }
  ends <- apply(fit$local_slopes[, terms, drop = FALSE], 2L, range)
  number <- function(values) vapply(values, format, "", digits = 3L)
  groups <- list(
    stats::setNames(list(terms), ""),
    list(lowest = number(ends[1L, ]), highest = number(ends[2L, ]))
  )
  names(groups) <- c("", paste("slopes of", count_of(nrow(fit$local_slopes), "region")))
  writeLines(c("", table_lines(groups)))
  notes <- c(shared_geography_note(fit, level), "plot(type = \"slopes\") maps them.")
  say(paste(notes, collapse = " "))
}

plot_local_slopes <- function(fit, terms, coords, ...) {
  if (is.null(fit[["local_slopes"]])) {
    refuse(
      "unsupported",
      "This model has no local slopes. They come from fit_robust(), of version 0.4.0 or later."
    )
  }
  known <- colnames(fit$local_slopes)
  if (length(known) == 0L) {
    refuse("unsupported", "This model has no slopes to map.")
  }
  terms <- check_choices(terms %||% varying_terms(fit) %||% known[1L], known, "terms")
  layout <- layout_of(fit, coords)
  shape <- panel_shape(length(terms))
  with_panels(shape[1L], shape[2L], margins = map_margins, {
    lapply(terms, map_local_slope, fit, layout, ...)
  })
}

map_local_slope <- function(term, fit, layout, ...) {
  slopes <- fit$local_slopes[fit$region, term]
  title <- sprintf(if (fit$varies[[term]]) "Local slope of %s" else "%s: no clear variation", term)
  plot_map(slopes, layout, title, ..., signed = prod(range(slopes)) < 0)
}
