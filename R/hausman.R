# Pace and LeSage's Hausman test of an error model. It costs a factorisation, so the fit leaves it
# to summary().

#' @export
summary.spatialroots_sem <- function(object, Hausman = TRUE, ...) {
  summary <- summary.spatialroots_fit(object, ...)
  if (!check_flag(Hausman) || is_panel(object$inputs$weights)) {
    return(summary)
  }
  if (has_no_hausman_law(object)) {
    summary$details <- c(summary$details, "There is no Hausman test, since lambda may be 1.")
    return(summary)
  }
  test <- tryCatch(hausman_test(object), spatialroots_no_frame = function(failure) NULL)
  if (!is.null(test)) {
    summary$hausman <- test
    summary$details <- c(
      summary$details,
      paste0(
        "Hausman test of OLS against GLS: ",
        format_named(c(test$statistic, test$parameter)),
        ", p-value = ",
        format.pval(test$p.value, 3L),
        ". ",
        test$conclusion
      )
    )
  }
  summary
}

# If lambda may be 1, the covariance of OLS is unknown, and the test rejects three times too often.
has_no_hausman_law <- function(fit) {
  isTRUE(fit[["near_root"]]$ends[1L, 2L] >= fit$interval[2L] * (1 - 1e-12))
}

# NULL where the two estimators are the same, or one of them has no covariance.
hausman_test <- function(fit) {
  inside <- fit$lambda > fit$interval[1L] && fit$lambda < fit$interval[2L] * (1 - 1e-14)
  if (
    any(
      !is.null(c(fit[["process"]], fit[["periods"]])),
      !inside,
      has_no_hausman_law(fit),
      all(is.na(fit$beta))
    )
  ) {
    return(NULL)
  }
  rows <- rank(fit$inputs$rows)
  offset <- stats::model.offset(stats::model.frame(fit)) %||% 0
  robust <- startsWith(fit$vcov_type, "robust")
  found <- run_core(
    "hausman",
    weights = fit$inputs$weights,
    x = stats::model.matrix(fit)[rows, !is.na(fit$beta), drop = FALSE],
    y = unname(fit$fitted.values + fit$residuals - offset)[rows],
    lambda = fit$lambda,
    robust = robust,
    roots = if (!is.null(fit[["weights"]])) sqrt(unname(fit$weights))[rows]
  )
  if (found$df == 0L) {
    return(NULL)
  }
  p_value <- stats::pchisq(found$statistic, found$df, lower.tail = FALSE)
  fields <- list(
    statistic = c(Hausman = found$statistic),
    parameter = c(df = found$df),
    p.value = p_value,
    method = paste0("Spatial Hausman test", if (robust) ", robust to heteroskedasticity"),
    data.name = formula_text(fit$terms),
    conclusion = if (p_value <= 0.05) {
      paste(
        "At the 5% level they differ by more than the error model allows: look for omitted",
        if (length(fit$lags) == 0L) "variables, or try `durbin = TRUE`." else "variables."
      )
    } else {
      "At the 5% level they agree, as they should if the error model is right."
    }
  )
  test_on_fit(fields, fit)
}
