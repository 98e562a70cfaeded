accent_colour <- "#B2182B"

# A histogram of the null distribution, with the observed value as a line. A value far outside
# would flatten the histogram, so it is shown as an arrow at the edge.
plot_null <- function(null, observed, title, axis, ...) {
  limits <- range(null)
  reach <- limits + c(-1.5, 1.5) * diff(limits)
  shown <- min(max(observed, reach[1L]), reach[2L])
  settings <- list(
    x = null, breaks = 25L, freq = FALSE, col = "grey80", border = "white", main = title,
    xlab = axis, ylab = "", yaxt = "n", xlim = range(limits, shown, na.rm = TRUE), font.main = 1L
  )
  bars <- do.call(graphics::hist, utils::modifyList(settings, list(...)))
  if (is.na(observed)) {
    return(invisible())
  }
  top <- max(bars$density)
  if (shown == observed) {
    graphics::abline(v = observed, col = accent_colour, lwd = 2)
  } else {
    start <- shown + 0.25 * (mean(limits) - shown)
    graphics::arrows(start, top / 2, shown, top / 2, length = 0.06, col = accent_colour, lwd = 2)
  }
  graphics::text(
    shown, 0.8 * top, format(observed, digits = 3L),
    col = accent_colour, pos = if (shown > mean(settings$xlim)) 2L else 4L
  )
}

with_panels <- function(rows, columns, draw) {
  previous <- graphics::par(mfrow = c(rows, columns), mar = c(3.2, 1, 2, 1), mgp = c(2, 0.6, 0))
  on.exit(graphics::par(previous))
  force(draw)
}
