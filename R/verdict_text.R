# What a verdict means and what to do next, for one variable or for the residuals of a regression.
verdict_sentence <- function(verdict, one_variable) {
  sentences <- if (one_variable) {
    c(
      stationary = paste(
        "The variable is spatially autocorrelated but",
        "stationary: it can stay in levels."
      ),
      `unit root` = paste(
        "A unit root cannot be rejected: difference the variable with spatial_diff(), or check",
        "that it is cointegrated with the others, before you use it in a regression."
      ),
      `no autocorrelation` = "The variable shows no spatial autocorrelation: use it in levels."
    )
  } else {
    c(
      stationary = paste(
        "The residuals are autocorrelated but stationary, so the regression is not spurious. OLS",
        "standard errors are still wrong: estimate it in levels with fit_sem() or fit_sar()."
      ),
      `unit root` = paste(
        "A unit root in the residuals cannot be rejected, so the regression may be spurious:",
        "estimate it in differences, with fit_sem(method = \"gls\", lambda = 1)."
      ),
      `no autocorrelation` = "The residuals show no autocorrelation: keep the regression in levels."
    )
  }
  if (verdict == "inconclusive") {
    return(paste(
      "Neither white noise nor a unit root can be rejected, so these data cannot tell: compare",
      "your results in levels and in differences, and trust only what both show."
    ))
  }
  sentences[[verdict]]
}

# The conclusion of a test whose null hypothesis is a unit root.
root_conclusion <- function(p_value, level, input) {
  one_variable <- is_one_variable(input$x)
  if (p_value > level) {
    return(verdict_sentence("unit root", one_variable))
  }
  paste0(
    "A unit root is rejected at the ",
    percent(level),
    " level: ",
    if (one_variable) {
      "the variable is stationary, and can stay in levels."
    } else {
      paste(
        "the regression is not spurious. Estimate it in levels, with fit_sem() if the errors are",
        "autocorrelated."
      )
    }
  )
}
