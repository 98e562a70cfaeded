map_margins <- c(0.5, 0.5, 2, 4)

# The one map: polygons, cells or points, with a key on the right. `values` follow the rows of
# `layout`. `signed` values get colours that diverge from 0.
plot_map <- function(values, layout, title, ..., palette = NULL, breaks = NULL, signed = FALSE) {
  if (is.null(layout$coords) && is.null(layout$geometry)) {
    refuse("bad_coords", "There are no locations to draw. Give them in `coords`.")
  }
  settings <- graphical_settings(list(main = title), ...)
  if (!is.null(palette) && !is.null(settings[["col"]])) {
    refuse_unused("col", "`palette` sets the colours")
  }
  values <- mean_by_location(as.vector(values), layout$coords)
  scale <- colour_scale(values, palette %||% settings[["col"]], breaks, signed)
  settings[["col"]] <- NULL
  labelled <- any(c("xlab", "ylab", "axes") %in% names(settings))
  with_panels(1L, 1L, margins = map_margins + c(3, 3, 0, 0) * labelled, {
    settings$cex.main <- settings[["cex.main"]] %||% title_size(settings$main)
    draw_units(layout, scale$colours, settings)
    draw_colour_key(scale)
  })
}

mean_by_location <- function(values, coords) {
  spots <- if (!is.null(coords)) complex(real = coords[, 1L], imaginary = coords[, 2L])
  if (!anyDuplicated(spots)) {
    return(values)
  }
  stats::ave(values, match(spots, spots), FUN = function(own) mean(own, na.rm = TRUE))
}

draw_units <- function(layout, colours, settings) {
  draw <- function(...) do.call(plot, utils::modifyList(list(...), settings))
  if (
    !is.null(layout$geometry) &&
      !(inherits(layout$geometry, "sfc_POINT") && !is.null(layout$coords))
  ) {
    require_package("sf", "to draw sf geometries")
    border <- if (length(colours) < 200L) "grey40" else colours
    return(draw(x = layout$geometry, col = colours, border = border, lwd = 0.4, pch = 16L))
  }
  xy <- unname(layout$coords)
  # A degree of longitude shrinks towards the poles.
  aspect <- if (isTRUE(layout$longlat)) 1 / max(cospi(mean(range(xy[, 2L])) / 180), 0.1) else 1
  frame <- function(...) draw(..., asp = aspect, axes = FALSE, xlab = "", ylab = "")
  half <- if (is.null(settings[["pch"]])) grid_steps(xy) / 2
  if (length(half) == 0L) {
    size <- 1.75 * min(graphics::par("pin")) / line_height() / sqrt(nrow(xy))
    return(frame(x = xy, col = colours, pch = 16L, cex = min(2, max(0.2, size))))
  }
  border <- settings[["border"]] %||% colours
  settings[["border"]] <- NULL
  lower <- sweep(xy, 2L, half)
  upper <- sweep(xy, 2L, -half)
  frame(x = apply(rbind(lower, upper), 2L, range), type = "n")
  graphics::rect(lower[, 1L], lower[, 2L], upper[, 1L], upper[, 2L], col = colours, border = border)
}

# The width and height of a cell, if the locations fill a good part of a regular grid.
grid_steps <- function(xy) {
  lines <- lapply(1:2, function(axis) sort(unique(xy[, axis])))
  if (min(lengths(lines)) < 2L || prod(lengths(lines)) > 4 * nrow(xy)) {
    return(NULL)
  }
  gaps <- lapply(lines, diff)
  if (all(vapply(gaps, function(gap) max(gap) < 1.001 * min(gap), NA))) vapply(gaps, mean, 0)
}

draw_colour_key <- function(scale) {
  inches <- graphics::grconvertX(1, "npc", "inches") + c(0.3, 0.9) * line_height()
  sides <- graphics::grconvertX(inches, "inches")
  count <- length(scale$breaks)
  heights <- graphics::grconvertY(seq(0.1, 0.9, length.out = count), "npc")
  graphics::rect(
    sides[1L],
    heights[-count],
    sides[2L],
    heights[-1L],
    col = scale$palette,
    border = NA,
    xpd = NA
  )
  # Labels shrink before any is left out, since the classes need not be even.
  room <- 0.8 * graphics::par("pin")[2L] / (0.85 * (count - 1L) * line_height())
  shown <- unique(round(seq(
    1L,
    count,
    length.out = min(count, max(2, floor(count * room / 0.55)))
  )))
  labels <- break_labels(scale$breaks)[shown]
  cex <- min(0.8, max(0.55, room))
  graphics::text(sides[2L], heights[shown], labels, pos = 4L, offset = 0.2, cex = cex, xpd = NA)
}

# As few digits as tell the breaks apart.
break_labels <- function(breaks) {
  for (digits in 3:15) {
    labels <- vapply(zapsmall(breaks, 14L), format, "", digits = digits)
    if (!anyDuplicated(labels)) {
      break
    }
  }
  labels
}
