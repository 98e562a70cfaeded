# Polygons where there are any, and points otherwise, with a colour scale on the right.
plot_map <- function(values, layout, title, ...) {
  if (is.null(layout$coords)) {
    refuse("bad_coords", "There are no locations to draw. Fit the model again with `coords`.")
  }
  values <- values[rownames(layout$coords)]
  breaks <- pretty(range(values, if (all(is.na(values))) 0:1, na.rm = TRUE), 10L)
  if (length(breaks) == 1L) {
    breaks <- breaks + c(-0.05, 0.05)
  }
  palette <- grDevices::hcl.colors(length(breaks) - 1L, "viridis")
  colours <- palette[findInterval(values, breaks, all.inside = TRUE)]
  colours[is.na(values)] <- "grey80"
  previous <- graphics::par(mar = c(1, 1, 2.5, 5))
  on.exit(graphics::par(previous))
  settings <- if (is.null(layout$geometry) || inherits(layout$geometry, "sfc_POINT")) {
    size <- min(2, max(0.2, 25 / sqrt(length(values))))
    list(x = layout$coords, pch = 16L, cex = size, asp = 1, axes = FALSE, xlab = "", ylab = "")
  } else {
    require_package("sf", "to draw polygons")
    list(x = layout$geometry, border = if (length(values) < 500L) "white" else NA)
  }
  do.call(
    plot,
    utils::modifyList(c(settings, list(col = colours, main = title, font.main = 1L)), list(...))
  )
  draw_colour_scale(breaks, palette)
}

draw_colour_scale <- function(breaks, palette) {
  left <- graphics::grconvertX(1, "npc") + graphics::xinch(c(0.1, 0.25))
  heights <- graphics::grconvertY(seq(0.15, 0.85, length.out = length(breaks)), "npc")
  graphics::rect(
    left[1L],
    heights[-length(heights)],
    left[2L],
    heights[-1L],
    col = palette,
    border = NA,
    xpd = NA
  )
  graphics::text(left[2L], heights, format(breaks), pos = 4L, cex = 0.75, xpd = NA)
}

# What plot() needs to draw a map, in the order of the data.
map_layout <- function(input) {
  list(
    coords = if (!is.null(input$coords)) in_data_order(input$coords, input),
    geometry = input$geometry
  )
}
