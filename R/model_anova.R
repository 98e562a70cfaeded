#' @rdname fit_methods
#' @export
anova.spatialroots_fit <- function(object, ...) {
  fits <- list(object, ...)
  if (length(fits) < 2L || !all(vapply(fits, inherits, NA, c("spatialroots_fit", "lm")))) {
    refuse("bad_argument", "anova() needs two or more nested models.")
  }
  check_same_response(fits)
  likelihoods <- lapply(fits, stats::logLik)
  table <- data.frame(Df = vapply(likelihoods, attr, 0, "df"), logLik = unlist(likelihoods))
  added <- c(NA, diff(table$Df))
  # Models of one size get no test, so they need not be nested.
  added[added == 0] <- NA
  for (at in which(!is.na(added))) {
    check_nested(fits[at - 1:0])
  }
  table$LR <- 2 * sign(added) * c(NA, diff(table$logLik))
  table[["Pr(>Chisq)"]] <- stats::pchisq(table$LR, abs(added), lower.tail = FALSE)
  structure(table, heading = "Likelihood ratio tests\n", class = c("anova", "data.frame"))
}

check_same_response <- function(fits) {
  responses <- lapply(fits, function(fit) unname(fit$fitted.values + fit$residuals))
  if (!all(vapply(responses, function(y) isTRUE(all.equal(y, responses[[1L]])), NA))) {
    refuse("bad_argument", "The models must have the same response and the same rows.")
  }
}

check_nested <- function(pair) {
  check_same_response(pair)
  if ("clustered by unit" %in% lapply(pair, `[[`, "vcov_type")) {
    refuse(
      "unsupported",
      "A likelihood ratio does not allow for errors that persist within a unit. Test the larger ",
      "model's coefficients with restriction_test()."
    )
  }
  weights <- lapply(pair, function(fit) unname(fit[["weights"]]))
  generalised <- vapply(pair, inherits, NA, c("glm", "rlm"))
  if (any(generalised) || !isTRUE(all.equal(weights[[1L]], weights[[2L]]))) {
    refuse("not_nested", "A generalised or differently weighted fit is not nested in this model.")
  }
  if (!identical(pair[[1L]][["inputs"]]$weights$panel, pair[[2L]][["inputs"]]$weights$panel)) {
    refuse("not_nested", "Panels with other effects have likelihoods of other data. Use the same.")
  }
  # An error model shares the second map of a combined one, which is_nested() checks.
  by_errors <- setequal(vapply(pair, dependence_kind, ""), c("sem", "sarar"))
  probes <- if (!by_errors) Filter(Negate(is.null), lapply(pair, weights_probe))
  if (length(probes) == 2L && !isTRUE(all.equal(probes[[1L]], probes[[2L]]))) {
    refuse(
      "not_nested",
      "The models have different weights, so neither is nested in the other. Compare them by AIC()."
    )
  }
  if (!is_nested(pair[[1L]], pair[[2L]]) && !is_nested(pair[[2L]], pair[[1L]])) {
    refuse(
      "not_nested",
      "Neither model is nested in the other, so the test has no chi-squared distribution. Compare ",
      "them by AIC(), or each with a model that contains both.",
      if (length(pair[[1L]][["islands"]]) > 0L) {
        " With islands, an error model lies in a Durbin model only if that has a dummy for them."
      }
    )
  }
}

# The spatial lag of a fixed variable, which is the same however the units of a map are numbered.
weights_probe <- function(fit, weights = fit[["inputs"]]$weights) {
  if (!is.null(weights)) {
    rows <- rank(fit$inputs$rows)[seq_len(weights$n)]
    spatial_lag(sin(rows^1.5), weights)[order(rows)]
  }
}

same_error_weights <- function(...) {
  probe <- function(fit) weights_probe(fit, fit$inputs[["error_weights"]] %||% fit$inputs$weights)
  isTRUE(do.call(all.equal, lapply(list(...), probe)))
}

dependence_kind <- function(fit) {
  if (!is.null(fit[["process"]])) {
    return(fit$process)
  }
  kinds <- c("sdpd", "varying", "sem", "sar", "sadl", "sarar")
  kind <- kinds[inherits(fit, paste0("spatialroots_", kinds), which = TRUE) > 0L]
  sub("sadl", "sar", c(kind, "none")[1L])
}

is_nested <- function(small, large) {
  kinds <- paste(dependence_kind(small), "in", dependence_kind(large))
  # A lambda that was given is no parameter.
  free_lambda <- "lambda" %in% names(large$coefficients)
  surface <- function(fit) setdiff(names(fit$coefficients), names(fit$beta))
  process_nested <- switch(
    kinds,
    `none in none` = ,
    `none in sar` = ,
    `none in varying` = ,
    `sar in varying` = ,
    `sem in sar` = ,
    `none in sma` = ,
    `sma in sma` = ,
    `none in sarma` = ,
    `sem in sarma` = ,
    `sma in sarma` = ,
    `sarma in sarma` = ,
    `none in sarar` = ,
    `sar in sarar` = TRUE,
    `sem in sarar` = ,
    `sarar in sarar` = same_error_weights(small, large),
    `sar in sar` = free_lambda || !"lambda" %in% names(small$coefficients),
    `none in sem` = free_lambda || large$lambda == 0,
    `sem in sem` = free_lambda ||
      (identical(small$lambda, large$lambda) && !"lambda" %in% names(small$coefficients)),
    `varying in varying` = all(surface(small) %in% surface(large)),
    `sdpd in sdpd` = identical(small[c("effects", "transform")], large[c("effects", "transform")]),
    FALSE
  )
  process_nested && mean_is_nested(small, large, common_factor = kinds == "sem in sar")
}

# Whether the regressors of `large` span those of `small`, and the difference of their offsets. The
# error model is a lag model in the regressors and their spatial lags.
mean_is_nested <- function(small, large, common_factor) {
  means <- lapply(list(small, large), mean_columns)
  if (any(vapply(means, is.null, NA))) {
    names <- setdiff(names(small$coefficients), c("rho", "lambda", "theta"))
    lags <- if (common_factor) paste0("lag.", setdiff(names, "(Intercept)"))
    return(!anyNA(match_terms(c(names, lags), names(large$coefficients))))
  }
  needed <- cbind(means[[1L]]$x, means[[1L]]$offset - means[[2L]]$offset)
  if (common_factor) {
    needed <- cbind(needed, lag_in_data_order(cbind(means[[1L]]$x, means[[1L]]$offset), large))
  }
  left <- qr.resid(qr(means[[2L]]$x), needed)
  all(colSums(left^2) <= 1e-12 * colSums(needed^2))
}

# NULL for a fit that was saved without its frame.
mean_columns <- function(fit) {
  if (inherits(fit, "lm") || !is.null(fit$inputs$frame)) {
    x <- stats::model.matrix(fit)
    list(x = x, offset = stats::model.offset(stats::model.frame(fit)) %||% numeric(nrow(x)))
  }
}
