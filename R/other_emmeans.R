# emmeans, for the models whose mean is X beta.

check_linear_mean <- function(fit, package) {
  linear <- (inherits(fit, "spatialroots_sem") && length(fit$lags) == 0L) ||
    inherits(fit, "spatialroots_robust") ||
    (inherits(fit, "spatialroots_scpc") && fit$transform == "none")
  if (!linear || is_panel(fit$inputs$weights)) {
    refuse(
      "unsupported",
      package,
      " takes the mean of a unit to be its own regressors times the coefficients, which it is not ",
      "in this model. After a model with spatial lags, use spatial_effects()."
    )
  }
}

#' @exportS3Method emmeans::recover_data spatialroots_fit
recover_data.spatialroots_fit <- function(object, data = NULL, ...) {
  terms <- stats::delete.response(object$terms)
  frame <- stats::model.frame(object)
  own <- data %||% fit_data(object)
  recovered <- emmeans::recover_data(object$call, terms, NULL, data = own, frame = frame, ...)
  if (is.null(data) && is.data.frame(recovered)) {
    recovered[["(weights)"]] <- unname(object[["weights"]])
  }
  recovered
}

#' @exportS3Method emmeans::emm_basis spatialroots_fit
emm_basis.spatialroots_fit <- function(object, trms, xlev, grid, ...) {
  check_linear_mean(object, "emmeans")
  if (!is.null(list(...)[["vcov."]])) {
    refuse("unsupported", "This model brings its own inference, so `vcov.` does not apply.")
  }
  frame <- stats::model.frame(trms, grid, na.action = stats::na.pass, xlev = xlev)
  x <- columns_of_fit(stats::model.matrix(trms, frame, contrasts.arg = object$contrasts), object)
  at <- match(colnames(x), names(object$coefficients))
  covariance <- widened_levels(object)[at, at, drop = FALSE]
  known <- is.finite(diag(covariance))
  own <- stats::model.matrix(object$terms, stats::model.frame(object), object$contrasts)
  list(
    X = x,
    bhat = replace(unname(object$coefficients[at]), !known, NA),
    nbasis = unknown_directions(columns_of_fit(own, object), known),
    V = covariance[known, known, drop = FALSE],
    # emmeans runs this in the base environment.
    dffun = function(k, dfargs) dfargs$freedom(k),
    dfargs = list(freedom = combination_freedom(object, at[known])),
    misc = emmeans::.std.link.labels(object[["family"]], list())
  )
}

# A function from the weights of the coefficients `at` these positions to the degrees of freedom at
# which emmeans' 95% interval is ours.
combination_freedom <- function(fit, at) {
  force(at)
  if (!has_own_inference(fit) || fit$method %in% c("cluster", "conley")) {
    return(function(k) if (fit$method == "cluster") fit$locations - 1 else Inf)
  }
  function(k) {
    check_not_joint(fit)
    r <- t(replace(numeric(length(fit$coefficients)), at, k * (abs(k) > 1e-9 * max(abs(k)))))
    if (all(r == 0)) {
      return(Inf)
    }
    if (any(names(fit$coefficients)[r != 0] %in% names(fit[["inverted"]]))) {
      refuse(
        "unsupported",
        "The interval of an instrumented slope is not symmetric, and emmeans' would be. Use ",
        "confint() or restriction_test()."
      )
    }
    if (sum(r != 0) == 1L && has_t_intervals(fit)) {
      return(fit$df[[which(r != 0)]])
    }
    ends <- restriction_test(fit, r)$conf.int
    reach <- max(abs(ends - combined_estimates(fit, r)))
    freedom_for(reach / sqrt(drop(combined_covariance(fit, r))))
  }
}

# In a GLM that was saved by version 0.3.0, an interval is longer on one side.
has_t_intervals <- function(fit) !is.null(fit[["df"]]) && is.null(fit[["scale_range"]])

# The t distribution that has this 5% critical value.
freedom_for <- function(critical) {
  excess <- function(log_df) stats::pt(-critical, exp(log_df)) - 0.025
  ends <- c(-5, 20)
  # A robust contrast has its own errors, and may be far more precise than vcov() implies.
  if (excess(ends[1L]) <= 0 || critical < 0.99 * stats::qnorm(0.975)) {
    refuse(
      "unsupported",
      "No degrees of freedom make emmeans' interval for one of these contrasts equal to ours. Use ",
      "restriction_test() on each, or contrasts with the reference level, as in `trt.vs.ctrl`."
    )
  }
  if (excess(ends[2L]) >= 0) Inf else exp(stats::uniroot(excess, ends, tol = 1e-12)$root)
}

# An F test asks for degrees of freedom as a single contrast does, so only its caller tells.
check_not_joint <- function(fit) {
  if (any(vapply(callers_from("emmeans"), function(call) isTRUE(call$frame[["joint"]]), NA))) {
    refuse(
      "unsupported",
      "emmeans' joint tests are F tests, which reject too often with ",
      fit$vcov_type,
      " standard errors. Use restriction_test(), which takes a factor by its name."
    )
  }
}

# The covariance in which each level has the variance that its interval next to the root implies.
widened_levels <- function(fit) {
  near <- fit[["near_root"]]
  ends <- near$ends[-seq_along(near$name), , drop = FALSE]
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
