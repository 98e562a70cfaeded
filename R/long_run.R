# Each form's coefficients in terms of the lag coefficient a, the intercept c, and a regressor's own
# and lagged coefficients b0 and b1. In a name, %s stands for the regressor and %y for the response.
form_expressions <- list(
  sba = expression(adjustment = a - 1, `(Intercept)` = c, `diff.%s` = b0, `lag.%s` = b0 + b1),
  sec = expression(
    adjustment = a - 1,
    `(Intercept)` = c,
    `diff.%s` = b0,
    `lag.%s` = b0 + b1 + a - 1
  ),
  cointegrated = expression(
    adjustment = a - 1,
    `(Intercept)` = c,
    `diff.%s` = b0,
    `long_run.%s` = (b0 + b1) / (1 - a)
  ),
  sbe = expression(
    `diff.%y` = -a / (1 - a),
    `(Intercept)` = c / (1 - a),
    `%s` = (b0 + b1) / (1 - a),
    `diff.%s` = -b1 / (1 - a)
  ),
  long_run = expression(adjustment = a - 1, `(Intercept)` = c / (1 - a), `%s` = (b0 + b1) / (1 - a))
)

# The coefficients of a form and their covariance, by the delta method.
map_coefficients <- function(fit, expressions, response = "") {
  model <- fit$structural
  rows <- form_rows(model$coefficients, fit, expressions, response)
  jacobian <- rows[, -1L, drop = FALSE]
  unknown <- is.na(rows[, 1L] + delta_errors(jacobian, model$vcov))
  covariance <- jacobian %*% replace(model$vcov, is.na(model$vcov), 0) %*% t(jacobian)
  covariance[unknown, ] <- covariance[, unknown] <- NA
  list(coefficients = rows[, 1L], vcov = covariance)
}

# A row for each coefficient of a form: its value, and then its gradient in the structural
# `coefficients`. An aliased lag counts as 0.
form_rows <- function(coefficients, fit, expressions, response) {
  regressors <- names(fit$beta)[fit$lags]
  if (!"(Intercept)" %in% names(coefficients)) {
    expressions[["(Intercept)"]] <- NULL
  }
  if ("lambda" %in% names(coefficients) && length(expressions) > 0L) {
    expressions$lambda <- quote(l)
  }
  rows <- Map(
    function(expression, pattern) {
      terms <- if (grepl("%s", pattern, fixed = TRUE)) regressors else ""
      names <- vapply(
        terms,
        function(term) {
          paste0(sub("%.", "", pattern), if (endsWith(pattern, "%y")) response else term)
        },
        ""
      )
      stats::setNames(lapply(terms, mapped_coefficient, expression, coefficients), names)
    },
    as.list(expressions),
    names(expressions)
  )
  do.call(rbind, do.call(c, unname(rows)))
}

# The intervals and z values of the coefficients of a form that involve rho, from the structural
# `ends`. Only those that divide by 1 - rho have a z value.
form_intervals <- function(fit, mapping, ends, level) {
  model <- fit$structural
  rows <- function(theta) form_rows(theta, fit, form_expressions[[mapping$form]], mapping$response)
  centre <- rows(model$coefficients)
  profile <- function(poles) {
    shifts <- ends[1L, ] - fit$rho
    profile_multipliers(rows, model, c(rho = 1), shifts, poles - fit$rho, level, centre)
  }
  divided <- !is.na(centre[, 1L]) & !is.finite(rows(replace(model$coefficients, "rho", 1))[, 1L])
  found <- profile(c(-Inf, Inf))
  found[, "statistic"] <- NA
  # An estimate by IV, or weights that are not standardised, can put values on both sides of 1.
  spanned <- range(ends[1L, ], fit$rho)
  found[divided, ] <- if (isTRUE(spanned[1L] < 1 && spanned[2L] > 1 + 1e-12)) {
    rep(c(-Inf, Inf, 0), each = sum(divided))
  } else {
    profile(if (fit$rho < 1) c(-Inf, 1) else c(1, Inf))[divided, ]
  }
  found <- found[which(divided | centre[, "rho"] != 0), , drop = FALSE]
  level_rows <- intersect(rownames(ends), setdiff("(Intercept)", rownames(found)))
  list(
    ends = rbind(found[, 1:2, drop = FALSE], ends[level_rows, , drop = FALSE]),
    statistics = stats::setNames(found[, "statistic"], rownames(found))[names(which(divided))]
  )
}

# The value of one expression, then its gradient in the structural coefficients.
mapped_coefficient <- function(term, expression, coefficients) {
  sources <- c(a = "rho", c = "(Intercept)", b0 = term, b1 = paste0("lag.", term), l = "lambda")
  sources <- sources[all.vars(expression)]
  values <- stats::setNames(as.list(unname(coefficients[sources])), names(sources))
  if (isTRUE(is.na(values$b1)) && !is.na(coefficients[[term]])) {
    values$b1 <- 0
  }
  value <- eval(stats::deriv(expression, names(sources)), values, baseenv())
  gradient <- replace(
    numeric(length(coefficients)),
    match(sources, names(coefficients)),
    attr(value, "gradient")
  )
  c(
    value,
    stats::setNames(replace(gradient, is.na(gradient + coefficients), 0), names(coefficients))
  )
}

#' Long-run multipliers and the speed of adjustment
#'
#' The relation in levels that an error correction model implies. A long-run multiplier,
#' \eqn{(\beta_0 + \beta_1) / (1 - \alpha_1)}, is the change in the response when a regressor rises
#' by 1 everywhere. The adjustment coefficient, \eqn{\alpha_1 - 1}, lies between -1 and 0 when
#' places move towards that relation. Standard errors come from the delta method. After QMLE the
#' intervals follow that of \eqn{\alpha_1} and are not symmetric, as described in [fit_sadl()].
#' The p-value of the adjustment is no test of
#' cointegration: use [cointegration_test()].
#'
#' @param fit A model from [fit_sadl()], in any form.
#' @param level The confidence level.
#' @inheritParams diagnose_roots
#' @return A data frame with a row for the intercept, each regressor and the `adjustment`, and the
#'   columns `term`, `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' long_run(fit_sadl(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' @export
long_run <- function(fit, level = 0.95, ...) {
  check_dots(...)
  check_fit(fit, "spatialroots_sadl", "fit_sadl()")
  mapped <- reparameterised(fit, "long_run")
  table <- tidy(mapped, conf.int = TRUE, conf.level = check_confidence(level))
  multipliers <- setdiff(seq_len(nrow(table) - !is.null(fit$lambda)), 1L)
  conclusion <- if (near_root(fit$rho, mapped$vcov[1L, 1L], fit$interval)) {
    paste(
      "The adjustment is too close to 0, or beyond it, for the long run to be well determined:",
      "check with cointegration_test(), and take the slopes from fit_robust()."
    )
  } else {
    paste(
      "Each multiplier is the change in the response when that regressor rises by 1 everywhere:",
      "report it as a relation in levels only if fit_robust() finds the slope too."
    )
  }
  concluded_table(table[c(multipliers, 1L), ], conclusion, "spatialroots_effects", level = level)
}
