# The `breaks` and `palette` of a map's key, and the `colours` of its values.
colour_scale <- function(values, palette, breaks, signed) {
  palette <- palette %||% if (signed) "Blue-Red 2" else "viridis"
  listed <- !is.function(palette) && length(palette) > 1L
  known <- values[is.finite(values)]
  breaks <- class_limits(
    if (length(known) > 0L) known else 0:1,
    breaks,
    if (listed) palette,
    signed
  )
  palette <- palette_colours(palette, length(breaks) - 1L)
  classes <- cut(values, breaks, labels = FALSE, include.lowest = TRUE, right = FALSE)
  list(
    breaks = breaks,
    palette = palette,
    colours = replace(palette[classes], is.na(classes), "grey60")
  )
}

class_limits <- function(values, breaks, colours, signed) {
  if (is.numeric(breaks) && length(breaks) > 1L) {
    if (anyNA(breaks) || is.unsorted(breaks, strictly = TRUE)) {
      refuse_argument("breaks", "increasing limits", breaks)
    }
    return(as.double(breaks))
  }
  if (!is.null(breaks) && !is.numeric(breaks)) {
    check_choice(breaks, "quantile")
  }
  count <- if (is.numeric(breaks)) check_count(breaks, upper = 100L) else length(colours)
  fitted_limits(values, count, identical(breaks, "quantile"), signed)
}

# A `count` of 0 leaves the number of classes open.
fitted_limits <- function(values, count, quantiles, signed) {
  values <- if (signed) c(values, -values) else values
  ends <- range(values)
  if (diff(ends) <= 1e-12 * max(abs(ends))) {
    return(ends + c(-0.05, 0.05) * max(abs(ends), 1))
  }
  if (quantiles) {
    shares <- seq(0, 1, length.out = 1L + if (count > 0L) count else 8L)
    return(unique(stats::quantile(values, shares, names = FALSE)))
  }
  if (count > 0L) {
    return(seq(ends[1L], ends[2L], length.out = count + 1L))
  }
  limits_beside_outliers(values)
}

# Round limits for the bulk of the values. A few outliers would otherwise take most of the colours.
limits_beside_outliers <- function(values) {
  bulk <- stats::quantile(values, c(0.01, 0.99), names = FALSE)
  if (diff(bulk) <= 1e-6 * diff(range(values))) {
    bulk <- range(values)
  }
  limits <- pretty(bulk, 8L)
  step <- limits[2L] - limits[1L]
  outer <- c(floor(min(values) / step), ceiling(max(values) / step)) * step
  limits[c(1L, length(limits))] <- range(limits, outer, values)
  limits
}

palette_colours <- function(palette, count) {
  colours <- or_null(
    if (is.function(palette)) {
      palette(count)
    } else if (length(palette) == 1L) {
      or_null(grDevices::hcl.colors(max(count, 2L), palette)[seq_len(count)]) %||%
        grDevices::colorRampPalette(c("grey95", palette))(count)
    } else if (length(palette) == count) {
      palette
    } else {
      grDevices::colorRampPalette(palette)(count)
    }
  )
  if (length(colours) != count || is.null(or_null(grDevices::col2rgb(colours)))) {
    refuse_argument(
      "palette",
      "a name from hcl.pals(), a function, or colours",
      palette
    )
  }
  colours
}
