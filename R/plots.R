accent_colour <- "#B2182B"

# A histogram of the null distribution, with the observed value as a line. A value far outside
# would flatten the histogram, so it is shown as an arrow at the edge.
plot_null <- function(null, observed, title, axis, ...) {
  if (is.null(null) || is.na(observed)) {
    return(graphics::plot.new())
  }
  limits <- range(null)
  reach <- limits + c(-1.5, 1.5) * diff(limits)
  shown <- min(max(observed, reach[1L]), reach[2L])
  settings <- list(
    x = null,
    breaks = 25L,
    freq = FALSE,
    col = "grey80",
    border = "grey80",
    main = title,
    xlab = axis,
    ylab = "",
    yaxt = "n",
    xlim = range(limits, shown),
    font.main = 1L
  )
  bars <- do.call(graphics::hist, utils::modifyList(settings, list(...)))
  top <- max(bars$density)
  if (shown == observed) {
    graphics::abline(v = observed, col = accent_colour, lwd = 2)
  } else {
    start <- shown + 0.25 * (mean(limits) - shown)
    graphics::arrows(start, top / 2, shown, top / 2, length = 0.06, col = accent_colour, lwd = 2)
  }
  graphics::text(
    shown,
    0.8 * top,
    format(observed, digits = 3L),
    col = accent_colour,
    pos = if (shown > mean(settings$xlim)) 2L else 4L
  )
}

with_panels <- function(rows, columns, draw) {
  previous <- graphics::par(mfrow = c(rows, columns), mar = c(3.2, 1, 2, 1), mgp = c(2, 0.6, 0))
  on.exit(graphics::par(previous))
  force(draw)
}

# One line per group, with a legend. `error`, if given, adds bars of two standard errors.
plot_lines <- function(x, y, group, defaults, ..., error = NULL, legend = TRUE) {
  groups <- unique(group)
  colours <- rep_len(grDevices::palette.colors(8L)[c(6L, 7L, 4L, 8L, 2L, 3L, 1L)], length(groups))
  shapes <- rep_len(c(16L, 17L, 15L, 18L, 1L), length(groups))
  settings <- utils::modifyList(
    c(list(x = x, y = y, type = "n", font.main = 1L), defaults),
    list(...)
  )
  do.call(graphics::plot, settings)
  for (g in seq_along(groups)) {
    rows <- which(group == groups[g])
    rows <- rows[order(x[rows])]
    graphics::lines(x[rows], y[rows], type = "o", col = colours[g], pch = shapes[g], cex = 0.8)
    if (!is.null(error)) {
      graphics::segments(
        x[rows],
        y[rows] - 2 * error[rows],
        y1 = y[rows] + 2 * error[rows],
        col = colours[g]
      )
    }
  }
  if (legend && any(nzchar(groups))) {
    graphics::legend(
      emptiest_corner(x, y),
      legend = groups,
      col = colours,
      pch = shapes,
      lty = 1L,
      bty = "n",
      cex = 0.8
    )
  }
}

emptiest_corner <- function(x, y) {
  limits <- graphics::par("usr")
  corner <- 1L + (x > mean(limits[1:2])) + 2L * (y > mean(limits[3:4]))
  c("bottomleft", "bottomright", "topleft", "topright")[which.min(tabulate(corner, 4L))]
}
