#' @rdname fit_methods
#' @param type `"residuals"`, `"map"` or, after [fit_robust()], `"slopes"`, for which see
#'   [spatialroots_plots]; or `"event"`, for the leads and lags of [event_studies].
#' @param coords For a map, the locations of the rows, if the model has none.
#' @param terms For `"event"`: which set of leads and lags, such as `"treated:period"`, if there are
#'   several. For `"slopes"`: the slopes to map; by default, those that vary.
#' @param start For `"event"`: the first period of treatment, if it does not follow from the levels.
#' @export
plot.spatialroots_fit <- function(
  x,
  type = c("residuals", "map", "event", "slopes"),
  ...,
  coords = NULL,
  terms = NULL,
  start = NULL
) {
  type <- check_choice(type)
  uses <- list(coords = c("map", "slopes"), terms = c("event", "slopes"), start = "event")
  for (name in names(Filter(length, list(coords = coords, terms = terms, start = start)))) {
    if (!type %in% uses[[name]]) {
      types <- paste0("`type = \"", uses[[name]], "\"`", collapse = " or ")
      refuse_unused(name, paste("it is for", types))
    }
  }
  if (type == "event") {
    return(plot_event_study(x, terms, start, ...))
  }
  switch(
    type,
    map = map_residuals(x, layout_of(x, coords), ...),
    slopes = plot_local_slopes(x, terms, coords, ...),
    residuals = scatter_residuals(x, ...)
  )
  invisible(x)
}

map_residuals <- function(fit, layout, ...) {
  if (!is.null(fit[["family"]])) {
    return(plot_map(fit$field, layout, "The field", ..., signed = TRUE))
  }
  if (is.null(fit[["periods"]])) {
    return(plot_map(fit$residuals, layout, "Residuals", ..., signed = TRUE))
  }
  last <- utils::tail(rank(fit$inputs$rows), fit$inputs$weights$n)
  layout[c("coords", "geometry")] <- list(
    layout$coords[last, , drop = FALSE],
    layout$geometry[last]
  )
  plot_map(fit$residuals[last], layout, "Residuals of the last period", ..., signed = TRUE)
}

scatter_residuals <- function(fit, ...) {
  scatter <- function(x, y, xlab, ylab) {
    defaults <- list(x = c(x), y = c(y), xlab = xlab, ylab = ylab, pch = 16L, col = "#00000066")
    do.call(graphics::plot, graphical_settings(defaults, ...))
    line <- stats::lm.fit(cbind(1, c(x)), c(y))$coefficients
    graphics::abline(replace(line, is.na(line), 0), col = accent_colour)
  }
  weights <- fit$inputs$weights
  with_panels(1L, if (is.null(weights)) 1L else 2L, {
    scatter(fit$fitted.values, fit$residuals, "Fitted value", "Residual")
    if (!is.null(weights)) {
      residuals <- fit$residuals[rank(fit$inputs$rows)]
      places <- fit$inputs$places
      residuals <- matrix(
        if (is.null(places)) residuals else tapply(residuals, places, mean),
        weights$n
      )
      scatter(
        residuals,
        spatial_lag(residuals, weights),
        "Residual",
        "Spatial lag of the residuals"
      )
    }
  })
}
