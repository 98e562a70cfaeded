# The error model with `process = "sma"` or `"sarma"`. The spatial coefficients come first, and a
# single one is called lambda, as in spatialreg::spautolm().
moving_average_fit <- function(input, x, process, call, threads) {
  result <- run_core(
    "moving_average",
    weights = input$weights,
    y = input$response,
    x = x,
    autoregressive = process == "sarma",
    threads = threads
  )
  estimate <- result$model
  spatial <- c(estimate$lambda, result$theta)
  names(spatial) <- c("lambda", "theta")[seq_along(spatial)]
  beta <- with_aliased(estimate$beta, estimate$kept, colnames(x))
  order <- c(length(estimate$beta) + seq_along(spatial), seq_along(estimate$beta))
  warn_at_bound(estimate$at_bound, estimate$lambda)
  errors <- if (process == "sma") "moving-average" else "autoregressive moving-average"
  fields <- c(
    fit_labels(paste("Spatial model with", errors, "errors"), "qmle", "standard", call),
    list(
      process = process,
      rho = NULL,
      lambda = spatial[["lambda"]],
      theta = result$theta,
      beta = beta,
      sigma2 = estimate$sigma2,
      loglik = estimate$loglik,
      interval = if (process == "sma") -rev(estimate$interval) else estimate$interval,
      admissible = TRUE,
      lags = attr(x, "lags"),
      errors = regression_errors(input, x, estimate),
      details = paste0(
        "The moving average is (I + ",
        names(spatial)[length(spatial)],
        " W) e, and is invertible on ",
        format_interval(-rev(estimate$interval)),
        "."
      ),
      notes = moving_average_note(result)
    )
  )
  covariance <- estimate$covariance[order, order, drop = FALSE]
  fit <- new_fit(
    c(spatial, beta),
    covariance,
    estimate$residuals,
    input,
    fields,
    "spatialroots_sem"
  )
  fit$conclusion <- moving_average_conclusion(fit)
  fit
}

moving_average_note <- function(result) {
  if (result$theta_at_bound) {
    note <- paste(
      "The likelihood has no peak in the moving-average coefficient, so that estimate is at the",
      "end of its interval and its standard error means nothing."
    )
    caution("at_bound", note)
    note
  } else if (anyNA(result$model$covariance)) {
    note <- "The likelihood is flat in the spatial coefficients, so they have no standard errors."
    caution("not_identified", note)
    note
  }
}

moving_average_conclusion <- function(fit) {
  if (!is.null(fit$notes)) {
    return("This error process does not suit the data: compare with `process = \"sar\"`.")
  }
  if (fit$process == "sma") {
    return(paste(
      "These errors reach no further than the neighbours' neighbours. If yours may, compare the",
      "AIC with that of `process = \"sarma\"`, and check the slopes with fit_robust()."
    ))
  }
  spatial <- c("lambda", "theta")
  if (abs(fit$lambda + fit$theta) < 2 * sqrt(sum(fit$vcov[spatial, spatial]))) {
    return(paste(
      "The two filters may cancel, and lambda and theta then mean nothing apart: compare with",
      "lm(), and check the slopes with fit_robust()."
    ))
  }
  paste0(
    close_to_root_sentence(fit, "lambda"),
    "The standard errors hold if the errors follow this process: check the slopes with ",
    "fit_robust()."
  )
}
