# Intervals of a QMLE next to the root, where the usual ones cover too seldom.

near_root_classes <- c("spatialroots_sar", "spatialroots_sem", "spatialroots_sadl")

# `model` holds `weights`, `y`, `offset` and `x` as the core fitted them. Only a fit near the root
# keeps them, with its 95% intervals.
with_near_root <- function(fit, model, inflation = NULL) {
  name <- intersect(c("rho", "lambda"), names(fit$coefficients))
  biased <- fit$method == "gm" && 1 - fit$lambda / fit$interval[2L] < biased_moments_gap
  if (
    length(name) == 1L && (biased || near_root(fit[[name]], fit$vcov[name, name], fit$interval))
  ) {
    model$x <- model$x[, !is.na(fit$beta), drop = FALSE]
    fit$near_root <- list(name = name, model = model)
    fit$near_root$inflation <- inflation
    fit$near_root$ols <- if (fit$method == "ols") TRUE
    fit$near_root$ends <- structural_intervals(fit, 0.95)
  }
  fit
}

# Closer to the root, the moment estimate is biased by more than its standard error on some maps.
biased_moments_gap <- 0.25

# The intervals that replace the usual ones, with rows named as the coefficients are.
near_root_intervals <- function(fit, level) {
  near <- fit[["near_root"]]
  if (!is.null(fit[["mapping"]])) {
    # A multiplier grows ever faster towards the root, so its interval always follows that of rho.
    ends <- rbind(rho = fit$rho + normal_ends(fit$structural, c(rho = 1), level))
    return(form_intervals(fit, fit$mapping, ends, level)$ends)
  }
  if (is.null(near) || level == 0.95) {
    return(near$ends)
  }
  ends <- structural_intervals(fit, level)
  if (is.null(near$form)) ends else form_intervals(fit, near, ends, level)$ends
}

# A row for the spatial coefficient, and one for each coefficient that stands for a level.
structural_intervals <- function(fit, level) {
  near <- fit$near_root
  if (length(near$name) == 2L || is_panel(near$model$weights)) {
    return(ratio_intervals(fit, stats::qnorm((1 + level) / 2)))
  }
  names <- colnames(near$model$x)
  variances <- diag((fit[["structural"]] %||% fit)$vcov)
  found <- do.call(
    run_core,
    c(
      list("near_root", lag = near$name == "rho", spatial = fit[[near$name]], sigma2 = fit$sigma2),
      list(beta = unname(fit$beta[names]), beta_variances = unname(variances[names])),
      list(critical = stats::qnorm((1 + level) / 2), ols = isTRUE(near$ols)),
      near$model
    )
  )
  structure(
    rbind(found$spatial, t(found$ends)),
    dimnames = list(c(near$name, names[found$levels]), NULL)
  )
}

# The same for the combined model, and for a panel. A level moves with rho, and its spread is like
# 1 / (1 - lambda). So its margin grows by the factor that the end of each interval asks for.
ratio_intervals <- function(fit, critical) {
  near <- fit$near_root
  call <- if (is_panel(near$model$weights)) {
    kind <- if (length(near$name) == 2L) {
      "combined"
    } else {
      c(rho = "lag", lambda = "error")[[near$name]]
    }
    list("near_root", critical = critical * sqrt(near$inflation), kind = kind)
  } else {
    list("combined_near_root", critical = critical)
  }
  found <- do.call(run_on_map, c(call, Filter(Negate(is.null), near$model)))
  ends <- structure(t(found$ends), dimnames = list(near$name, NULL))
  levels <- colnames(near$model$x)[found$levels]
  errors <- standard_errors(fit)
  root <- utils::tail(c(fit$interval, near$roots), 1L)
  growth <- max(
    if (!is.null(fit$rho)) abs(ends["rho", ] - fit$rho) / (critical * errors[["rho"]]),
    if (!is.null(fit$lambda)) (root - fit$lambda) / (root - ends["lambda", 2L]),
    1
  )
  margins <- critical * growth * errors[levels]
  rbind(ends, fit$coefficients[levels] + replace(margins, is.na(margins), Inf) %o% c(-1, 1))
}

unidentified_levels <- function(fit) {
  ends <- fit[["near_root"]]$ends
  rownames(ends)[is.infinite(ends[, 1L]) | is.infinite(ends[, 2L])]
}

# Next to the root, a multiplier has the p-value of its interval. Any other normal p-value is
# dropped where the interval contradicts it.
near_root_tests <- function(table, fit) {
  ends <- fit[["near_root"]]$ends
  covers_zero <- table$term %in% rownames(ends)[ends[, 1L] <= 0 & ends[, 2L] >= 0]
  table$p.value[which(covers_zero & table$p.value < 0.05)] <- NA
  table$p.value[table$term %in% unidentified_levels(fit)] <- NA
  statistics <- fit[["near_root"]]$statistics %||% numeric()
  with_statistics(table, statistics, match(names(statistics), table$term))
}

near_root_sentence <- function(fit) {
  near <- fit$near_root
  runs <- function(row) paste("from", paste(format_rho(near$ends[row, ]), collapse = " to "))
  paste0(
    if (length(near$name) == 2L) {
      paste0(
        "Near the root or a second peak, confint() inverts a likelihood ratio: the 95% interval ",
        sprintf("of rho runs %s, and that of lambda %s. ", runs(1L), runs(2L))
      )
    } else {
      paste0(
        sprintf("The estimate of %s is ", near$name),
        if (fit$method == "gm") "biased this close to" else "within four standard errors of",
        sprintf(
          " the unit root, so confint() inverts a likelihood ratio: the 95%% interval runs %s. ",
          runs(1L)
        )
      )
    },
    if (fit$method != "qmle") "QMLE is the better estimator here. ",
    if (length(unidentified_levels(fit)) > 0L) {
      paste0(
        "That includes the root, where a level is not identified, so the interval is unbounded ",
        "for ",
        enumerate(unidentified_levels(fit), 3L),
        ". "
      )
    }
  )
}

# For a fit that keeps its symmetric interval. That of a QMLE is too short next to the root.
close_to_root_sentence <- function(fit, name) {
  variance <- fit$vcov[name, name]
  reaches <- isTRUE(fit[[name]] + stats::qnorm(0.975) * sqrt(variance) >= fit$interval[2L])
  if (reaches) {
    paste("The 95% interval of", name, "includes the unit root: test it with root_wald_test(). ")
  } else if (fit$method == "qmle" && near_root(fit[[name]], variance, fit$interval)) {
    paste(
      "The estimate of",
      name,
      "is within four standard errors of the unit root, where its interval can be too short. "
    )
  }
}

# Next to a root the errors are not normal, so it takes four of them to be clear of it.
clear_of_root <- function(distance, error) distance > 4 * error

# `interval` is the admissible one.
near_root <- function(estimate, variance, interval) {
  isFALSE(clear_of_root(interval[2L] - estimate, sqrt(variance)))
}
