# Models of plm::plm(). They keep their frame, sorted by the index and with row names that may be
# those of other rows, so only the index leads back to the data.

#' @export
as_regression.plm <- function(model, arguments) {
  require_package("plm", "to read this model")
  kind <- model$args$model
  if (!kind %in% c("within", "pooling")) {
    refuse_model(
      "Of plm's models, only \"within\" and \"pooling\" are least squares with absorbed effects. ",
      sprintf("This one is \"%s\".", kind)
    )
  }
  frame <- model$model
  index <- attr(frame, "index")
  terms <- attr(frame, "terms")
  key <- function(ways) paste(ways[[1L]], ways[[2L]], sep = "\r")
  found <- require_data(model$call, environment(terms), arguments, function(data) {
    now <- current_variables(terms, data)
    list(
      agrees = function(rows) all(variable_states(frame, lapply(now, take_rows, rows)) == "same"),
      guesses = c(
        function() match(key(index), key(plm_index(data, names(index)))),
        function() if (is.numeric(model$call$index)) rows_named(rownames(frame), data)
      )
    )
  })
  in_order <- order(found$rows)
  found$rows <- found$rows[in_order]
  chosen <- if (is.null(model$call$subset)) seq_len(nrow(found$data)) else found$rows
  found$rows <- fitted_rows(source_rows(nrow(found$data), chosen, found$rows), found)
  if (!inherits(found$data, "pdata.frame")) {
    found$rows$order <- "unknown"
  }
  parts <- list(
    reported = model_report(
      stats::coef(model),
      plm_table(model),
      if (length(operands(stats::formula(model)[[3L]], "|")) > 1L) Inf else model$df.residual,
      "classical"
    )
  )
  parts$index <- list2DF(lapply(as.list(index)[1:2], `[`, in_order))
  if (kind == "within") {
    ways <- switch(model$args$effect, individual = 1L, time = 2L, twoways = 1:2)
    parts$effects <- parts$index[ways]
  }
  columns <- lapply(unclass(frame), function(x) take_rows(without_index(x), in_order))
  frame <- structure(columns, class = "data.frame", terms = terms)
  attr(frame, "row.names") <- row_labels(found$rows, found$rows$positions)
  if (kind == "within" && !is.null(frame[["(weights)"]])) {
    refuse_model("plm takes out unweighted means before it weights, so this is not least squares.")
  }
  formula <- stats::formula(attr(terms, "Formula_without_dot") %||% stats::formula(model))
  regression_of_stored(frame, formula, model$call, found, arguments, parts)
}

plm_table <- function(model) {
  table <- or_null(summary(model)$coefficients)
  table %||% matrix(NA_real_, 0L, 4L)
}

without_index <- function(x) {
  structure(
    x,
    names = NULL,
    index = NULL,
    class = setdiff(oldClass(x), c("pseries", class(unclass(x))))
  )
}

# Without a column of periods, plm counts the rows of each unit.
plm_index <- function(data, names) {
  if (inherits(data, "pdata.frame")) {
    return(pdata_keys(data))
  }
  unit <- data[[names[1L]]]
  list(unit, data[[names[2L]]] %||% stats::ave(seq_along(unit), unit, FUN = seq_along))
}
