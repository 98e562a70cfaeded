# The two-step test in the model with a spatial lag of the response.
twostep_with_lag <- function(input, method, level, threads) {
  scores <- run_core(
    "twostep_lag",
    weights = input$weights,
    x = input$x,
    y = input$y,
    offset = input$offset,
    threads = threads
  )
  warn_closed_classes(input$weights)
  description <- paste(input$description, "with a spatial lag")
  steps <- twostep_steps(scores, method, FALSE, level, description)
  rho <- if (method == "exact") scores$exact_rho else scores$rho
  result <- list(
    lme = steps$lme,
    dlme = steps$dlme,
    verdict = steps$verdict,
    conclusion = twostep_conclusion(steps, input),
    rho = c(levels = rho[1L], differences = rho[2L]),
    adjusted_lme = plain_test(
      "LM test for spatial autocorrelation at the OLS fit, adjusted for a small spatial lag",
      c(LME = scores$local_z^2),
      2 * stats::pnorm(-abs(scores$local_z)),
      input$description,
      parameter = c(df = 1),
      z = scores$local_z,
      score = scores$local_z
    ),
    uses_robust = FALSE,
    level = level,
    data.name = description
  )
  structure(
    c(result, map_fields(input)),
    class = c("spatialroots_twostep_lag", "spatialroots_twostep")
  )
}

#' @export
tidy.spatialroots_twostep_lag <- function(x, ...) {
  check_usual_arguments(...)
  tests_table(list(LME = x$lme, DLME = x$dlme, `adjusted LME` = x$adjusted_lme))
}
