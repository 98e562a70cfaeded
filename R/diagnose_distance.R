# Müller and Watson's tests for every term, on one geometry.
diagnose_on_distances <- function(input, usual, variables, settings) {
  terms <- c(colnames(variables), "(residuals)")
  results <- if (isTRUE(input[["cells"]])) {
    panel_persistence(input, usual, variables, settings)
  } else {
    run_persistence(input, variables, c("i1", "i0"), settings)
  }
  tests <- lapply(c(i1 = "i1", i0 = "i0"), function(test) lapply(results, `[[`, test))
  # Without slopes or weights, these tests are all there is to report.
  if (is.null(input$weights) && (!settings$adapt || !any(is_slope(input)))) {
    lapply(tests, function(test) raise_failure(test[[length(terms)]]))
  }
  column <- function(test, field) {
    vapply(tests[[test]], function(result) result[[field]] %||% NA_real_, 0)
  }
  table <- data.frame(
    term = terms,
    i1 = column("i1", "statistic"),
    i1_p = column("i1", "p_value"),
    i0 = column("i0", "statistic"),
    i0_p = column("i0", "p_value")
  )
  verdicts <- c("inconclusive", "stationary", "unit root", "inconclusive")
  table$distance_verdict <- verdicts[
    1L + (table$i1_p <= settings$level) + 2L * (table$i0_p <= settings$level)
  ]
  list(
    table = table,
    notes = sprintf(
      "A distance test is missing: %s",
      unique(unlist(lapply(do.call(c, tests), `[[`, "message")))
    ),
    draws = stats::setNames(
      lapply(results, function(result) list(i1 = result$i1$draws, i0 = result$i0$draws)),
      terms
    )
  )
}

merge_reports <- function(on_weights, on_distances) {
  if (is.null(on_distances)) {
    return(on_weights)
  }
  if (is.null(on_weights)) {
    on_distances$table$verdict <- on_distances$table$distance_verdict
    return(on_distances)
  }
  on_weights$table <- cbind(on_weights$table, on_distances$table[-1L])
  on_weights$notes <- c(on_weights$notes, on_distances$notes)
  on_weights$draws <- Map(c, on_weights$draws, on_distances$draws[names(on_weights$draws)])
  on_weights
}
