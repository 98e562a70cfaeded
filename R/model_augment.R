#' The data with a model's results beside them
#'
#' Adds the fitted values and residuals to the data, in your own row order. For sf data the result
#' is sf, so that ggplot2 or tmap can draw it.
#'
#' @param x A fitted model, or a report of [diagnose_roots()], which stands for its robust fit.
#' @param data The data of the fit, if you want all their columns and rows. Rows that the fit left
#'   out get `NA`, and a raster gives a row for each cell. By default, the variables and rows that
#'   it used.
#' @param newdata Other data, which get only `.fitted`, from [predict()][predict.spatialroots_fit].
#' @param ... With `newdata`, passed to `predict()`.
#' @return A data frame or sf object with the columns `.fitted` and `.resid`; see [fit_methods] for
#'   their meaning. [fit_robust()] adds `.whitened`, the whitened residuals, and for a GLM `.field`.
#'   [fit_varying()] adds `.rho` and `.rho_se`. [fit_zoom()] has its local estimates instead, each
#'   after a dot, and [fit_unilateral()] a row for each cell, with its `row` and `column`.
#' @examplesIf requireNamespace("sf", quietly = TRUE) && requireNamespace("spdep", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- fit_sem(I(SID74 / BIR74) ~ I(NWBIR74 / BIR74), counties)
#' plot(augment(fit)[".resid"])
#' @name fit_augment
NULL

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname fit_augment
#' @export
augment.spatialroots_fit <- function(x, data = NULL, newdata = NULL, ...) {
  if (!is.null(newdata)) {
    newdata <- as_columns(newdata)
    newdata$.fitted <- unname(stats::predict(x, newdata, ...))
    return(newdata)
  }
  check_dots(...)
  columns <- list(
    .fitted = x$fitted.values,
    .resid = x$residuals,
    .whitened = x[["innovations"]],
    .field = x[["field"]]
  )
  if (inherits(x, "spatialroots_varying")) {
    columns[c(".rho", ".rho_se")] <- lapply(x[c("rho", "rho_se")], `[`, names(x$residuals))
  }
  columns <- Filter(Negate(is.null), columns)
  if (is.null(data)) {
    return(with_columns(structure(stats::model.frame(x), terms = NULL), columns, x[["layout"]]))
  }
  data <- as_columns(data)
  rows <- matching_rows(x, as.data.frame(plain_data(data, ".", identity)))
  with_columns(data, lapply(columns, `[`, match(seq_len(nrow(data)), rows)))
}

# Any data that a fit takes, in a form that takes further columns. A raster gives a row per cell.
as_columns <- function(data) {
  data <- as_table(data)
  if (inherits(data, c("data.frame", "Spatial"))) {
    data
  } else {
    as.data.frame(plain_data(data, ".", identity))
  }
}

# The rows of `data` that the fit used, which must still give its response.
matching_rows <- function(fit, data) {
  rows <- rows_of_fit(fit, data, "data")
  old <- fit$inputs$frame[[1L]]
  new <- or_null(eval(fit$terms[[2L]], data, environment(fit$terms)))
  if (is.null(old) || NROW(new) != nrow(data)) {
    return(rows)
  }
  # Automatic row names may stand for positions, or be the names that the fit has in another order.
  old <- take_rows(old, order(fit$inputs$rows))
  agrees <- function(rows) same_values(as.double(old), as.double(take_rows(new, rows)))
  Find(agrees, list(rows, match(names(fit$residuals), rownames(data)))) %||%
    refuse("row_order", "`data` does not have the fit's response in its rows. Has it been sorted?")
}

with_columns <- function(data, columns, layout = NULL) {
  for (name in names(columns)) {
    data[[name]] <- unname(columns[[name]])
  }
  if (is.null(layout$geometry)) {
    return(data)
  }
  require_package("sf", "to return sf data")
  sf::st_set_geometry(data, layout$geometry)
}

#' @export
augment.spatialroots_diagnosis <- function(x, ...) {
  if (is.null(x[["fit"]])) {
    refuse("bad_argument", "This report has no robust fit. Run diagnose_roots() on a regression.")
  }
  augment(x$fit, ...)
}

#' @export
augment.spatialroots_zoom <- function(x, data = NULL, ...) {
  check_dots(...)
  labels <- rownames(x$layout$coords)
  local <- (x[["local"]] %||% x$windows["rho"])[match(labels, names(x$rho)), , drop = FALSE]
  columns <- stats::setNames(as.list(local), paste0(".", names(local)))
  if (is.null(data)) {
    return(with_columns(data.frame(row.names = labels), columns, x$layout))
  }
  data <- as_columns(data)
  if (!all(labels %in% row.names(data))) {
    refuse_argument("data", "the data frame of the fit, with its row names", data)
  }
  with_columns(data, lapply(columns, `[`, match(row.names(data), labels)))
}

#' @export
augment.spatialroots_unilateral <- function(x, ...) {
  check_dots(...)
  cells <- data.frame(row = c(row(x$residuals)), column = c(col(x$residuals)))
  with_columns(cells, list(.fitted = c(x$fitted.values), .resid = c(x$residuals)))
}
