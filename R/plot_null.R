null_margins <- c(3.2, 1, 2.6, 1)

# A histogram of the `null` distribution. `test` holds the `observed` statistic, its `p_value`, and
# the `critical` values at `level`.
plot_null <- function(null, test, title, axis, ...) {
  if (is.null(null) || is.na(test$observed)) {
    graphics::plot.new()
    graphics::title(title, cex.main = title_size(title), font.main = 1L)
    return(graphics::text(0.5, 0.5, "not tested", col = "grey40"))
  }
  limits <- range(null, test$critical, finite = TRUE)
  # A value far outside would flatten the histogram, so it is shown as an arrow at the edge.
  reach <- limits + c(-1, 1) * diff(limits)
  shown <- min(max(test$observed, reach[1L]), reach[2L])
  bars <- graphics::hist(null, list(...)[["breaks"]] %||% 25L, plot = FALSE)
  defaults <- list(
    freq = FALSE,
    col = "grey80",
    border = "grey80",
    main = title,
    cex.main = title_size(title),
    xlab = axis,
    ylab = "",
    yaxt = "n",
    xlim = range(limits, shown),
    ylim = c(0, 1.15 * max(bars$density))
  )
  settings <- graphical_settings(defaults, ...)
  do.call(plot, c(list(bars, main = NULL), settings[!names(settings) %in% c("breaks", "main")]))
  graphics::title(
    settings$main,
    line = 1.3,
    cex.main = settings$cex.main,
    font.main = settings$font.main
  )
  mark_critical(test, max(bars$density))
  mark_observed(test, min(max(shown, settings$xlim[1L]), settings$xlim[2L]), max(bars$density))
}

mark_critical <- function(test, top) {
  critical <- test$critical[is.finite(test$critical)]
  if (length(critical) > 0L) {
    graphics::segments(critical, 0, y1 = 0.9 * top, lty = 2L)
    graphics::text(
      critical,
      0.9 * top,
      percent(test$level / length(test$critical)),
      adj = c(0.5, -0.3),
      cex = 0.85
    )
  }
}

mark_observed <- function(test, at, top) {
  middle <- mean(graphics::par("usr")[1:2])
  if (at == test$observed) {
    graphics::segments(at, 0, y1 = 1.19 * top, col = accent_colour, lwd = 2)
  } else {
    start <- at + 0.3 * (middle - at)
    graphics::arrows(start, 0.5 * top, at, 0.5 * top, length = 0.06, col = accent_colour, lwd = 2)
  }
  p_value <- if (test$p_value < 0.001) "p < 0.001" else paste("p =", format_p(test$p_value))
  label <- paste0(format(unname(test$observed), digits = 3L), ", ", p_value)
  # The label slides along with the line, and so stays inside the panel.
  along <- graphics::grconvertX(at, "user", "npc")
  graphics::mtext(label, at = at, adj = along, col = accent_colour, cex = graphics::par("cex"))
}

marked_test <- function(observed, p_value, critical, level) {
  list(observed = observed, p_value = p_value, critical = unname(critical), level = level)
}

# The critical value among the `null` draws. Their tail shares are scaled to meet the `p_value` at
# the `observed` statistic, so the noise of the draws never puts it on the wrong side of the line.
simulated_critical <- function(null, level, observed, p_value, tail = "upper") {
  if (is.null(null) || is.na(observed)) {
    return(NULL)
  }
  if (tail == "lower") {
    return(-simulated_critical(-null, level, -observed, p_value))
  }
  if (tail == "both") {
    upper <- if (observed > stats::median(null, na.rm = TRUE)) p_value / 2 else 1 - p_value / 2
    return(c(
      simulated_critical(null, level / 2, observed, 1 - upper, "lower"),
      simulated_critical(null, level / 2, observed, upper)
    ))
  }
  values <- sort(c(null, observed), decreasing = TRUE)
  at <- sum(values >= observed)
  below <- length(values) - at
  # Each value gets the p-value of a statistic just beyond it.
  shares <- c(
    (1 - 1e-9) * p_value * seq_len(at) / at,
    p_value + (1 - p_value) * (seq_len(below) - 1) / below
  )
  stats::approx(shares, values, level, rule = 2L, ties = min)$y
}

# A score whose p-value is the two-sided normal one, against that same law.
plot_score <- function(score, p_value, level, title, axis, ...) {
  test <- marked_test(score, p_value, c(-1, 1) * stats::qnorm(1 - level / 2), level)
  plot_null(stats::qnorm(stats::ppoints(999L)), test, title, axis, ...)
}

# The test's own critical value where it has one for its level, and else that of the `null` draws.
critical_values <- function(x, null, level) {
  own <- x[["critical"]][percent(level)]
  if (inherits(x, "spatialroots_placebo")) {
    drawn <- simulated_critical(abs(null), level, abs(x$statistic), x$p.value)
    return(c(-1, 1) * if (isTRUE(is.finite(own))) own else drawn)
  }
  if (isTRUE(is.finite(own))) {
    return(own)
  }
  lower <- names(x$statistic) %in% c("z", "lambda", "mean t")
  both <- identical(x[["alternative"]], "two.sided")
  simulated_critical(
    null,
    level,
    x$statistic,
    x$p.value,
    if (both) {
      "both"
    } else if (lower) {
      "lower"
    } else {
      "upper"
    }
  )
}
