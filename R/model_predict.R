#' Predictions from a fitted model
#'
#' Without `newdata`, the fitted values, which use the observed values of the neighbours. With it,
#' the expected response given the regressors alone: \eqn{(I - \rho W)^{-1} X \beta} in a model
#' with a spatial lag, and \eqn{X \beta} in one without.
#'
#' @param object A model from [fit_sar()], [fit_sem()], [fit_sarar()], [fit_sadl()] or
#'   [fit_varying()], or from [fit_scpc()] in levels.
#' @param newdata A data frame of regressors, and of the variables of any offset. When the model has
#'   spatial lags it needs one row per unit. Rows are matched by `id`; without one they are taken in
#'   the order of the original data, or of `listw` if that is given.
#' @param listw The map of `newdata`, if it is not that of the fit.
#' @param id The region ids of `newdata`, or the name of that column. By default, the column that
#'   the fit was matched on.
#' @param type Only `"response"`, which other packages ask for by name.
#' @inheritParams diagnose_roots
#' @return A named vector, in the order of `newdata`.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' richer <- transform(COL.OLD, INC = INC + 1)
#' mean(predict(fit, richer) - predict(fit, COL.OLD)) # the total effect of INC
#' @export
predict.spatialroots_fit <- function(
  object,
  newdata = NULL,
  listw = NULL,
  id = NULL,
  type = "response",
  ...
) {
  check_dots(...)
  check_choice(type, "response")
  if (is.null(newdata)) {
    lapply(
      names(Filter(length, list(listw = listw, id = id))),
      refuse_unused,
      "there is no `newdata`"
    )
    return(stats::fitted(object))
  }
  if (is.null(object$beta) || is_panel(object$inputs$weights)) {
    refuse("bad_argument", "This kind of model has no predictions for `newdata`; use fitted().")
  }
  newdata <- as_table(newdata)
  design <- new_design(object, newdata)
  beta <- replace(object$beta, is.na(object$beta), 0)
  if (is.null(object$rho) && length(object$lags) == 0L) {
    return(drop(design$x %*% beta) + design$offset)
  }
  map <- prediction_map(object, listw, id, newdata, design$frame)
  x <- design$x[map$rows, , drop = FALSE]
  if (!all(is.finite(x), is.finite(design$offset[map$rows]))) {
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
  if ("(offset)" %in% names(attr(terms, "dataClasses"))) {
    refuse("bad_argument", "The fit did not keep the `offset` of its lm. Fit it again to predict.")
  }
  mismatch <- function(failure) {
    refuse(
      "bad_argument",
      "`newdata` does not fit the model: ",
      sub("\\.?$", ".", conditionMessage(failure))
    )
  }
  frame <- tryCatch(
    evaluate_formula(terms, newdata, "formula", xlev = fit$xlevels),
    spatialroots_bad_formula = mismatch
  )
  check_same_units(attr(terms, "units"), attr(attr(frame, "terms"), "units"))
  design <- tryCatch(
    {
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      list(
        frame = frame,
        x = stats::model.matrix(terms, frame, contrasts.arg = fit$contrasts),
        offset = as.vector(stats::model.offset(frame) %||% numeric(nrow(frame)))
      )
    },
    error = mismatch
  )
  design$x <- columns_of_fit(design$x, fit)
  design
}

check_same_units <- function(old, new) {
  for (name in intersect(names(old), names(new))) {
    if (!identical(old[[name]], new[[name]])) {
      refuse("bad_units", "`", name, "` has another unit in `newdata` than in the fit. Convert it.")
    }
  }
}

# The weights, and the row of `newdata` behind each of their units.
prediction_map <- function(fit, listw, id, newdata, frame) {
  map <- fit$inputs
  if (!is.null(listw)) {
    if (!is.null(map$rho)) {
      refuse_unused("listw", "a map of rho belongs to the map that it was fitted on")
    }
    weights <- prepare_map(listw, "neighbours")
    map <- list(weights = weights, rows = seq_len(weights$n), size = weights$n)
  }
  if (!nrow(frame) %in% c(map$weights$n, map$size)) {
    refuse(
      "size_mismatch",
      "`newdata` has ",
      count_of(nrow(frame), "row"),
      " but the map has ",
      count_of(map$size, "unit"),
      ". Give one row per unit, or the new map in `listw`."
    )
  }
  id <- id %||% inherited_id(fit, newdata, if (!is.null(listw)) map$weights)
  if (!is.null(id)) {
    ids <- row_keys(id, newdata, nrow(frame), "id")
    # The rows that the fit dropped have no unit.
    at <- if (nrow(frame) > map$weights$n) which(!is.na(match_units(map$weights, id_text(ids))))
    at <- if (length(at) == map$weights$n) at else seq_along(ids)
    map$rows <- at[order(suppressMessages(match_ids(map$weights, ids, "listw", at)))]
    return(map)
  }
  if (nrow(frame) == map$weights$n) {
    map$rows <- rank(map$rows)
  }
  check_prediction_order(fit, frame, map, newdata, !is.null(listw))
  map
}

# The id column of the fit, if `newdata` has it and a new map has ids that it could match.
inherited_id <- function(fit, newdata, new_weights) {
  id <- upgrade(fit)$inputs$origin$id
  ids <- if (!is.null(id)) plain_data(newdata, id, identity)[[id]]
  unnamed <- !is.null(new_weights) &&
    (is.null(new_weights$ids) ||
      (counts_rows(new_weights$ids) && !setequal(id_text(ids), new_weights$ids)))
  if (!is.null(ids) && !unnamed) id
}

# Rows are about to be taken by position: warn if they look like those of the fit in another order.
check_prediction_order <- function(fit, frame, map, newdata, new_map) {
  row_names <- if (attr(frame, "named_rows")) attr(frame, "row.names")
  by_id <- upgrade(fit)$inputs$origin$by_id
  old <- fit$inputs$frame
  agreement <- if (!is.null(old) && nrow(old) == length(map$rows)) {
    states <- variable_states(old, take_rows(frame, map$rows))
    if (length(states) > 0L) overall_state(states)
  }
  if (new_map && !all(by_id, identical(agreement, "moved"))) {
    by_name <- shuffled_rows(row_names, map$weights)
    spots <- row_spots(NULL, newdata, source_rows(nrow(frame)), frame)
    return(check_row_order(map$weights, map$rows, if (!is.null(by_name)) order(by_name), spots))
  }
  old_names <- names(fit$residuals)[rank(fit$inputs$rows)]
  renamed <- !is.null(shuffled_rows(row_names[map$rows], list(ids = old_names)))
  if (identical(agreement, "moved") || all(renamed, !identical(agreement, "same"))) {
    caution(
      "row_order",
      "`newdata` seems to have the rows of the fit in another order, but rows are taken by ",
      "position. Sort them as they were, or give their region ids in `id`."
    )
  }
}
