#' Our models in other packages
#'
#' Most packages compute from `coef()` and `vcov()` with the normal distribution, or fit the model
#' again by OLS. Each of their functions gives the right answer for a model of this package, or
#' refuses with an error of class `spatialroots_unsupported`.
#'
#' A model has *its own inference* when it carries `p.values`, as after [fit_scpc()]: its standard
#' errors do not go with the critical value 1.96.
#'
#' | function | normal inference | own inference |
#' |---|---|---|
#' | `coeftest()` | as `summary()` | as `summary()` |
#' | `coefci()`, `confint(coeftest())`, `Confint()` | as `confint()` | as `confint()` |
#' | those with another `vcov.` or `df` | works | refused |
#' | `waldtest()`, `linearHypothesis()`, `deltaMethod()`, `confidenceEllipse()` | works | refused |
#' | `lrtest()` | for nested likelihood fits, as `anova()` | refused |
#' | `bptest()`, `resettest()`, `dwtest()` and the like | refused | for [fit_scpc()] in levels |
#' | `Anova()`, `vif()`, `vcovBS()` | refused | refused |
#'
#' `lrtest()` can check for nesting only when a model of this package comes first.
#'
#' @section Tables:
#' `parameters::model_parameters()`, and with it modelsummary, shows the p-values and intervals of
#' `tidy()`. Another `vcov`, a bootstrap or a transformation of the coefficients is refused.
#' modelsummary then stops with an error of its own, after a message that gives our reason.
#'
#' texreg shows standard errors and p-values where the intervals are the normal ones. For other
#' models it shows the 95% intervals of `confint()`, which `ci.force` leaves as they are. It
#' cannot show an unbounded one, so that row is left out, with a message.
#'
#' @section emmeans:
#' It works where the mean is \eqn{X \beta}. With spatial lags it is not, so use
#' [spatial_effects()].
#'
#' * After [fit_sem()], means next to the root get the wider interval of the intercept at 95%. Where
#'   that is unbounded they are not estimable, but their contrasts are.
#' * After [fit_robust()] and [fit_scpc()], each estimate gets the degrees of freedom at which its
#'   95% interval is that of [restriction_test()]. Other levels and p-values follow from that t
#'   distribution, so they are close to ours and not the same. Joint tests are refused, except with
#'   clustered or Conley's errors, and so is a contrast whose interval no t distribution gives.
#' * After [fit_robust()] no mean is estimable, only contrasts and trends. [fit_scpc()] must be in
#'   levels.
#'
#' @section marginaleffects:
#' Its predictions, slopes and comparisons work after [fit_sem()] without Durbin terms, and with
#' Conley's errors. Next to the root a warning says which intervals are too short. After a model
#' with spatial lags only `hypotheses()` works: use [spatial_effects()].
#'
#' It cannot give each estimate a critical value of its own, so robust, SCPC and clustered fits are
#' refused: use emmeans or [restriction_test()]. With `vcov = FALSE`, [fit_scpc()] in levels gives
#' the estimates alone. Loading this package adds its models to the option
#' `marginaleffects_model_classes`.
#'
#' @section sandwich:
#' `estfun()`, `bread()` and the covariances built on them work where the fit is least squares:
#' [fit_scpc()] in levels without effects or instruments, and [fit_sem()] by `"gls"`, whose scores
#' are those of the filtered regression. In other models the score of the spatial coefficient is no
#' sum over independent units, and they are refused. `vcovHC()` also takes [fit_sem()] by `"qmle"`
#' or `"gm"`, where `lambda` keeps its usual variance.
#' @name other_packages
NULL

has_own_inference <- function(fit) !is.null(fit[["p.values"]])

check_normal_inference <- function(fit, what) {
  if (has_own_inference(fit)) {
    refuse(
      "unsupported",
      what,
      " rests on the normal or chi-squared distribution, which does not go with ",
      fit$vcov_type,
      " standard errors. Use summary(), confint() or restriction_test()."
    )
  }
}

# lmtest's diagnostics are not generic. They take the model frame and fit it again by OLS.
check_least_squares <- function(fit) {
  in_levels <- inherits(fit, "spatialroots_scpc") && fit$transform == "none"
  plain <- all(upgrade(fit)$inputs$parts == "cluster")
  if (!in_levels || !plain || !is.null(attr(fit$terms, "offset"))) {
    refuse(
      "unsupported",
      "lmtest would fit this model again by OLS, and test that fit in place of this one. Work ",
      "with residuals() instead, or give it the lm if that is what you want."
    )
  }
}

# Whether `vcov.` and `df` leave the fit's inference as it is. A fit with its own allows no other.
keeps_inference <- function(fit, vcov., df, what, ...) {
  given <- if (is.function(vcov.)) vcov.(fit, ...) else vcov.
  own <- lapply(c(TRUE, FALSE), function(complete) stats::vcov(fit, complete = complete))
  kept <- is.null(df) && (is.null(given) || any(vapply(own, identical, NA, given)))
  if (!kept) {
    check_normal_inference(fit, paste(what, "with another `vcov.` or `df`"))
  }
  kept
}

#' @exportS3Method lmtest::coeftest
coeftest.spatialroots_fit <- function(x, vcov. = NULL, df = NULL, ..., save = FALSE) {
  if (!keeps_inference(x, vcov., df, "coeftest()", ...)) {
    return(NextMethod())
  }
  table <- if (has_own_inference(x)) {
    structure(
      stats::coef(summary(x)),
      method = paste(x$vcov_type, "test of coefficients"),
      nobs = nobs(x)
    )
  } else {
    lmtest::coeftest.default(x)
  }
  structure(table, class = c("spatialroots_coeftest", "coeftest"), object = x)
}

#' @export
#' @importFrom stats confint
confint.spatialroots_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots(...)
  own_intervals(attr(object, "object"), parm, level)
}

own_intervals <- function(fit, parm, level) {
  if (is.null(parm)) stats::confint(fit, level = level) else stats::confint(fit, parm, level)
}

#' @exportS3Method lmtest::coefci
coefci.spatialroots_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (keeps_inference(x, vcov., df, "coefci()", ...)) {
    own_intervals(x, parm, level)
  } else {
    NextMethod()
  }
}

# lmtest counts the frames between its default methods and the user, so they are called by name.
#' @exportS3Method lmtest::waldtest
waldtest.spatialroots_fit <- function(object, ...) {
  check_normal_inference(object, "waldtest()")
  check_sequence(object, ...)
  lmtest::waldtest.default(object, ...)
}

#' @exportS3Method lmtest::lrtest
lrtest.spatialroots_fit <- function(object, ..., name = NULL) {
  caller <- parent.frame()
  fits <- c(list(object), if (...length() == 0L) list(. ~ 1) else list(...))
  for (at in seq_along(fits)[-1L]) {
    if (!inherits(fits[[at]], c("spatialroots_fit", "lm"))) {
      change <- restricting_formula(fits[[at - 1L]], fits[[at]])
      fits[[at]] <- eval(stats::update(fits[[at - 1L]], change, evaluate = FALSE), caller)
    }
  }
  lapply(fits, stats::logLik)
  do.call(check_sequence, fits)
  do.call(lmtest::lrtest.default, c(fits, list(name = name)))
}

# lmtest lets a formula, or the names or numbers of the terms to drop, stand for a model.
restricting_formula <- function(fit, change) {
  if (inherits(change, "formula")) {
    return(change)
  }
  terms <- labels(fit$terms)
  dropped <- terms[
    if (is.character(change)) {
      match_terms(change, terms)
    } else if (is.numeric(change)) {
      change
    }
  ]
  if (length(dropped) == 0L || anyNA(dropped)) {
    refuse_argument("...", "models, formulas or terms of the model", change)
  }
  stats::as.formula(paste(c(". ~ .", dropped), collapse = " - "))
}

check_sequence <- function(...) {
  fits <- Filter(function(fit) inherits(fit, c("spatialroots_fit", "lm")), list(...))
  for (at in seq_along(fits)[-1L]) {
    check_nested(fits[at - 1:0])
  }
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.spatialroots_fit <- function(model, ...) {
  check_normal_inference(model, "linearHypothesis()")
  NextMethod()
}

#' @exportS3Method car::deltaMethod
deltaMethod.spatialroots_fit <- function(object, ...) {
  check_normal_inference(object, "deltaMethod()")
  NextMethod()
}

#' @exportS3Method car::confidenceEllipse
confidenceEllipse.spatialroots_fit <- function(model, ...) {
  check_normal_inference(model, "confidenceEllipse()")
  NextMethod()
}

#' @exportS3Method car::Confint
Confint.spatialroots_fit <- function(object, estimate = TRUE, level = 0.95, vcov. = NULL, ...) {
  if (!keeps_inference(object, vcov., NULL, "Confint()")) {
    return(NextMethod())
  }
  cbind(Estimate = if (estimate) stats::coef(object), stats::confint(object, level = level, ...))
}

refuse_by_term <- function(what, remedy) {
  refuse(
    "unsupported",
    what,
    " takes the coefficients for those of an ordinary regression, term by term. ",
    remedy
  )
}

#' @exportS3Method car::Anova
Anova.spatialroots_fit <- function(mod, ...) {
  refuse_by_term("Anova()", "Use summary(), restriction_test() or anova().")
}

#' @exportS3Method car::vif
vif.spatialroots_fit <- function(mod, ...) refuse_by_term("vif()", "Call it on the lm.")

# anova() with an lm first goes to the method for lm, whose first question to our fit is this one.
# To lmtest and car, NULL means the normal distribution.
#' @export
#' @importFrom stats df.residual
df.residual.spatialroots_fit <- function(object, ...) {
  if ("anova.lmlist" %in% lapply(callers_from("stats"), `[[`, "name")) {
    refuse("unsupported", "An F test does not apply here. In anova(), put this model before an lm.")
  }
  NULL
}
