#' Direct, indirect and total effects
#'
#' In a model with a spatial lag, a change in one unit's regressor moves its neighbours and comes
#' back. The effects of a regressor are the matrix \eqn{(I - \rho W)^{-1} (\beta I + \theta W)},
#' where \eqn{\theta} is its Durbin coefficient, if any. The direct effect is the mean of the
#' diagonal, the total effect the mean row sum, and the indirect effect their difference.
#'
#' The effects are exact at any sample size, and their standard errors come from the delta method.
#' But an effect grows ever faster as \eqn{\rho} nears the root, so its interval is not symmetric.
#' By a rule of our own, which extends Fieller's for a ratio, the effect is followed to both ends of
#' the interval that `confint()` gives for \eqn{\rho}, with its margin at each \eqn{\rho}. Its
#' interval is unbounded if that of \eqn{\rho} reaches the root. The long run of a dynamic panel
#' follows the sum of the lag coefficients in the same way.
#'
#' Within four standard errors of the root, the z values and p-values are those of the intervals.
#' Elsewhere z is the estimate over its standard error, as in spatialreg. On a small map that
#' test of an indirect effect is more cautious than its interval.
#'
#' The row of a factor's level is the effect of moving units to it from the reference level.
#' `spatialreg::impacts()` on a model of this package returns the same table.
#'
#' Each row is the effect of one column of the model matrix, with the others held fixed. That is not
#' the effect of a variable that enters an interaction, a power or several terms, and a message and
#' the printed result then say so. For such a variable, take the difference of two calls to
#' [predict()][predict.spatialroots_fit].
#'
#' @param fit A model from [fit_sar()], [fit_sem()], [fit_sarar()], [fit_sadl()] or [fit_sdpd()].
#' @param level The confidence level.
#' @inheritParams diagnose_roots
#' @return A data frame with a row for each `term` and `effect`, and the columns `estimate`,
#'   `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. A dynamic panel adds the
#'   `horizon`: the short run, and the long run if the process is stable.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' spatial_effects(fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' @export
spatial_effects <- function(fit, threads = NULL, level = 0.95, ...) {
  check_dots(...)
  check_fit(fit)
  UseMethod("spatial_effects")
}

check_fit <- function(fit, class = "spatialroots_fit", source = "one of the fit_*() functions") {
  if (missing(fit) || !inherits(fit, class)) {
    refuse_argument("fit", paste("a model from", source), if (!missing(fit)) fit)
  }
}

#' @export
spatial_effects.default <- function(fit, threads = NULL, level = 0.95, ...) {
  refuse_argument("fit", "a model with one spatial coefficient for the whole map", fit)
}

#' @export
spatial_effects.spatialroots_sar <- function(fit, threads = NULL, level = 0.95, ...) {
  lag_effects(fit, fit$structural %||% fit, check_confidence(level), threads)
}

#' @export
spatial_effects.spatialroots_sem <- spatial_effects.spatialroots_sar

#' @export
spatial_effects.spatialroots_sarar <- spatial_effects.spatialroots_sar

#' @export
spatial_effects.spatialroots_sadl <- spatial_effects.spatialroots_sar

multipliers_at <- function(rho, fit, threads) {
  if (rho <= fit$interval[1L] || rho >= fit$interval[2L]) {
    refuse(
      "inadmissible",
      "`fit` has rho = ",
      format_rho(rho),
      ", outside the admissible interval ",
      format_interval(fit$interval),
      ", where effects do not exist. Estimate it by QMLE."
    )
  }
  run_core("multipliers", weights = fit$inputs$weights, rho = rho, threads = threads)
}

lag_effects <- function(fit, model, level, threads) {
  terms <- setdiff(utils::head(names(fit$beta), length(fit$beta) - length(fit$lags)), "(Intercept)")
  lagged <- !is.null(fit$rho)
  effects <- function(theta) {
    effects_at(theta, terms, fit, threads, if (lagged) theta[["rho"]] else 0)
  }
  path <- if (lagged) {
    ends <- function(level) {
      if (is.null(fit[["near_root"]])) {
        normal_ends(model, c(rho = 1), level)
      } else {
        structural_intervals(fit, level)[1L, ] - fit$rho
      }
    }
    list(direction = c(rho = 1), ends = ends, poles = fit$interval - fit$rho)
  }
  near <- lagged && near_root(fit$rho, model$vcov["rho", "rho"], fit$interval)
  # A QMLE that was saved without its intervals next to the root keeps its tests too.
  inverted <- near && (fit$method != "qmle" || !is.null(fit[["near_root"]]))
  new_effects(effects_table(effects, terms, model, path, inverted, level), near, fit, level)
}

# A row for each term and kind of effect: its value, and then its gradient in `theta`. The filter is
# I - rho W, and `rho` counts as the coefficient of that name.
effects_at <- function(theta, terms, fit, threads, rho) {
  multipliers <- multipliers_at(rho, fit, threads)
  rows <- lapply(terms, function(term) {
    beta <- theta[c(term, intersect(paste0("lag.", term), setdiff(names(theta), terms)))]
    # An aliased lag adds nothing to its regressor.
    beta <- beta[!is.na(beta) | seq_along(beta) == 1L]
    effect <- function(kind) {
      weights <- multipliers[[kind]][seq_along(beta)]
      gradient <- stats::setNames(numeric(length(theta)), names(theta))
      slope <- sum(multipliers[[paste0(kind, "_slope")]][seq_along(beta)] * beta)
      gradient[names(theta) %in% setdiff("rho", terms)] <- slope
      gradient[names(beta)] <- weights
      c(sum(weights * beta), gradient)
    }
    direct <- effect("direct")
    total <- effect("total")
    rbind(direct, total - direct, total, deparse.level = 0L)
  })
  do.call(rbind, rows)
}

# `path` has the `direction`, the `ends(level)` and the `poles` that profile_multipliers() takes.
# If `inverted`, the tests are those of the 95% intervals.
effects_table <- function(effects, terms, model, path, inverted, level) {
  if (length(terms) == 0L) {
    refuse("bad_argument", "`fit` has no regressors, so it has no effects.")
  }
  centre <- effects(model$coefficients)
  errors <- delta_errors(centre[, -1L, drop = FALSE], model$vcov)
  table <- estimate_table(rep(terms, each = 3L), centre[, 1L], errors)
  profile <- function(level) {
    profile_multipliers(effects, model, path$direction, path$ends(level), path$poles, level, centre)
  }
  ends <- if (is.null(path)) {
    centre[, 1L] + errors %o% c(-1, 1) * stats::qnorm((1 + level) / 2)
  } else {
    profile(level)
  }
  if (inverted) {
    table <- with_statistics(table, (if (level == 0.95) ends else profile(0.95))[, "statistic"])
  }
  # An effect that the model fixes at 0 has nothing to test.
  table[which(errors == 0), c("statistic", "p.value")] <- NA_real_
  table[c("conf.low", "conf.high")] <- ends[, 1:2]
  data.frame(table[1L], effect = c("direct", "indirect", "total"), table[-1L])
}

new_effects <- function(table, near_root, fit, level) {
  entangled <- entangled_variables(fit$terms)
  caveat <- if (length(entangled) > 0L) {
    paste0(
      "These are not the effects of ",
      enumerate(backtick(entangled)),
      ": a variable in an interaction, a power or several terms moves them all at once, while ",
      "each row is for one column with the other terms held fixed. For the effect of the ",
      "variable, compare predictions before and after you change it."
    )
  }
  if (!is.null(caveat)) {
    inform("partial_effects", caveat)
  }
  advice <- if (near_root) {
    paste(
      "The process is close to a unit root, so the effects are poorly determined, and far from",
      "normal: go by their intervals, and not by their standard errors."
    )
  } else if (is.null(caveat)) {
    total_effect_sentence(fit)
  }
  conclusion <- paste(c(caveat, advice), collapse = " ")
  concluded_table(table, conclusion, "spatialroots_effects", level = level)
}

total_effect_sentence <- function(fit) {
  factors <- names(fit$contrasts)
  changes <- vapply(factors, level_change, "", fit)
  if (length(factors) < length(labels(fit$terms))) {
    changes <- c("the regressor rises by 1 everywhere", changes)
  }
  paste0(
    "The total effect is what follows when ",
    paste(changes, collapse = ", or "),
    ": report it beside the direct one."
  )
}

level_change <- function(name, fit) {
  levels <- fit$xlevels[[name]] %||% c("FALSE", "TRUE")
  coding <- fit$contrasts[[name]]
  coding <- if (is.character(coding)) match.fun(coding)(levels) else as.matrix(coding)
  base <- rowSums(coding != 0) == 0L
  indicators <- sum(base) == 1L && all(coding %in% 0:1) && sum(coding) == ncol(coding)
  if (indicators && !paste0(name, levels[base]) %in% names(fit$coefficients)) {
    paste0("`", name, "` changes everywhere from \"", levels[base], "\" to the level of the row")
  } else {
    paste0("a column that codes `", name, "` rises by 1, which is not one change of level")
  }
}

# The variables that cannot change without moving more than one column, or a product or a power.
entangled_variables <- function(terms) {
  expressions <- as.list(attr(terms, "variables"))[-1L]
  variables <- lapply(expressions, variables_in)
  in_term <- attr(terms, "factors") > 0L
  uses <- c(
    lapply(seq_along(labels(terms)), function(term) unique(unlist(variables[in_term[, term]]))),
    variables[attr(terms, "offset")]
  )
  classes <- attr(terms, "dataClasses")[seq_along(expressions)]
  basis <- startsWith(classes, "nmatrix") & classes != "nmatrix.1"
  curved <- vapply(expressions, is_power_or_product, NA)
  unique(c(
    unlist(uses)[duplicated(unlist(uses))],
    unlist(uses[which(attr(terms, "order") > 1L)]),
    unlist(variables[-1L][((basis & lengths(expressions) > 1L) | curved)[-1L]])
  ))
}

is_power_or_product <- function(expression) {
  varying_sides <- function(call) sum(lengths(lapply(as.list(call)[-1L], variables_in)) > 0L)
  any(vapply(calls_to(expression, "^"), varying_sides, 0L) > 0L) ||
    any(vapply(calls_to(expression, "*"), varying_sides, 0L) > 1L)
}
