#' Methods for a report
#'
#' A report from [diagnose_roots()] answers as its robust fit does.
#'
#' @param x,object A report.
#' @param component `"roots"` for the table of root tests, or `"slopes"` for that of the slopes,
#'   which is the default for a GLM, and if you ask for intervals or `exponentiate`.
#' @param conf.int,conf.level The slopes always have intervals, by default at the report's level.
#' @param exponentiate Should the slopes and their intervals be exponentiated?
#' @param parm The coefficients; by default, all.
#' @param level The confidence level; by default, that of the report.
#' @param evaluate Run the new call? `FALSE` returns it.
#' @param ... For `update()`, a new formula and other arguments to change.
#' @return `coef()`, `confint()`, `vcov()`, `fitted()` and `residuals()` give those of
#'   [fit_robust()], and refuse a report that has no slopes. `nobs()` counts the rows used, and
#'   `update()` makes a new report. The columns of `tidy()` are listed in [diagnose_roots()].
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' report <- diagnose_roots(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, seed = 1)
#' confint(report)
#' tidy(update(report, . ~ . - HOVAL), "slopes")
#' @name report_methods
NULL

#' @export
print.spatialroots_diagnosis <- function(x, ...) print_diagnosis(x, FALSE, ...)

#' @export
summary.spatialroots_diagnosis <- function(object, ...) {
  check_dots(...)
  structure(object, class = c("summary.spatialroots_diagnosis", class(object)))
}

#' @export
print.summary.spatialroots_diagnosis <- function(x, ...) print_diagnosis(x, TRUE, ...)

#' @rdname report_methods
#' @export
tidy.spatialroots_diagnosis <- function(
  x,
  component = c("roots", "slopes"),
  exponentiate = FALSE,
  conf.int = FALSE,
  conf.level = 1 - x$level,
  ...
) {
  check_usual_arguments(...)
  of_slopes <- check_flag(exponentiate) || check_flag(conf.int) || !missing(conf.level)
  default <- if (of_slopes || !is.null(x[["family"]])) "slopes" else "roots"
  if ((if (missing(component)) default else check_choice(component)) == "roots") {
    if (of_slopes) {
      refuse("bad_argument", "Intervals and `exponentiate` are for `component = \"slopes\"`.")
    }
    return(root_table(x))
  }
  slopes <- x[["slopes"]] %||% report_fit(x)
  if (!missing(conf.level)) {
    slopes[c("conf.low", "conf.high")] <- unname(stats::confint(x, slopes$term, conf.level))
  }
  columns <- if (check_flag(exponentiate)) c("ols", "estimate", "conf.low", "conf.high")
  slopes[columns] <- lapply(slopes[columns], exp)
  slopes
}

root_table <- function(x) x[["table"]] %||% refuse("unsupported", no_root_tests)

report_fit <- function(x) {
  x[["fit"]] %||%
    refuse(
      "no_slopes",
      "This report has no robust fit. That takes a regressor and at least 10 places, and ",
      "diagnose_roots() of version 0.2.0 or later."
    )
}

#' @rdname report_methods
#' @export
coef.spatialroots_diagnosis <- function(object, ...) stats::coef(report_fit(object), ...)

#' @rdname report_methods
#' @export
confint.spatialroots_diagnosis <- function(object, parm, level = 1 - object$level, ...) {
  stats::confint(report_fit(object), parm, level = level, ...)
}

#' @export
vcov.spatialroots_diagnosis <- function(object, ...) stats::vcov(report_fit(object), ...)

#' @export
fitted.spatialroots_diagnosis <- function(object, ...) stats::fitted(report_fit(object), ...)

#' @rdname report_methods
#' @export
residuals.spatialroots_diagnosis <- function(object, ...) stats::residuals(report_fit(object), ...)

#' @rdname report_methods
#' @export
nobs.spatialroots_diagnosis <- function(object, ...) object[["n"]]

#' @export
formula.spatialroots_diagnosis <- function(x, ...) {
  if (is.null(x[["fit"]])) stats::as.formula(x$formula, globalenv()) else stats::formula(x$fit)
}

#' @rdname report_methods
#' @export
update.spatialroots_diagnosis <- function(object, ..., evaluate = TRUE) {
  if (is.null(object[["call"]])) {
    refuse("no_call", "This report is too old to hold its call: run diagnose_roots() again.")
  }
  # The changes must reach the method of the models as they were written.
  again <- match.call()
  again[[1L]] <- update.spatialroots_fit
  again$object <- object
  eval(again, parent.frame())
}
