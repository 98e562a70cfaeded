with_interval_panels <- function(terms, draw) {
  shape <- panel_shape(length(terms))
  with_panels(shape[1L], shape[2L], lapply(terms, draw))
}

# Intervals side by side, the last one highlighted. An unbounded one runs off the panel.
plot_intervals <- function(labels, estimates, ends, title, ...) {
  at <- seq_along(labels)
  settings <- list(
    x = at,
    y = estimates,
    xlim = c(0.5, length(at) + 0.5),
    ylim = range(0, estimates, ends, finite = TRUE),
    col = c(rep("grey30", length(at) - 1L), accent_colour),
    pch = 16L,
    xlab = "",
    ylab = "Slope",
    main = title,
    cex.main = title_size(title),
    xaxt = "n"
  )
  settings <- graphical_settings(settings, ...)
  do.call(graphics::plot, settings)
  graphics::axis(1L, at, labels, gap.axis = 0.1)
  graphics::abline(h = 0, lty = 3L)
  edges <- graphics::par("usr")[3:4]
  graphics::segments(
    at,
    pmax(ends[, 1L], edges[1L]),
    y1 = pmin(ends[, 2L], edges[2L]),
    col = settings$col,
    lwd = settings[["lwd"]] %||% 2
  )
}
