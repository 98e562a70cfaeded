# The data of a fit. R's default methods would look for them in the workspace.

#' @export
#' @importFrom stats model.frame
model.frame.spatialroots_fit <- function(formula, ...) {
  check_dots(...)
  if (package_of(parent.frame()) == "lmtest") {
    check_least_squares(formula)
  }
  inputs <- formula$inputs
  if (is.null(inputs$frame)) {
    return(recovered_frame(formula))
  }
  frame <- take_rows(inputs$frame, order(inputs$rows))
  attributes(frame) <- attributes(frame)[c("names", "row.names", "class", "terms")]
  frame
}

# The frame holds log(x) and the like, where other packages need x. These are the columns that it
# lacks, in the rows `at` of a regression.
raw_variables <- function(regression, at) {
  names <- setdiff(all.vars(stats::formula(regression$terms)), names(regression$frame))
  rows <- regression$rows$in_data[at]
  if (
    length(names) > 0L && !is.null(rows) && inherits(regression$data, c("data.frame", "Spatial"))
  ) {
    lapply(plain_data(regression$data, names), function(x) own_copy(take_rows(x, rows)))
  }
}

# The variables of a fit in its own rows, which must give its frame.
fit_data <- function(fit) {
  frame <- stats::model.frame(fit)
  data <- frame[intersect(names(frame), all.vars(fit$terms))]
  data[names(fit$inputs$variables)] <- lapply(
    fit$inputs$variables,
    take_rows,
    order(fit$inputs$rows)
  )
  used <- setdiff(names(attr(fit$terms, "dataClasses"))[-1L], "(weights)")
  if (!all(variable_states(frame, current_variables(fit$terms, data))[used] %in% "same")) {
    refuse("no_frame", "This fit does not hold the variables behind its terms. Pass its data too.")
  }
  data
}

# For a fit that was saved without its frame: the data of its call, if they still give its response.
recovered_frame <- function(fit) {
  frame <- or_null(evaluate_formula(
    fit$terms,
    eval(fit$call$data, environment(fit$terms)),
    "formula"
  ))
  frame <- if (!is.null(frame)) frame[match(names(fit$residuals), rownames(frame)), , drop = FALSE]
  if (is.null(frame) || !same_values(frame[[1L]], fit$fitted.values + fit$residuals)) {
    refuse("no_frame", "This fit does not hold a model frame, and its data cannot be found again.")
  }
  frame
}

#' @export
#' @importFrom stats model.matrix
model.matrix.spatialroots_fit <- function(object, ...) {
  check_dots(...)
  # sandwich divides the scores by these columns, so they must be the filtered ones.
  if (package_of(parent.frame()) == "sandwich") {
    return(stats::model.matrix(least_squares_of(object)))
  }
  frame <- stats::model.frame(object)
  effects <- object$inputs$effects
  x <- if (length(effects) > 0L) {
    large <- large_factors(frame)
    matrix_beside_effects(frame, object$contrasts, large[names(large) %in% effects])
  } else {
    design_matrix(frame, object$contrasts)
  }
  attr(x, "xlevels") <- NULL
  x <- columns_of_fit(x, object, frame[["(columns)"]])
  if (length(object$lags) > 0L) {
    lags <- lag_in_data_order(x[, object$lags, drop = FALSE], object)
    colnames(lags) <- paste0("lag.", colnames(lags))
    x <- cbind(x, lags)
  }
  rownames(x) <- rownames(frame)
  x
}

lag_in_data_order <- function(x, fit) {
  rows <- rank(fit$inputs$rows)
  spatial_lag(x[rows, , drop = FALSE], fit$inputs$weights)[order(rows), , drop = FALSE]
}

# A model of another package may have other columns than its formula gives. `ready` are the ones
# that only that package can make, for the rows of the fit.
columns_of_fit <- function(x, fit, ready = NULL) {
  wanted <- attr(fit$terms, "columns")
  if (is.null(wanted)) {
    return(x)
  }
  if (length(fit$lags) > 0L) {
    wanted <- wanted[!startsWith(wanted, "lag.")]
  }
  assign <- c(attr(x, "assign"), -seq_along(colnames(ready)))
  x <- cbind(x, ready)
  at <- match_terms(wanted, colnames(x))
  if (anyNA(at)) {
    refuse(
      "unsupported",
      "Only the package that fitted the model can make ",
      enumerate(backtick(wanted[is.na(at)]), 3L),
      " for new data. Make such terms columns of the data, and fit the model again."
    )
  }
  structure(x[, at, drop = FALSE], dimnames = list(rownames(x), wanted), assign = assign[at])
}
