# emmeans, for the models whose mean is X beta.

check_linear_mean <- function(fit) {
  linear <- (inherits(fit, "spatialroots_sem") && length(fit$lags) == 0L) ||
    inherits(fit, "spatialroots_robust") ||
    (inherits(fit, "spatialroots_scpc") && fit$transform == "none")
  if (!linear) {
    refuse(
      "unsupported",
      "emmeans takes the mean of a unit to be its own regressors times the coefficients, which it ",
      "is not in this model. After a model with spatial lags, use spatial_effects()."
    )
  }
  if (fit$method %in% c("scpc", "cscpc")) {
    check_normal_inference(fit, "emmeans")
  }
}

#' @exportS3Method emmeans::recover_data spatialroots_fit
recover_data.spatialroots_fit <- function(object, data = NULL, ...) {
  terms <- stats::delete.response(object$terms)
  frame <- stats::model.frame(object)
  # The frame holds log(x) and the like, where emmeans needs x.
  if (is.null(data) && !all(all.vars(terms) %in% names(frame))) {
    data <- or_null(as.data.frame(eval(object$call$data, environment(terms))))
    if (!all(all.vars(terms) %in% names(data))) {
      refuse("no_frame", "The data of this fit cannot be found again. Give them in `data`.")
    }
    data <- data[matching_rows(object, data), , drop = FALSE]
  }
  emmeans::recover_data(object$call, terms, NULL, data = data %||% frame, frame = frame, ...)
}

#' @exportS3Method emmeans::emm_basis spatialroots_fit
emm_basis.spatialroots_fit <- function(object, trms, xlev, grid, ...) {
  check_linear_mean(object)
  if (!is.null(list(...)[["vcov."]])) {
    refuse("unsupported", "This model brings its own inference, so `vcov.` does not apply.")
  }
  frame <- stats::model.frame(trms, grid, na.action = stats::na.pass, xlev = xlev)
  x <- stats::model.matrix(trms, frame, contrasts.arg = object$contrasts)
  at <- match(colnames(x), names(object$coefficients))
  covariance <- widened_levels(object)[at, at, drop = FALSE]
  known <- is.finite(diag(covariance))
  own <- stats::model.matrix(object$terms, stats::model.frame(object), object$contrasts)
  list(
    X = x,
    bhat = replace(unname(object$coefficients[at]), !known, NA),
    nbasis = unknown_directions(own, known),
    V = covariance[known, known, drop = FALSE],
    dffun = combination_freedom,
    dfargs = list(df = slope_freedom(object)[at][known], refusal = several_slopes(object)),
    misc = list()
  )
}

# emmeans runs this in the base environment.
combination_freedom <- function(k, dfargs) {
  used <- which(abs(k) > 1e-9 * max(abs(k)))
  if (length(used) > 1L && !is.null(dfargs$refusal)) {
    stop(dfargs$refusal)
  }
  dfargs$df[c(used, 1L)[1L]]
}

several_slopes <- function(fit) {
  if (inherits(fit, "spatialroots_robust")) {
    condition_of(
      "error",
      "unsupported",
      "fit_robust() guards one slope at a time, and this combines several. Use contrasts with the ",
      "reference level, as in `trt.vs.ctrl`, or refit with another reference level."
    )
  }
}

slope_freedom <- function(fit) {
  shared <- if (fit$method == "cluster") fit$locations - 1 else Inf
  rep_len(fit[["df"]] %||% shared, length(fit$coefficients))
}

# The covariance in which each level has the variance that its interval next to the root implies.
widened_levels <- function(fit) {
  ends <- fit[["near_root"]]$ends[-1L, , drop = FALSE]
  covariance <- fit$vcov
  for (name in rownames(ends)) {
    covariance[name, name] <- (diff(ends[name, ]) / 2 / stats::qnorm(0.975))^2
  }
  covariance
}

# An orthonormal basis of the combinations of coefficients that the fit says nothing about: those
# that `x` aliases, and the others that are not `known`. emmeans writes NA for none.
unknown_directions <- function(x, known) {
  if (all(known)) {
    return(matrix(NA))
  }
  # Regressions on the other columns, which are NA where a column is aliased itself.
  aliases <- qr.coef(qr(x), x[, !known, drop = FALSE])
  aliased <- is.na(aliases[cbind(which(!known), seq_len(sum(!known)))])
  aliases[is.na(aliases) | rep(!aliased, each = nrow(aliases))] <- 0
  qr.Q(qr(diag(length(known))[, !known, drop = FALSE] - aliases))
}
