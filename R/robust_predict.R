#' Residuals and predictions of a robust fit
#'
#' They are those of [glm()], given the estimated field. The default of both is the scale of the
#' response. A linear fit has no field, and its link is the identity.
#'
#' With `newdata`, each row gets the field of its place. It is found by the coordinates if `newdata`
#' has them, as columns of the same names or as geometry; otherwise by `id`; and otherwise the rows
#' must be those of the fit, by their names or their order. In a panel they always must, since the
#' field changes from period to period. A row at another place gets `NA`, with a warning. A fit
#' with absorbed effects has no predictions for `newdata`.
#'
#' @param object A fit of [fit_robust()].
#' @param type For `residuals()`: `"response"`, `"pearson"`, `"deviance"` or `"working"`. For
#'   `predict()`: `"response"` or `"link"`.
#' @param newdata A data frame of the regressors, and of the variables of any offset.
#' @param listw Not used: the field belongs to the map of the fit.
#' @param id The region ids of `newdata`, or the name of that column. By default, the column that
#'   the fit was matched on.
#' @param field Should the prediction include the field? With `FALSE` it is that for a place whose
#'   field is average, and `newdata` may lie anywhere.
#' @inheritParams diagnose_roots
#' @return A named vector, in the order of the data or of `newdata`.
#' @examplesIf requireNamespace("sf", quietly = TRUE) && requireNamespace("spdep", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- fit_robust(SID74 ~ 1, counties, family = poisson, offset = log(BIR74))
#' mean(residuals(fit, type = "pearson")^2)
#'
#' # A smoothed map of the deaths per 1,000 births, and the rate where the field is average.
#' counties$smoothed <- predict(fit, transform(counties, BIR74 = 1000))
#' plot(counties["smoothed"])
#' predict(fit, data.frame(BIR74 = 1000), field = FALSE)
#' @export
predict.spatialroots_robust <- function(
  object,
  newdata = NULL,
  listw = NULL,
  id = NULL,
  type = c("response", "link"),
  field = TRUE,
  ...
) {
  check_dots(...)
  type <- check_choice(type)
  field <- check_flag(field)
  if (is.null(object[["family"]])) {
    return(predict.spatialroots_fit(object, newdata, listw, id))
  }
  if (!is.null(listw)) {
    refuse_unused("listw", "the field belongs to the map of the fit")
  }
  if (!is.null(id) && (is.null(newdata) || !field)) {
    refuse_unused("id", "it serves only to find the field of `newdata`")
  }
  family <- glm_family(object)
  newdata <- as_table(newdata)
  link <- if (is.null(newdata)) {
    own <- family$linkfun(object$fitted.values) - if (field) 0 else object$field
    stats::napredict(object$na.action, own)
  } else {
    new_predictor(object, newdata) + if (field) field_at(object, newdata, id) else 0
  }
  if (type == "link") link else replace(link, TRUE, family$linkinv(link))
}

glm_family <- function(fit) {
  family <- fit[["family"]] %||% list(family = "gaussian", link = "identity")
  do.call(get(family$family, asNamespace("stats")), list(link = family$link))
}

new_predictor <- function(fit, newdata) {
  if (length(fit$inputs$effects) > 0L) {
    refuse(
      "bad_argument",
      "A fit with absorbed effects has no predictions for `newdata`; use fitted()."
    )
  }
  design <- new_design(fit, newdata)
  beta <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  predictor <- drop(design$x %*% beta) + design$offset
  # A constant is allowed for even if the formula has none.
  if ("(Intercept)" %in% names(beta)) predictor else predictor + hidden_level(fit, beta)
}

hidden_level <- function(fit, beta) {
  known <- stats::model.matrix(fit) %*% beta + (stats::model.offset(stats::model.frame(fit)) %||% 0)
  stats::median(glm_family(fit)$linkfun(fit$fitted.values) - fit$field - known)
}

field_at <- function(fit, newdata, id) {
  places <- place_keys(fit, newdata, id)
  at <- if (is.null(places) || !is.null(fit$inputs$problem$periods)) {
    same_rows(fit, newdata)
  } else {
    match(places$new, places$old)
  }
  at[which(places$old[at] != places$new)] <- NA
  if (anyNA(at)) {
    (if (all(is.na(at))) refuse else caution)(
      "unknown_places",
      "The fit has no field for ",
      count_of(sum(is.na(at)), "row"),
      " of `newdata`, such as row ",
      which(is.na(at))[1L],
      ". Give the coordinates, ids or rows of the fit, or predict with `field = FALSE`."
    )
  }
  unname(fit$field[at])
}

# What tells the place of each row of the fit, and of `newdata`; or NULL if that does not say.
place_keys <- function(fit, newdata, id) {
  spots <- if (is.null(id)) location_keys(fit$layout, newdata)
  if (!is.null(spots)) {
    return(spots)
  }
  id <- id %||% inherited_id(fit, newdata, NULL)
  if (is.null(id)) {
    return(NULL)
  }
  if (is.null(fit$inputs$weights$ids)) {
    refuse_unused("id", "the map of the fit has no region ids")
  }
  new <- match_units(fit$inputs$weights, id_text(row_keys(id, newdata, nrow(newdata), "id")))
  list(old = fit$inputs$places[order(fit$inputs$rows)], new = new)
}

location_keys <- function(layout, newdata) {
  columns <- colnames(layout$coords)
  shaped <- !is.null(layout$geometry) && inherits(newdata, c("sf", "Spatial", "spatialroots_cells"))
  if (is.null(layout$coords) || !(shaped || sum(columns %in% names(newdata)) == 2L)) {
    return(NULL)
  }
  given <- if (!shaped) list(coords = columns, longlat = layout$longlat)
  new <- suppressMessages(locate(given$coords, newdata, given$longlat, NULL, distances = FALSE))
  lapply(list(old = layout$coords, new = new$coords), function(coords) {
    east <- if (layout$longlat) round(coords[, 1L] %% 360, 9L) else coords[, 1L]
    complex(real = east, imaginary = coords[, 2L])
  })
}

# The row of the fit for each of `newdata`: by name if it has names of its own, else by position.
same_rows <- function(fit, newdata) {
  count <- nrow(newdata)
  if (.row_names_info(newdata) > 0L) {
    match(rownames(newdata), names(fit$residuals))
  } else if (count == fit$inputs$size) {
    match(seq_len(count), sort(fit$inputs$rows))
  } else if (count == nobs(fit)) {
    seq_len(count)
  } else {
    rep(NA_integer_, count)
  }
}

#' @rdname predict.spatialroots_robust
#' @export
residuals.spatialroots_robust <- function(
  object,
  type = c("response", "pearson", "deviance", "working"),
  ...
) {
  check_dots(...)
  type <- check_choice(type)
  family <- glm_family(object)
  gaps <- object$residuals
  mean <- object$fitted.values
  trials <- object[["weights"]] %||% 1
  if (family$family == "binomial") {
    response <- stats::model.frame(object)[[1L]]
    trials <- trials * if (NCOL(response) == 2L) rowSums(response) else 1
  }
  trials <- rep_len(trials, length(gaps))
  deviances <- function() {
    y <- pmax(mean + gaps, if (family$family == "gaussian") -Inf else 0)
    pmax(family$dev.resids(if (family$family == "binomial") pmin(y, 1) else y, mean, trials), 0)
  }
  values <- switch(
    type,
    response = gaps,
    pearson = gaps * sqrt(trials / family$variance(mean)),
    deviance = sign(gaps) * sqrt(deviances()),
    working = gaps / family$mu.eta(family$linkfun(mean))
  )
  stats::naresid(object$na.action, values)
}
