scpc_fit <- function(result, model, input, fields) {
  inference <- result$inference
  report_landmarks(inference$landmarks)
  roots <- sqrt(input$case_weights %||% 1)
  centred <- "(Intercept)" %in% model$names || length(model$effects) > 0L
  level <- centred * stats::weighted.mean(model$y, rep_len(roots^2, length(model$y)))
  first_stage <- first_stage_table(result$first_stages, input)
  fields <- c(
    fields,
    list(
      title = if (fields$transform == "none") {
        "Regression in levels"
      } else {
        paste("Regression after the transform", fields$transform)
      },
      estimator = if (is.null(first_stage)) "least squares" else "2SLS",
      vcov_type = c(cscpc = "C-SCPC", scpc = "SCPC", cluster = "clustered", conley = "Conley")[[
        fields$method
      ]],
      sigma2 = sum(result$residuals^2) / result$freedom,
      q = inference$q,
      r.squared = r_squared(sum(result$residuals^2), roots * (model$y - level), FALSE),
      first_stage = first_stage,
      design = describe_design(input, first_stage),
      landmarks = inference$landmarks,
      laws = lapply(inference$laws, function(conditional) cbind(inference$law, conditional))
    )
  )
  if (fields$method == "cluster" && any(diag(inference$covariance) < 0)) {
    caution(
      "negative_variance",
      "A two-way clustered variance is negative, so that standard error is NA."
    )
  }
  coefficients <- with_aliased(result$beta, result$kept, model$names)
  fit <- new_fit(
    coefficients,
    inference$covariance,
    result$residuals / roots,
    input,
    fields,
    "spatialroots_scpc",
    if (fields$transform == "none") input$y else model$y
  )
  if (fields$transform == "none" && length(input$effects) == 0L) {
    fit$beta <- coefficients
  }
  fit[c("critical", "p.values")] <- scpc_tails(fit, 0.05)
  fit$details <- paste0(
    "R-squared: ",
    format(fit$r.squared, digits = 3L),
    ". ",
    if (!is.null(fit$q)) paste0("Principal components: ", fit$q, ". "),
    if (!is.null(fit[["cutoff"]])) {
      paste0("Cutoff: ", format(fit[["cutoff"]]), ", ", fit$kernel, " kernel. ")
    },
    "5% critical values of t: ",
    enumerate(format(fit$critical[result$kept], digits = 3L)),
    "."
  )
  fit$conclusion <- scpc_conclusion(fit)
  fit
}

# Each coefficient's critical value at `level`, and its p-value.
scpc_tails <- function(fit, level) {
  known <- which(!is.na(fit$coefficients))
  t <- abs(fit$coefficients / standard_errors(fit))[known]
  tails <- if (fit$method %in% c("cluster", "conley")) {
    df <- if (fit$method == "cluster") fit$locations - 1L else Inf
    rbind(stats::qt(1 - level / 2, df), 2 * stats::pt(-t, df))
  } else {
    mapply(scpc_tail, fit$laws, level, t)
  }
  lapply(1:2, function(row) with_aliased(tails[row, ], known, names(fit$coefficients)))
}

# The critical value at `level`, and the p-value of a `t` that pools so many restrictions.
scpc_tail <- function(law, level, t, pooled = 1L) {
  t <- min(t, 1e10, na.rm = TRUE)
  run_core("scpc_tail", law = law, level = level, t = t, pooled = pooled, threads = 1L)
}

scpc_conclusion <- function(fit) {
  assumption <- if (fit$method == "cluster") {
    "Clustered standard errors assume that the clusters are independent"
  } else if (fit$method == "conley") {
    "Conley's standard errors assume that places beyond the cutoff are uncorrelated"
  } else if (fit$transform == "none") {
    "These p-values allow for weak spatial correlation, but not for a unit root"
  } else {
    "These p-values allow for a spatial random walk, but not for smoother data"
  }
  paste0(
    assumption,
    if (!is.null(fit$cutoffs)) ": `$cutoffs` sets each beside" else ": check them with",
    " fit_robust()."
  )
}

#' @export
half_widths.spatialroots_scpc <- function(fit, level) {
  scpc_tails(fit, 1 - level)[[1L]] * standard_errors(fit)
}
