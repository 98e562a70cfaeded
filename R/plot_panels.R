#' Plots
#'
#' Every result has a `plot()` method in base graphics. Each draws one page, so nothing is lost on
#' a device such as [png()]. For ggplot2 or tmap, start from [augment()][fit_augment].
#'
#' | result | `plot()` draws |
#' |---|---|
#' | [diagnose_roots()] | `type = "tests"`: the tests of response and residuals, or of `terms` |
#' | | `type = "slopes"`: the usual and the robust interval, and a map of each slope that varies |
#' | | `type = "map"`: response, regressor and residuals, before and after whitening |
#' | A test | Its null distribution, with the critical value (dashed) and the p-value |
#' | A model | `type = "residuals"`: these against the fitted values and their own spatial lag |
#' | | `type = "map"`: the residuals; in a dynamic panel, those of the last period |
#' | [fit_robust()] | `type = "slopes"`: a map of the local slopes that vary, or of `terms` |
#' | | `type = "map"`: for a GLM, the field |
#' | [fit_varying()], [fit_zoom()] | A map of the local estimates |
#' | A study | Each measure over the grid, with the value that it should have (dotted) |
#' | [half_life()] | The p-value of each half-life, in the unit of your map |
#'
#' All take the usual graphical arguments, such as `main`, `xlab`, `ylim`, `col` and `pch`. Where
#' there are several lines, `col`, `pch` and `lty` have a value for each, and the legend follows.
#'
#' @section Maps:
#' Polygons are drawn as such, locations on a regular grid as cells, and others as points. Rows at
#' one location show their mean, and missing values are grey.
#'
#' * `palette` is a name from [hcl.pals()], a function of the number of colours, or the colours
#'   themselves; a single one gives its shades. `col` means the same.
#' * `breaks` is a number of classes, their limits, or `"quantile"`. Values beyond given limits are
#'   grey. By default the classes are even, except that the outer two stretch to take in outliers.
#' * `coords` gives the locations when the model was fitted without any: a two-column matrix or data
#'   frame, or an sf object, with the rows of the data.
#'
#' The whitened maps show the filter between places of [fit_robust()], applied to each variable's
#' centred mean at each place. It is chosen for the errors, so the whitened residuals should look
#' like noise. What is left of a regressor is the contrast on which its slope rests.
#'
#' @return `plot()` returns its argument, invisibly.
#' @examples
#' places <- expand.grid(east = 1:20, north = 1:20)
#' places$y <- simulate_levy(places, seed = 1)$y
#' places$x <- simulate_levy(places[1:2], seed = 2)$y
#' report <- diagnose_roots(y ~ x, places, lattice_nb(20), coords = c("east", "north"), seed = 1)
#' plot(report, type = "map")
#' plot(report, type = "slopes", ylab = "Change in y")
#' plot(report$fit, type = "map", palette = "Purple-Green", breaks = "quantile")
#' @name spatialroots_plots
NULL

accent_colour <- "#B2182B"

# The user's graphical arguments over our `defaults`. `types` are the values that `type` may take.
graphical_settings <- function(defaults, ..., types = NULL) {
  given <- list(...)
  if (sum(nzchar(names(given))) < length(given)) {
    refuse("unknown_argument", "Graphical arguments need names, such as `main` or `col`.")
  }
  if (!is.null(given[["type"]])) {
    if (is.null(types)) {
      refuse_unused("type", "this plot has only one")
    }
    check_choice(given[["type"]], types, "type")
  }
  defaults <- c(defaults, font.main = 1L)
  c(defaults[!names(defaults) %in% names(given)], given)
}

# All panels go on one page, with text that shrinks until the margins fit. A single panel leaves the
# user's own arrangement alone.
with_panels <- function(rows, columns, draw, margins = c(3.2, 3.4, 2, 1)) {
  several <- rows * columns > 1L
  previous <- graphics::par(c(if (several) "mfrow", "cex", "mar", "mgp"))
  on.exit(graphics::par(previous))
  if (several) {
    graphics::par(mfrow = c(rows, columns))
    needed <- c(sum(margins[c(2L, 4L)]) + 7, sum(margins[c(1L, 3L)]) + 3) * graphics::par("cin")[2L]
    graphics::par(cex = min(0.85, graphics::par("din") / c(columns, rows) / needed))
  }
  graphics::par(mar = margins, mgp = c(2, 0.6, 0))
  force(draw)
}

# Rows and columns for `count` panels, in about the shape of the device.
panel_shape <- function(count) {
  size <- graphics::par("din")
  rows <- min(count, max(1, round(sqrt(0.8 * count * size[2L] / size[1L]))))
  c(rows, ceiling(count / rows))
}

# A title shrinks to the width of its panel.
title_size <- function(title) {
  room <- graphics::par("fin")[1L] - abs(diff(graphics::par("mai")[c(2L, 4L)]))
  min(1.1, 0.95 * room / max(graphics::strwidth(title, "inches"), 0.01))
}
