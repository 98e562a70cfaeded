#' Which places or clusters does a robust slope rest on?
#'
#' After whitening, a slope is a weighted sum over the rows. This adds those weights up by place or
#' by cluster. A slope that rests on a few places, or on one border, deserves a look at their data.
#'
#' @param model A result of [fit_robust()].
#' @param term One slope. The default is the first.
#' @param by `"place"`, or `"cluster"` if the fit has clusters. Of two ways, name one.
#' @param x The result of `influence()`.
#' @param coords For the map, the locations of the rows, if the model has none.
#' @param ... For `plot()`, graphical parameters; see [spatialroots_plots].
#' @return A data frame, from the largest `share` down. `plot()` maps the shares.
#'
#'   | column | meaning |
#'   |---|---|
#'   | `place`, `cluster` | The name of the place's first row, or the cluster |
#'   | `rows` | How many rows it has |
#'   | `share` | Its share of the squared weights, and so of the information on the slope |
#'   | `pull` | About how much lower the slope would be without its whitened rows |
#' @examples
#' places <- expand.grid(east = 1:20, north = 1:20)
#' places$y <- simulate_levy(places, seed = 1)$y
#' places$treated <- as.numeric(places$east + places$north > 24)
#' fit <- fit_robust(y ~ treated, places, coords = c("east", "north"))
#' rests_on <- influence(fit, "treated")
#' rests_on
#' plot(rests_on)
#' @importFrom stats influence
#' @export
influence.spatialroots_robust <- function(model, term = NULL, by = "place", ...) {
  check_dots(...)
  slopes <- names(which(!is.na(standard_errors(model))))
  term <- check_choice(term %||% slopes[1L], slopes, "term")
  found <- robust_contrasts(model, t(names(model$coefficients) == term), 0)
  ways <- names(model$inputs$cluster_labels)
  by <- check_choice(by, unique(c("place", if (length(ways) > 0L) "cluster", ways)), "by")
  # Rows are put in the order of the data, as the residuals and the layout are.
  back <- order(model$inputs$rows)
  if (by == "place") {
    groups <- model$inputs$places[back]
    labels <- names(model$residuals)[match(seq_len(max(groups)), groups)]
  } else {
    way <- match(by, ways, nomatch = 1L)
    groups <- model$inputs$problem$clusters[[way]][back]
    labels <- model$inputs$cluster_labels[[way]]
  }
  weights <- found$influence[back]
  sums <- rowsum(cbind(1, weights^2 / sum(weights^2), weights * found$innovations[back]), groups)
  table <- data.frame(labels, rows = as.integer(sums[, 1L]), share = sums[, 2L], pull = sums[, 3L])
  unit <- names(table)[1L] <- if (by == "place") "place" else "cluster"
  table <- table[order(-table$share), ]
  half <- sum(cumsum(table$share) < 0.5) + 1L
  concluded_table(
    table,
    paste0(
      "Half of the information on ",
      term,
      " comes from ",
      half,
      " of the ",
      count_of(nrow(table), unit),
      ". Use plot() to see where."
    ),
    "spatialroots_influence",
    map = list(
      shares = unname(sums[groups, 2L]),
      title = paste("Share of each", unit, "in", term),
      fit = list(
        layout = model$layout,
        residuals = model$residuals,
        inputs = model$inputs[c("rows", "size")]
      )
    )
  )
}

#' @export
print.spatialroots_influence <- function(x, ...) {
  shown <- min(nrow(x), 10L)
  more <- if (shown < nrow(x)) paste("These are the first", shown, "rows.")
  conclusion <- paste(c(more, attr(x, "conclusion")), collapse = " ")
  print(concluded_table(as.data.frame(x)[seq_len(shown), , drop = FALSE], conclusion), ...)
  invisible(x)
}

#' @rdname influence.spatialroots_robust
#' @export
plot.spatialroots_influence <- function(x, ..., coords = NULL) {
  map <- attr(x, "map")
  plot_map(map$shares, layout_of(map$fit, coords), map$title, ...)
  invisible(x)
}
