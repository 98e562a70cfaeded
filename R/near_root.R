# Intervals of a QMLE next to the root, where the usual ones cover too seldom.

near_root_classes <- c("spatialroots_sar", "spatialroots_sem", "spatialroots_sadl")

# `model` holds `weights`, `y`, `offset` and `x` as the core fitted them. Only a fit near the root
# keeps them, with its 95% intervals.
with_near_root <- function(fit, model) {
  name <- intersect(c("rho", "lambda"), names(fit$coefficients))
  if (length(name) == 1L && near_root(fit[[name]], fit$vcov[name, name], fit$interval)) {
    model$x <- model$x[, !is.na(fit$beta), drop = FALSE]
    fit$near_root <- list(name = name, model = model)
    fit$near_root$ends <- near_root_intervals(fit, 0.95)
  }
  fit
}

# A row for the spatial coefficient, and one for each coefficient that stands for a level.
near_root_intervals <- function(fit, level) {
  near <- fit[["near_root"]]
  if (is.null(near) || (level == 0.95 && !is.null(near$ends))) {
    return(near$ends)
  }
  names <- colnames(near$model$x)
  found <- do.call(
    run_core,
    c(
      list("near_root", lag = near$name == "rho", spatial = fit[[near$name]], sigma2 = fit$sigma2),
      list(beta = unname(fit$beta[names]), beta_variances = unname(diag(fit$vcov)[names])),
      list(critical = stats::qnorm((1 + level) / 2)),
      near$model
    )
  )
  structure(
    rbind(found$spatial, t(found$ends)),
    dimnames = list(c(near$name, names[found$levels]), NULL)
  )
}

unidentified_levels <- function(fit) names(which(is.infinite(fit[["near_root"]]$ends[, 1L])))

near_root_sentence <- function(fit) {
  near <- fit$near_root
  paste0(
    "The estimate of ",
    near$name,
    " is within four standard errors of the unit root, so confint() inverts a likelihood ratio: ",
    "the 95% interval runs from ",
    paste(format_rho(near$ends[1L, ]), collapse = " to "),
    ". ",
    if (length(unidentified_levels(fit)) > 0L) {
      paste0(
        "That includes the root, where a level is not identified, so the interval is unbounded for ",
        enumerate(unidentified_levels(fit), 3L),
        ". "
      )
    }
  )
}

# Within four standard errors of the upper end of the admissible `interval`.
near_root <- function(estimate, variance, interval) {
  isTRUE(interval[2L] - estimate < 4 * sqrt(variance))
}
