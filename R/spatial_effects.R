#' Direct, indirect and total effects
#'
#' In a model with a spatial lag, a change in one unit's regressor moves its neighbours and comes
#' back. The effects of a regressor are the matrix \eqn{(I - \rho W)^{-1} (\beta I + \theta W)},
#' where \eqn{\theta} is its Durbin coefficient, if any. The direct effect is the mean of the
#' diagonal, the total effect the mean row sum, and the indirect effect their difference.
#'
#' The effects are exact at any sample size, and their standard errors come from the delta method.
#' But an effect grows ever faster as \eqn{\rho} nears the root, so its interval is not symmetric.
#' By a rule of our own, the effect is worked out again at both ends of the interval that
#' `confint()` gives for \eqn{\rho}, and that shift joins its margin at a given \eqn{\rho}. It is
#' unbounded if that interval reaches the root. The p-values are the delta method's, so where the
#' two disagree, go by the interval.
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
#'   `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. A dynamic panel has the
#'   intervals of the delta method, and adds the `horizon`: the short run, and the long run if the
#'   process is stable.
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
  multipliers <- multipliers_at(fit$rho %||% 0, fit, threads)
  sides <- if (!is.null(fit$rho)) multipliers_at_ends(fit, model, level, threads)
  terms <- setdiff(utils::head(names(fit$beta), length(fit$beta) - length(fit$lags)), "(Intercept)")
  rows <- lapply(terms, function(term) {
    names <- c(term, if (term %in% names(fit$beta)[fit$lags]) paste0("lag.", term))
    values <- model$coefficients[names]
    # An aliased lag adds nothing to its regressor.
    used <- which(!is.na(values) | seq_along(values) == 1L)
    rows <- effect_rows(term, model, function(kind) {
      slope <- sum(multipliers[[paste0(kind, "_slope")]][used] * values[used])
      weights <- stats::setNames(multipliers[[kind]][used], names[used])
      list(
        value = sum(weights * values[used]),
        gradient = c(weights, rho = if (!is.null(fit$rho)) slope)
      )
    })
    ends <- effect_intervals(model, names[used], used, c(list(multipliers), sides), level)
    cbind(rows, conf.low = ends[, 1L], conf.high = ends[, 2L])
  })
  near <- !is.null(fit$rho) && near_root(fit$rho, model$vcov["rho", "rho"], fit$interval)
  new_effects(rows, near, fit, level)
}

# The multipliers at both ends of rho's interval, each with its `shift` from the estimate. An end at
# the edge of the admissible interval stays just inside, and is marked.
multipliers_at_ends <- function(fit, model, level, threads) {
  ends <- if (is.null(fit[["near_root"]])) {
    fit$rho + c(-1, 1) * stats::qnorm((1 + level) / 2) * sqrt(model$vcov["rho", "rho"])
  } else {
    structural_intervals(fit, level)[1L, ]
  }
  edges <- fit$interval + 1e-3 * (fit$rho - fit$interval)
  lapply(ends[!is.na(ends)], function(end) {
    outside <- end <= fit$interval[1L] || end >= fit$interval[2L] * (1 - 1e-12)
    rho <- if (outside) edges[1L + (end > fit$rho)] else end
    c(multipliers_at(rho, fit, threads), shift = rho - fit$rho, unbounded = outside)
  })
}

# A row for each kind of effect. `multipliers` are those at the estimate, and then at the ends.
effect_intervals <- function(model, names, used, multipliers, level) {
  covariance <- model$vcov[names, names, drop = FALSE]
  steps <- 0
  if (length(multipliers) > 1L) {
    steps <- model$vcov[names, "rho"] / model$vcov["rho", "rho"]
    covariance <- covariance - steps %o% model$vcov["rho", names]
  }
  at <- function(own) {
    weights <- rbind(own$direct[used], own$total[used] - own$direct[used], own$total[used])
    value <- drop(weights %*% (model$coefficients[names] + steps * (own$shift %||% 0)))
    variance <- pmax(rowSums((weights %*% covariance) * weights), 0)
    list(value = value, margin = stats::qnorm((1 + level) / 2) * sqrt(variance))
  }
  centre <- at(multipliers[[1L]])
  reach <- function(own, sign) {
    side <- at(own)
    reach <- sqrt(pmax(sign * (side$value - centre$value), 0)^2 + centre$margin * side$margin)
    if (isTRUE(own$unbounded)) ifelse(sign * side$value + side$margin > 0, Inf, 0) else reach
  }
  bound <- function(sign) centre$value + sign * do.call(pmax, lapply(multipliers, reach, sign))
  cbind(bound(-1), bound(1))
}

# `effect("direct")` and `effect("total")` give a value and its named gradient.
effect_rows <- function(term, model, effect) {
  direct <- effect("direct")
  total <- effect("total")
  gradients <- rbind(direct$gradient, total$gradient - direct$gradient, total$gradient)
  values <- c(direct$value, total$value - direct$value, total$value)
  table <- estimate_table(term, values, delta_errors(gradients, model$vcov))
  # An effect that the model fixes at 0 has nothing to test.
  table[which(table$std.error == 0), c("statistic", "p.value")] <- NA_real_
  data.frame(table[1L], effect = c("direct", "indirect", "total"), table[-1L])
}

delta_errors <- function(gradients, covariance) {
  covariance <- covariance[colnames(gradients), colnames(gradients), drop = FALSE]
  sqrt(pmax(rowSums((gradients %*% covariance) * gradients), 0))
}

new_effects <- function(rows, near_root, fit, level) {
  if (length(rows) == 0L) {
    refuse("bad_argument", "`fit` has no regressors, so it has no effects.")
  }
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
      "normal: do not go by their standard errors."
    )
  } else if (is.null(caveat)) {
    total_effect_sentence(fit)
  }
  conclusion <- paste(c(caveat, advice), collapse = " ")
  concluded_table(do.call(rbind, rows), conclusion, "spatialroots_effects", level = level)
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
