# A model of this package stands for its regression, and brings its map.

#' @export
as_regression.spatialroots_fit <- function(model, arguments) {
  inputs <- upgrade(model)$inputs
  periods <- c(inputs$time_span, inputs$problem$periods)
  if (is.null(inputs$frame) || !all(inputs$parts == "weights") || !is.null(periods)) {
    refuse_model(
      "A fit with effects, instruments, clusters or periods, or one saved without its frame, ",
      "cannot stand for its regression. Pass the formula and the data."
    )
  }
  frame <- stats::model.frame(model)
  x <- stats::model.matrix(model)
  lags <- if (length(model$lags) > 0L) utils::tail(colnames(x), length(model$lags))
  ready <- union(lags, colnames(frame[["(columns)"]]))
  call <- model$call[c(1L, match(c("formula", "data"), names(model$call), 0L))]
  found <- stored_rows(list(call = call), frame, model$na.action, arguments, strict = FALSE)
  parts <- list(
    contrasts = model$contrasts,
    family = model[["family"]],
    case_weights = unname(model[["weights"]]),
    ready = if (length(ready) > 0L) x[, ready, drop = FALSE],
    lagged = substring(lags, 5L),
    coords = if (!is.null(model$layout$coords)) model$layout,
    listw = if (isTRUE(inputs$weights$n == nrow(frame))) listw_of_rows(inputs$weights, inputs$rows)
  )
  regression_of_stored(frame, attr(frame, "terms"), NULL, found, arguments, parts)
}

# The weights of a fit, in the order of its data.
listw_of_rows <- function(weights, rows) {
  row <- rank(rows)
  by_row <- function(x) unname(split(x, factor(row[weights$from], seq_len(weights$n))))
  neighbours <- structure(by_row(as.integer(row[weights$to])), region.id = weights$ids[order(row)])
  oldClass(neighbours) <- "nb"
  structure(list(neighbours = neighbours, weights = by_row(weights$weight)), class = "listw")
}
