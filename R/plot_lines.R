# Panels side by side, with a line for each `group` and one legend below them. Each of `panels` has
# the values `y` and the `labels`, and may have an `error`, for bars of twice that, a `target` to
# mark, and `ticks` to write at the positions 1, 2 and so on.
plot_lines <- function(x, group, panels, ..., joined = TRUE) {
  groups <- unique(group)
  settings <- graphical_settings(
    list(
      col = unname(grDevices::palette.colors(8L))[c(6L, 7L, 4L, 8L, 2L, 3L, 1L)],
      pch = c(16L, 17L, 15L, 18L, 1L),
      lty = 1L,
      lwd = 1,
      cex = 0.8,
      type = if (joined) "o" else "p"
    ),
    ...,
    types = c("o", "l", "p", "b", "s", "h")
  )
  style <- lapply(settings[c("col", "pch", "lty", "lwd", "cex", "type")], rep_len, length(groups))
  style$pch[style$type %in% c("l", "s", "h")] <- NA
  settings <- settings[!names(settings) %in% names(style)]
  titled <- !is.null(settings[["main"]] %||% panels[[1L]]$labels$main)
  with_panels(1L, length(panels), margins = c(3.2, 3.4, if (titled) 2 else 1, 1), {
    ticks <- tick_layout(panels[[1L]]$ticks)
    key <- if (any(nzchar(groups))) legend_layout(groups, length(panels))
    graphics::par(mar = graphics::par("mar") + c(ticks$lines + (key$lines %||% 0), 0, 0, 0))
    for (panel in panels) {
      frame_lines(x, panel, ticks, settings)
      for (at in seq_along(groups)) {
        draw_line(x, panel, which(group == groups[at]), lapply(style, `[[`, at))
      }
    }
    if (!is.null(key)) {
      draw_legend(groups, style, key, length(panels) > 1L)
    }
  })
}

frame_lines <- function(x, panel, ticks, settings) {
  spread <- 2 * (panel$error %||% 0)
  heights <- c(panel$y, panel$y - spread, panel$y + spread, panel$target)
  heights <- heights[is.finite(heights) & (heights > 0 | !grepl("y", settings[["log"]] %||% ""))]
  defaults <- list(
    x = x,
    y = panel$y,
    type = "n",
    ylim = if (length(heights) > 0L) range(heights) else 0:1,
    xaxt = if (is.null(panel$ticks)) "s" else "n"
  )
  settings <- utils::modifyList(utils::modifyList(defaults, panel$labels), settings)
  do.call(graphics::plot, replace(settings, "xlab", ""))
  graphics::title(xlab = settings$xlab, line = 2 + ticks$lines, cex.lab = settings[["cex.lab"]])
  if (!is.null(panel$ticks)) {
    graphics::axis(
      1L,
      seq_along(panel$ticks),
      panel$ticks,
      las = ticks$las,
      cex.axis = ticks$cex,
      gap.axis = 0
    )
  }
  graphics::abline(h = panel$target, lty = 3L)
}

draw_line <- function(x, panel, rows, style) {
  rows <- rows[order(x[rows])]
  do.call(graphics::lines, c(list(x[rows], panel$y[rows]), style))
  if (!is.null(panel$error)) {
    spread <- 2 * panel$error[rows]
    graphics::segments(
      x[rows],
      panel$y[rows] - spread,
      y1 = panel$y[rows] + spread,
      col = style$col
    )
  }
}

# axis() drops labels that touch, so those are turned upright, shrink, and take more margin `lines`.
tick_layout <- function(ticks) {
  widths <- c(0, graphics::strwidth(as.character(ticks), "inches"))
  room <- 0.9 * graphics::par("pin")[1L] / max(length(ticks) - 1L, 1L)
  if (max(0, widths[-1L] + widths[-length(widths)]) / 2 <= 0.9 * room) {
    return(list(las = 0L, cex = 1, lines = 0))
  }
  cex <- min(1, room / (0.85 * line_height()))
  list(las = 2L, cex = cex, lines = max(0, cex * max(widths) / line_height() - 0.8))
}

line_height <- function() graphics::par("cin")[2L] * graphics::par("cex")

# The largest text at which the legend takes no more than a third of the height.
legend_layout <- function(labels, panels) {
  size <- graphics::par("fin") * c(panels, 1)
  for (cex in 0.9^(1:20)) {
    entry <- max(graphics::strwidth(labels, "inches", cex)) + 4 * cex * line_height()
    rows <- ceiling(length(labels) / max(1, floor(size[1L] / entry)))
    if (entry <= size[1L] && (rows + 1) * cex * line_height() <= size[2L] / 3) {
      break
    }
  }
  list(cex = cex, columns = ceiling(length(labels) / rows), lines = (rows + 0.5) * cex)
}

draw_legend <- function(labels, style, key, across_device) {
  graphics::legend(
    graphics::grconvertX(0.5, if (across_device) "ndc" else "nfc"),
    graphics::grconvertY(0, "nfc"),
    labels,
    col = style$col,
    pch = style$pch,
    lty = if (any(style$type != "p")) style$lty,
    lwd = if (any(style$type != "p")) style$lwd,
    xjust = 0.5,
    yjust = 0,
    ncol = key$columns,
    cex = key$cex,
    text.width = max(graphics::strwidth(paste0(labels, "  "), cex = key$cex)),
    bty = "n",
    xpd = NA
  )
}
