#' Contrasts and joint tests
#'
#' Tests \eqn{R \theta = r} on the coefficients of a fit, with the same kind of inference as the
#' fit's own intervals. One restriction also gets an estimate and an interval.
#'
#' Likelihood and instrumental variable fits get Wald's test, by the chi-squared distribution. After
#' [fit_sem()] it stays valid next to the unit root, unlike that of OLS (Baltagi and Shu 2024,
#' section 4.3). It cannot test the root itself: use [root_wald_test()] for that.
#'
#' After [fit_robust()] and [fit_scpc()], a contrast gets the p-value that it would have as a slope
#' of the rewritten model. An F test from `vcov()` would reject too often.
#'
#' @section Joint tests after `fit_robust()`:
#' The test is our own. The restrictions are recombined into parts that do not depend on how they
#' were written. Each part is tested as a slope is, and their squared z values are summed. If the
#' parts are correlated, the degrees of freedom are fewer than the restrictions. The whitening is
#' chosen again under the null, since many regressors can absorb the geography of the errors. So a
#' test takes as long as the fit, and can disagree with the single slopes. With many restrictions it
#' is conservative. `vignette("methods")` has the formulas.
#'
#' @section Joint tests after SCPC:
#' SCPC has too few principal components to invert the covariance of several estimates, so the test
#' is our own. The restrictions are recombined to be uncorrelated and of equal variance under
#' independent errors. The statistic is the sum of their squared estimates over the sum of their
#' SCPC variances, and does not depend on how they were written, or on a factor's reference level.
#'
#' Its critical value is that of the worst case, in which one combination has all the variance: the
#' square of SCPC's critical value for t. Under `"cscpc"` it is the largest over the combinations.
#' The test is therefore very conservative, and beyond about four restrictions has little power.
#' Test the one contrast that matters if you can, or use [fit_robust()].
#'
#' Clustered errors get the usual F test with \eqn{G - 1} degrees of freedom, and Conley's the
#' chi-squared test.
#'
#' @param fit A fitted model of this package.
#' @param hypothesis Equations in the names of the coefficients, such as `"INC = 2 * HOVAL"`; a
#'   bare expression is set to 0. The name of a factor or another term sets all its estimated
#'   coefficients to 0, Durbin lags included, and `"leads"` those of an
#'   [event study][event_studies]. Or the matrix \eqn{R}, with a column per coefficient.
#' @param rhs The vector \eqn{r}, when `hypothesis` is a matrix.
#' @inheritParams diagnose_roots
#' @return An `htest`; see [test_methods]. For one restriction, `estimate` is \eqn{R \theta},
#'   `null.value` is \eqn{r}, and `conf.int` has the confidence level `1 - level`. An equation is
#'   read with its coefficients moved to the left and its constants to the right.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' restriction_test(fit, "INC = HOVAL")
#' restriction_test(fit, c("INC", "HOVAL"))
#'
#' layers <- transform(quakes[1:400, ], layer = cut(depth, 3, c("top", "middle", "deep")))
#' fit <- fit_scpc(mag ~ layer, layers, c("long", "lat"), longlat = TRUE)
#' restriction_test(fit, "layer")
#' restriction_test(fit, "layerdeep - layermiddle")
#' @export
restriction_test <- function(fit, hypothesis, rhs = 0, level = 0.05, ...) {
  check_dots(...)
  check_fit(fit)
  level <- check_significance(level)
  if (missing(hypothesis)) {
    hypothesis <- NULL
  }
  if (is.character(hypothesis) && !missing(rhs)) {
    refuse_unused("rhs", "the equations have their own")
  }
  if (asks_for_leads(hypothesis, fit)) {
    return(leads_test(event_periods(fit), fit, level))
  }
  system <- restriction_system(hypothesis, rhs, fit)
  r <- check_restrictions(fit, system$matrix)
  value <- rep_len(system$rhs, nrow(r))
  found <- test_restrictions(fit, r, value, level)
  shared <- list(
    parameter = c(df = nrow(r)),
    data.name = if (is.character(hypothesis)) toString(hypothesis) else "a matrix of restrictions",
    level = level,
    conclusion = restriction_conclusion(found$p.value, nrow(r), level)
  )
  if (nrow(r) == 1L) {
    shared$estimate <- c(contrast = combined_estimates(fit, r))
    shared$null.value <- c(contrast = value)
  }
  fields <- utils::modifyList(shared, found)
  if (!is.null(fields$conf.int)) {
    fields$conf.int <- structure(as.vector(fields$conf.int), conf.level = 1 - level)
  }
  test_on_fit(fields[names(fields) != "class"], fit, found[["class"]])
}

# Tests r %*% coef(fit) = value. `r` has independent rows and a named column for each coefficient,
# which is 0 if that has no standard error. A method returns `statistic`, `p.value`, `method`, for
# one row `conf.int`, and any other field of the result or its `class`.
test_restrictions <- function(fit, r, value, level) UseMethod("test_restrictions")

#' @export
test_restrictions.default <- function(fit, r, value, level) {
  check_normal_inference(fit, "restriction_test()")
  used <- colnames(r)[colSums(r != 0) > 0L]
  unsteady <- intersect(used, rownames(fit[["near_root"]]$ends))
  if (length(unsteady) > 0L) {
    caution(
      "near_root",
      "Next to the root the estimate of ",
      enumerate(backtick(unsteady)),
      " is not normal, so this test may reject too often. Use confint()."
    )
  }
  wald_restrictions(fit, r, value, level)
}

# By the F distribution if the covariance has `freedom` degrees of freedom.
wald_restrictions <- function(fit, r, value, level, freedom = Inf) {
  wald <- restriction_statistic(fit, r, value)
  found <- list(
    statistic = c(Wald = wald),
    p.value = stats::pf(wald / nrow(r), nrow(r), freedom, lower.tail = FALSE),
    method = "Wald test of linear restrictions",
    conf.int = contrast_interval(fit, r, stats::qt(1 - level / 2, freedom))
  )
  if (is.finite(freedom)) {
    found$statistic <- c(F = wald / nrow(r))
    found$parameter <- c(df1 = nrow(r), df2 = freedom)
    found$draws <- stats::qf(stats::ppoints(999L), nrow(r), freedom)
  }
  found
}

restriction_conclusion <- function(p_value, count, level) {
  paste0(
    "At the ",
    percent(level),
    " level the ",
    if (count == 1L) "restriction is " else "restrictions are ",
    if (isTRUE(p_value <= level)) {
      "rejected: keep the model as it is."
    } else if (count == 1L) {
      "not rejected: the interval shows what else the data allow."
    } else {
      "not rejected, which does not show that they hold: look at the intervals too."
    }
  )
}

test_on_fit <- function(fields, fit, class = NULL) {
  map <- unclass(fit)[intersect(map_field_names, names(fit))]
  structure(c(fields, map), class = c(class, "spatialroots_test", "htest"))
}

check_restrictions <- function(fit, r) {
  dimnames(r) <- list(NULL, names(fit$coefficients))
  used <- colSums(r != 0) > 0L
  errors <- standard_errors(fit)[used]
  if (anyNA(errors)) {
    refuse(
      "bad_argument",
      "`hypothesis` involves ",
      enumerate(backtick(names(errors)[is.na(errors)])),
      ", which has no standard error."
    )
  }
  scales <- replace(errors, !is.finite(errors) | errors == 0, 1)
  if (qr(t(r[, used, drop = FALSE]) * scales, tol = 1e-12)$rank < nrow(r)) {
    refuse("bad_argument", "`hypothesis` has empty or redundant restrictions. State each one once.")
  }
  r
}

# These leave out the coefficients that `r` does not use, which may be NA.
combined_estimates <- function(fit, r) {
  used <- colSums(r != 0) > 0L
  drop(r[, used, drop = FALSE] %*% fit$coefficients[used])
}

combined_covariance <- function(fit, r) {
  used <- colSums(r != 0) > 0L
  r[, used, drop = FALSE] %*% fit$vcov[used, used] %*% t(r[, used, drop = FALSE])
}

contrast_interval <- function(fit, r, critical) {
  if (nrow(r) == 1L) {
    combined_estimates(fit, r) + c(-1, 1) * critical * sqrt(drop(combined_covariance(fit, r)))
  }
}

restriction_statistic <- function(fit, r, value) {
  covariance <- combined_covariance(fit, r)
  root <- if (all(diag(covariance) > 0)) or_null(chol(stats::cov2cor(covariance)))
  if (is.null(root)) {
    refuse(
      "not_identified",
      "The covariance of these restrictions is not positive definite, so they have no Wald test. ",
      "Test fewer at once, or use fit_robust()."
    )
  }
  miss <- (combined_estimates(fit, r) - value) / sqrt(diag(covariance))
  sum(backsolve(root, miss, transpose = TRUE)^2)
}
