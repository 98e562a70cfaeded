scpc_fit <- function(result, model, input, locations, fields) {
  inference <- result$inference
  report_landmarks(inference$landmarks)
  clustered <- fields$method == "cluster"
  centred <- "(Intercept)" %in% colnames(model$x)
  fields <- c(
    fields,
    list(
      title = if (fields$transform == "none") {
        "Regression in levels"
      } else {
        paste("Regression after the transform", fields$transform)
      },
      estimator = "least squares",
      vcov_type = c(cscpc = "C-SCPC", scpc = "SCPC", cluster = "clustered")[[fields$method]],
      sigma2 = sum(result$residuals^2) / (length(model$y) - length(result$kept)),
      q = inference$q,
      r.squared = r_squared(sum(result$residuals^2), model$y, centred),
      locations = locations,
      landmarks = inference$landmarks,
      laws = lapply(inference$laws, function(conditional) cbind(inference$law, conditional))
    )
  )
  covariance <- inference$covariance * (if (clustered) locations / (locations - 1) else 1)
  coefficients <- with_aliased(result$beta, result$kept, colnames(model$x))
  fit <- new_fit(
    coefficients,
    covariance,
    result$residuals,
    input,
    fields,
    "spatialroots_scpc",
    if (fields$transform == "none") input$y else model$y
  )
  if (fields$transform == "none") {
    fit$beta <- coefficients
  }
  fit[c("critical", "p.values")] <- scpc_tails(fit, 0.05)
  fit$details <- paste0(
    "R-squared: ",
    format(fit$r.squared, digits = 3L),
    ". ",
    if (!clustered) paste0("Principal components: ", fit$q, ". "),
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
  tails <- if (fit$method == "cluster") {
    rbind(stats::qt(1 - level / 2, fit$locations - 1L), 2 * stats::pt(-t, fit$locations - 1L))
  } else {
    mapply(
      function(law, t) {
        run_core(
          "scpc_tail",
          law = law,
          level = level,
          t = min(t, 1e10, na.rm = TRUE),
          threads = 1L
        )
      },
      fit$laws,
      t
    )
  }
  lapply(1:2, function(row) with_aliased(tails[row, ], known, names(fit$coefficients)))
}

scpc_conclusion <- function(fit) {
  if (fit$method == "cluster") {
    paste(
      "Clustered standard errors assume that clusters are independent: compare them with `method",
      "= \"cscpc\"`."
    )
  } else if (fit$transform == "none") {
    paste(
      "These p-values allow for weak spatial correlation, but not for a unit root: check that",
      "with i0_test() and i1_test()."
    )
  } else {
    paste(
      "These p-values allow for a unit root in the data and for weak correlation after the",
      "transform: take intervals from confint()."
    )
  }
}

#' @export
half_widths.spatialroots_scpc <- function(fit, level) {
  scpc_tails(fit, 1 - level)[[1L]] * standard_errors(fit)
}
