# A root test can warn of a spurious regression, but never clear one: variables that are rougher
# than its null hypothesis reject it and still mislead.
slopes_advice <- "That does not make a slope safe: take the slopes from fit_robust()."

# What a verdict means and what to do next, for one variable or for the residuals of a regression.
verdict_sentence <- function(verdict, one_variable) {
  if (verdict == "inconclusive") {
    return(paste(
      "These data cannot tell whether there is a unit root: take slopes from fit_robust(), which",
      "holds either way."
    ))
  }
  sentences <- if (one_variable) {
    c(
      stationary = paste(
        "The variable is spatially autocorrelated, and a unit root is rejected. It can still",
        "mislead in a regression: take its slope from fit_robust()."
      ),
      `unit root` = paste(
        "A unit root cannot be rejected, so OLS on this variable may be spurious: take its slope",
        "from fit_robust()."
      ),
      `no autocorrelation` = paste(
        "The variable shows no autocorrelation between neighbours: to check a regression with it,",
        "use diagnose_roots()."
      )
    )
  } else {
    c(
      stationary = paste(
        "The residuals are autocorrelated, and a unit root is rejected.",
        slopes_advice
      ),
      `unit root` = paste(
        "A unit root in the residuals cannot be rejected, so the regression may be spurious: take",
        "the slopes from fit_robust()."
      ),
      `no autocorrelation` = paste(
        "The residuals show no autocorrelation between neighbours.",
        slopes_advice
      )
    )
  }
  sentences[[verdict]]
}

# The conclusion of a test whose null hypothesis is a unit root.
root_conclusion <- function(p_value, level, input) {
  one_variable <- is_one_variable(input$x)
  if (p_value > level) {
    return(verdict_sentence("unit root", one_variable))
  }
  paste(
    "A unit root is rejected at the",
    percent(level),
    "level.",
    if (one_variable) {
      "The variable can still mislead in a regression: use fit_robust()."
    } else {
      slopes_advice
    }
  )
}

# The tests by neighbours take noise on top of a unit root for stationarity, and the low-frequency
# test does not. So nothing is called stationary unless that rejects too. With more levels than
# waves, a map has too few long ones for that test to tell.
hides_root <- function(lowfreq_p, level, weights, q) {
  weights$unit_eigenvalues <= q & !is.na(lowfreq_p) & lowfreq_p > level
}

# The p-value of the low-frequency test if it keeps a root that another test has rejected, or NULL.
doubting_p <- function(input, settings) {
  q <- settings$q %||% 15L
  if (input$weights$unit_eigenvalues <= q) {
    found <- run_lowfreq(input$weights, list(residual_group(input)), q, settings$threads)[[1L]]
    if (hides_root(found$p_value %||% NA, settings$level, input$weights, q)) found$p_value
  }
}

undecided_sentence <- function(p_value) {
  paste0(
    "A plain unit root is rejected, but one with noise on top is not: lowfreq_test() gives p = ",
    format(p_value, digits = 2L),
    ". So stationarity is not decided. Take the slopes from fit_robust(), which holds either way."
  )
}
