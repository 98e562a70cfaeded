#' Predictions from a fitted model
#'
#' Without `newdata`, the fitted values, which use the observed values of the neighbours. With it,
#' the expected response given the regressors alone: \eqn{(I - \rho W)^{-1} X \beta} in a model
#' with a spatial lag, and \eqn{X \beta} in one without.
#'
#' @param object A model from [fit_sar()], [fit_sem()], [fit_sarar()], [fit_sadl()] or
#'   [fit_varying()], or from [fit_scpc()] in levels.
#' @param newdata A data frame of regressors. When the model has spatial lags it needs one row per
#'   unit, in the order of the original data, or of `listw` if that is given.
#' @param listw The map of `newdata`, if it is not that of the fit.
#' @inheritParams diagnose_roots
#' @return A named vector.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' richer <- transform(COL.OLD, INC = INC + 1)
#' mean(predict(fit, richer) - predict(fit, COL.OLD)) # the total effect of INC
#' @export
predict.spatialroots_fit <- function(object, newdata = NULL, listw = NULL, ...) {
  check_dots(...)
  if (is.null(newdata)) {
    return(stats::fitted(object))
  }
  if (is.null(object$beta)) {
    refuse("bad_argument", "This kind of model has no predictions for `newdata`; use fitted().")
  }
  design <- new_design(object, newdata)
  beta <- replace(object$beta, is.na(object$beta), 0)
  if (is.null(object$rho) && length(object$lags) == 0L) {
    return(drop(design$x %*% beta) + design$offset)
  }
  map <- prediction_map(object, listw, nrow(design$x))
  x <- design$x[map$rows, , drop = FALSE]
  if (!all(is.finite(x)) || !all(is.finite(design$offset[map$rows]))) {
    refuse(
      "missing_values",
      "`newdata` has missing or infinite values, which would spread over the whole map. Fill ",
      "them in."
    )
  }
  if (length(object$lags) > 0L) {
    x <- append_lags(x, object$lags, map$weights)
  }
  mean <- drop(x %*% beta) + design$offset[map$rows]
  if (!is.null(object$rho)) {
    mean <- reduced_form(mean, map$rho %||% object$rho, map$weights)
  }
  with_aliased(mean, map$rows, rownames(design$x))
}

# `rho` is one number, or one for each unit.
reduced_form <- function(mean, rho, weights) {
  drop(run_core(
    if (length(rho) == 1L) "solve" else "solve_varying",
    weights = weights,
    rho = rho,
    x = mean
  ))
}

new_design <- function(fit, newdata) {
  terms <- stats::delete.response(fit$terms)
  columns <- plain_data(newdata, all.vars(terms))
  tryCatch(
    {
      frame <- stats::model.frame(terms, columns, na.action = stats::na.pass, xlev = fit$xlevels)
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      list(
        x = stats::model.matrix(terms, frame, contrasts.arg = fit$contrasts),
        offset = stats::model.offset(frame) %||% numeric(nrow(frame))
      )
    },
    error = function(failure) {
      refuse("bad_argument", "`newdata` does not fit the model: ", conditionMessage(failure), ".")
    }
  )
}

prediction_map <- function(fit, listw, rows) {
  map <- fit$inputs
  if (!is.null(listw)) {
    if (!is.null(map$rho)) {
      refuse_unused("listw", "a map of rho belongs to the map that it was fitted on")
    }
    weights <- prepare_map(listw, "neighbours")
    map <- list(weights = weights, rows = seq_len(weights$n), size = weights$n)
  }
  if (rows == map$weights$n) {
    map$rows <- rank(map$rows)
  } else if (rows != map$size) {
    refuse(
      "size_mismatch",
      "`newdata` has ",
      count_of(rows, "row"),
      " but the map has ",
      count_of(map$size, "unit"),
      ". Give one row per unit, or the new map in `listw`."
    )
  }
  map
}
