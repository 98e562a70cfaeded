#' Methods for fitted models
#'
#' Every model answers `print()`, `summary()`, `coef()`, `vcov()`, `confint()`, `nobs()`,
#' `fitted()`, `residuals()`, `formula()`, `update()`, `sigma()`, `tidy()`, `glance()`, `plot()` and
#' [augment()][fit_augment]. For tables, tests and means from other packages, see [other_packages].
#' `model.frame()` and `model.matrix()` give the
#' rows used, in the order of the data and before any transform; the matrix includes Durbin lags.
#'
#' Likelihood fits also answer `logLik()`, and `anova()` compares them by their likelihood ratio.
#' Each model must be nested in its neighbour in the list, on the same rows and weights. An `lm` is
#' nested in the spatial models, and an error model in the Durbin lag model.
#'
#' As in spatialreg, `rho` is the lag coefficient and `lambda` the error coefficient, the residuals
#' are the estimated innovations, and the fitted values are the response less those. Aliased terms
#' are `NA`. Tests and intervals use the normal distribution, except after [fit_scpc()] and
#' [fit_robust()], and for a QMLE next to the root; see [fit_sar()].
#'
#' @param x,object A fitted model.
#' @param complete Should aliased terms be included, as `NA`?
#' @param parm The names or positions of coefficients; by default, all.
#' @param level,conf.level The confidence level.
#' @param conf.int Should the table have the columns `conf.low` and `conf.high`?
#' @param exponentiate Should `tidy()` exponentiate the estimates and their intervals, as for the
#'   rate and odds ratios of a GLM?
#' @param ... For `anova()`, further models of the same data, and for `plot()` graphical parameters.
#'   Otherwise an argument that a method does not know is refused.
#' @return `tidy()` gives a row per coefficient and `glance()` one row for the model, with broom's
#'   column names. `plot()` draws the residuals against the fitted values and against their own
#'   spatial lag; both should show no pattern. For [fit_varying()] it draws the map of rho, unless
#'   you give a `type`.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' anova(update(fit, . ~ . - HOVAL), fit)
#' plot(fit)
#' @name fit_methods
NULL

#' @rdname fit_methods
#' @export
vcov.spatialroots_fit <- function(object, complete = TRUE, ...) {
  check_dots(...)
  shown <- complete | !is.na(object$coefficients)
  object$vcov[shown, shown, drop = FALSE]
}

#' @rdname fit_methods
#' @export
confint.spatialroots_fit <- function(object, parm, level = 0.95, ...) {
  check_dots(...)
  level <- check_confidence(level)
  ends <- object$coefficients + half_widths(object, level) %o% c(-1, 1)
  near <- near_root_intervals(object, level)
  ends[rownames(near), ] <- near
  colnames(ends) <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 3L), "%")
  if (missing(parm)) ends else ends[coefficient_positions(object, parm), , drop = FALSE]
}

coefficient_positions <- function(fit, parm) {
  names <- names(fit$coefficients)
  positions <- if (is.character(parm)) match_terms(parm, names) else seq_along(names)[parm]
  if (anyNA(positions)) {
    refuse_argument("parm", paste("among the coefficients", enumerate(backtick(names))), parm)
  }
  positions
}

standard_errors <- function(fit) root_or_na(diag(fit$vcov))

# Two-way clusters and Conley's kernels can give a negative variance.
root_or_na <- function(variance) sqrt(replace(variance, which(variance < 0), NA))

half_widths <- function(fit, level) UseMethod("half_widths")

#' @export
half_widths.default <- function(fit, level) stats::qnorm((1 + level) / 2) * standard_errors(fit)

#' @export
coef.spatialroots_fit <- function(object, complete = TRUE, ...) {
  check_dots(...)
  object$coefficients[check_flag(complete) | !is.na(object$coefficients)]
}

#' @export
residuals.spatialroots_fit <- function(object, type = "response", ...) {
  check_dots(...)
  check_choice(type, "response")
  stats::naresid(object$na.action, object$residuals)
}

#' @export
fitted.spatialroots_fit <- function(object, ...) {
  check_dots(...)
  stats::napredict(object$na.action, object$fitted.values)
}

#' @export
#' @importFrom stats nobs
nobs.spatialroots_fit <- function(object, ...) length(object$residuals)

#' @export
#' @importFrom stats sigma
sigma.spatialroots_fit <- function(object, ...) sqrt(object$sigma2)

#' @export
formula.spatialroots_fit <- function(x, ...) whole_formula(x$terms)

# The default method would take `form =` for an abbreviation of `formula.`.
#' @export
#' @importFrom stats update
update.spatialroots_fit <- function(object, ..., evaluate = TRUE) {
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  names(changes) <- names(changes) %||% character(length(changes))
  call <- object$call
  # A fit that was made from an lm gets its formula and its data through that lm.
  from_lm <- isTRUE(object$inputs$origin$lm)
  for (at in seq_along(changes)) {
    if (names(changes)[at] %in% c("", "formula", "formula.")) {
      call$formula <- if (from_lm) {
        bquote(stats::update(.(call$formula), .(...elt(at))))
      } else {
        update_bars(stats::formula(object), ...elt(at))
      }
    } else if (from_lm && names(changes)[at] == "data") {
      call$formula <- bquote(stats::update(.(call$formula), data = .(changes[[at]])))
      call$data <- changes[[at]]
    } else {
      call <- as.call(utils::modifyList(as.list(call), changes[at]))
    }
  }
  if (evaluate) eval(call, parent.frame()) else call
}

#' @export
logLik.spatialroots_fit <- function(object, REML = FALSE, ...) {
  if (check_flag(REML)) {
    refuse_unused("REML", "the fit has only its full likelihood")
  }
  if (is.null(object$loglik)) {
    refuse("no_likelihood", "A fit by ", object$estimator, " has no likelihood. Use QMLE.")
  }
  df <- sum(!is.na(object$coefficients)) + 1L + (object$absorbed %||% 0L)
  structure(object$loglik, df = df, nobs = nobs(object), class = "logLik")
}

estimate_table <- function(term, estimate, error, p_value = NULL) {
  data.frame(
    term = term,
    estimate = unname(estimate),
    std.error = unname(error),
    statistic = unname(estimate / error),
    p.value = unname(p_value %||% (2 * stats::pnorm(-abs(estimate / error))))
  )
}

#' @rdname fit_methods
#' @export
tidy.spatialroots_fit <- function(
  x,
  conf.int = FALSE,
  conf.level = 0.95,
  exponentiate = FALSE,
  ...
) {
  check_tidy_arguments(list(...))
  table <- estimate_table(names(x$coefficients), x$coefficients, standard_errors(x), x$p.values)
  table <- near_root_tests(table, x)
  if (check_flag(conf.int)) {
    table[c("conf.low", "conf.high")] <- stats::confint(x, level = conf.level)
  }
  if (check_flag(exponentiate)) {
    columns <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[columns] <- exp(table[columns])
  }
  table
}

#' @rdname fit_methods
#' @export
glance.spatialroots_fit <- function(x, ...) {
  criteria <- if (is.null(x$loglik)) {
    rep(NA_real_, 3L)
  } else {
    c(x$loglik, stats::AIC(x), stats::BIC(x))
  }
  table <- data.frame(c(
    list(
      nobs = nobs(x),
      sigma = sqrt(x$sigma2),
      logLik = criteria[1L],
      AIC = criteria[2L],
      BIC = criteria[3L]
    ),
    Filter(Negate(is.null), unclass(x)[c("psi", "unit_eigenvalues", "r.squared")]),
    method = x$method
  ))
  # modelsummary would print a row for every column.
  for_paper <- length(callers_from("modelsummary")) > 0L
  if (for_paper) {
    table[intersect(c("nobs", "logLik", "AIC", "BIC"), names(table)[!is.na(table)])]
  } else {
    table
  }
}
