# All variables share one set of regressors, and so one set of draws.
diagnosis_groups <- function(input, variables) {
  list(list(x = intercept_matrix(nrow(variables)), y = variables), residual_group(input))
}

diagnose_on_weights <- function(input, variables, settings) {
  terms <- c(colnames(variables), "(residuals)")
  scores <- run_core(
    "twostep",
    weights = input$weights,
    groups = diagnosis_groups(input, variables),
    threads = settings$threads
  )
  raise_failure(scores[[length(terms)]])
  warn_closed_classes(input$weights)
  testable <- vapply(scores, function(score) is.null(score$kind), NA)
  groups <- diagnosis_groups(input, variables[, testable[-length(terms)], drop = FALSE])
  steps <- lapply(
    scores[testable],
    twostep_steps,
    settings$method,
    settings$errors == "wild",
    settings$level,
    ""
  )
  wald <- run_wald(input$weights, groups, settings)
  waves <- run_lowfreq(input$weights, groups, settings$q, settings$threads)
  rows <- do.call(rbind, Map(diagnosis_row, steps, wald, waves, settings$level))
  table <- data.frame(
    term = terms,
    rows[match(seq_along(terms), which(testable)), ],
    row.names = NULL
  )
  draws <- Map(
    function(score, wald, waves) list(z = score$z, rho = wald$draws, lowfreq = waves$draws),
    scores[testable],
    wald,
    waves
  )
  list(
    table = table,
    inflation = spurious_of(input, table$rho[length(terms)], settings$threads)$table,
    notes = c(
      note_on(terms[!testable], "Constant within each component, so not tested"),
      note_on(
        terms[testable][vapply(steps, `[[`, NA, "smoother")],
        "Even smoother than a unit root (DLME is significant and positive)"
      ),
      disagreement_notes(table, settings$level),
      note_on(
        terms[which(lacks_power(table$wald_p, settings$level, input$weights))],
        "Not rejected, on a map of many components",
        component_levels_note
      ),
      sprintf("No low-frequency test: %s", unique(unlist(lapply(waves, `[[`, "message"))))
    ),
    draws = stats::setNames(draws, terms[testable]),
    inputs = input[c("weights", "x")]
  )
}

diagnosis_row <- function(steps, wald, waves, level) {
  data.frame(
    lme = unname(steps$lme$statistic),
    lme_p = steps$lme$p.value,
    dlme = unname(steps$dlme$statistic),
    dlme_p = steps$dlme$p.value,
    rho = wald$rho,
    wald = wald$statistic,
    wald_p = wald$p_value,
    twostep = steps$verdict,
    verdict = verdict_of(isTRUE(steps$lme$p.value <= level), wald$p_value <= level),
    lowfreq = waves$statistic %||% NA_real_,
    lowfreq_p = waves$p_value %||% NA_real_
  )
}

note_on <- function(terms, note, meaning = NULL) {
  if (length(terms) > 0L) {
    paste(c(paste0(note, ": ", enumerate(terms), "."), meaning), collapse = " ")
  }
}

disagreement_notes <- function(table, level) {
  wald <- table$wald_p <= level
  waves <- table$lowfreq_p <= level
  c(
    note_on(
      table$term[which(table$twostep != table$verdict)],
      "The two-step test disagrees with the Wald test, which decides"
    ),
    note_on(
      table$term[which(wald & !waves)],
      "The low-frequency test and the Wald test disagree",
      paste(
        "Only the Wald test rejects a unit root. Either the low-frequency test lacks power, or",
        "measurement noise hides a unit root from the Wald test."
      )
    ),
    note_on(
      table$term[which(!wald & waves)],
      "The low-frequency test and the Wald test disagree",
      paste(
        "Only the low-frequency test rejects a unit root: the data are smooth nearby, but revert",
        "over long distances."
      )
    )
  )
}

diagnosis_conclusion <- function(report, level, one_variable) {
  table <- report$table
  last <- nrow(table)
  verdict <- table$verdict[last]
  if (one_variable) {
    return(verdict_sentence(verdict, TRUE))
  }
  wanders <- (table$verdict == "unit root" | (table$rho > 0.9 & table$lowfreq_p > level)) %in% TRUE
  roots <- table$term[-last][wanders[-last]]
  cointegrated <- table$wald_p[last] <= level && wanders[1L] && length(roots) > 1L
  paste(
    c(
      if (length(roots) > 0L) paste0("There may be a unit root in ", enumerate(roots), "."),
      inflation_sentence(report$inflation),
      if (wanders[last] && verdict == "stationary") {
        "Noise may hide a unit root in the residuals, which would make the regression spurious."
      },
      if (cointegrated) {
        paste(
          "The residuals are stationary, so the variables look cointegrated: estimate an error",
          "correction model with fit_sadl()."
        )
      } else {
        verdict_sentence(verdict, FALSE)
      }
    ),
    collapse = " "
  )
}
