# From the standard errors to p-values and intervals, for slopes, contrasts and joint tests.

# The core's standard errors and their degrees of freedom, with a row for each estimate.
guard_table <- function(guards) lapply(guards, t)

# For each row of `guards`: the standard error and degrees of freedom with the widest interval, half
# its width, and the normal value of the largest p-value for an estimate that is `gaps` off.
robust_intervals <- function(guards, level = 0.95, gaps = numeric(nrow(guards$errors))) {
  found <- run_core(
    "robust_intervals",
    errors = t(guards$errors) + 0,
    df = t(guards$df) + 0,
    gaps = as.double(gaps),
    level = level,
    threads = 1L
  )
  # The core returns nothing if no row has a standard error.
  rows <- seq_len(nrow(guards$errors))
  names <- rownames(guards$errors)
  lapply(found, function(x) stats::setNames(replace(x, is.nan(x), NA)[rows], names))
}

two_sided <- function(z) 2 * stats::pnorm(-z)

# The z value of each null value that was tried for an instrumented `estimate`. Between values that
# are accepted none is rejected, so that p-values agree with intervals that have no gaps.
inverted_test <- function(trials, estimate, error) {
  if (length(trials$value) == 0L) {
    return(NULL)
  }
  z <- trials$z
  if (trials$spare > 0) {
    # A tenth of the level goes to the test of all instruments.
    tails <- stats::pchisq(trials$misfit, trials$spare + 1, lower.tail = FALSE, log.p = TRUE)
    z <- pmax(z, -stats::qnorm(pmin(tails + log(10), 0) - log(2), log.p = TRUE))
  }
  z[is.na(z) | seq_along(z) == which.min(abs(trials$value - estimate))] <- 0
  z <- pmax(cummin(z), rev(cummin(rev(z))))
  list(value = trials$value, z = z, centre = estimate, scale = 3 * error)
}

inverted_tests <- function(estimates) {
  errors <- lapply(seq_along(estimates$values), function(at) max(estimates$guards$errors[, at]))
  Map(inverted_test, estimates$trials, estimates$values, errors)
}

inverted_z <- function(test, value) test$z[match(value, test$value)]

inverted_interval <- function(test, level) {
  critical <- stats::qnorm((1 + level) / 2)
  if (test$z[1L] <= critical) {
    return(c(-Inf, Inf))
  }
  # On this scale z is nearly linear, and infinity is in reach.
  angles <- atan((test$value - test$centre) / test$scale)
  end <- function(pair) stats::approx(pmin(test$z[pair], 1e3), angles[pair], critical)$y
  inside <- range(which(test$z <= critical))
  test$centre + test$scale * tan(c(end(inside[1L] - 0:1), end(inside[2L] + 0:1)))
}

#' @export
half_widths.spatialroots_robust <- function(fit, level) robust_intervals(fit$guards, level)$margins

#' @export
confint.spatialroots_robust <- function(object, parm, level = 0.95, ...) {
  ends <- NextMethod()
  # A GLM that was saved by version 0.3.0 keeps its intervals, which were stretched away from 0.
  multiples <- object[["scale_range"]] %||% c(1, 1)
  ends <- ends * multiples[1L + (ends * (2 * col(ends) - 3) > 0)]
  for (at in which(rownames(ends) %in% names(object[["inverted"]]))) {
    ends[at, ] <- inverted_interval(object$inverted[[rownames(ends)[at]]], level)
  }
  ends
}

# The regression is whitened again, which costs less than keeping it with every fit.
robust_contrasts <- function(fit, r, value) {
  problem <- fit$inputs[["problem"]]
  if (!identical(problem$revision, robust_revision)) {
    refuse(
      "unsupported",
      "This fit was saved by an earlier version of fit_robust(), without what a contrast needs. ",
      "Fit it again, as update(fit) does."
    )
  }
  problem$revision <- NULL
  given <- list(weights = fit$inputs$weights, contrasts = t(r) + 0, values = as.double(value))
  do.call(run_core, c("robust_contrasts", problem, given))
}

#' @export
test_restrictions.spatialroots_robust <- function(fit, r, value, level) {
  found <- robust_contrasts(fit, r, value)
  parts <- found$estimates
  guards <- guard_table(parts$guards)
  gaps <- parts$values - (found[["values"]] %||% value)
  plain <- robust_intervals(guards, 1 - level, gaps)
  if (nrow(r) > 1L) {
    warn_weak_joint(fit, r)
    return(robust_joint_test(plain$z, found$overlap))
  }
  inverted <- inverted_tests(parts)[[1L]]
  if (is.null(inverted)) {
    z <- plain$z
    ends <- parts$values + c(-1, 1) * plain$margins
  } else {
    z <- inverted_z(inverted, value)
    ends <- inverted_interval(inverted, 1 - level)
  }
  list(
    statistic = c(`chi-squared` = z^2),
    p.value = two_sided(z),
    conf.int = ends,
    method = "Test of a contrast, with or without a unit root"
  )
}

# The parts' squared z values sum to about a chi-squared, scaled as by Brown for their correlation.
robust_joint_test <- function(z, overlap) {
  freedom <- length(z) / overlap
  statistic <- sum(z^2) / overlap
  list(
    statistic = c(`chi-squared` = statistic),
    parameter = c(df = freedom),
    p.value = stats::pchisq(statistic, freedom, lower.tail = FALSE),
    method = paste("Joint test of", length(z), "restrictions, with or without a unit root")
  )
}

warn_weak_joint <- function(fit, r) {
  stage <- fit[["first_stage"]]
  if (any(stage$weak) && any(r[, stage$term] != 0)) {
    caution(
      "weak_instruments",
      "With weak instruments a joint test may reject too often. Test the restrictions one by one."
    )
  }
}
