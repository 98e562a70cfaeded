# The regression whose residuals the tests on weights look at, with a row for each place. NULL if
# its effects and regressors leave too few places.
residuals_on_places <- function(input, usual) {
  if (sum(vapply(input$effects, max, 0L)) > most_dummies) {
    return(NULL)
  }
  x <- input$x
  y <- input$response
  if (length(input$endogenous) > 0L) {
    slopes <- usual$coefficients[input$endogenous]
    y <- y - drop(x[, input$endogenous, drop = FALSE] %*% replace(slopes, is.na(slopes), 0))
    x <- x[, -input$endogenous, drop = FALSE]
  }
  x <- place_means(do.call(cbind, c(list(x), lapply(input$effects, indicators_of))), input)
  plain <- nrow(x) == length(y) && length(input$effects) == 0L
  if (plain || ncol(x) + 10L < nrow(x)) list(x = x, y = drop(place_means(cbind(y), input)))
}

indicators_of <- function(labels) outer(labels, seq_len(max(labels)), `==`) + 0

diagnose_on_weights <- function(input, usual, variables, settings) {
  terms <- c(colnames(variables), "(residuals)")
  residuals <- residuals_on_places(input, usual)
  # All variables share one set of regressors, and so one set of draws.
  groups_of <- function(variables) {
    own <- list(x = intercept_matrix(nrow(variables)), y = variables)
    c(list(own), if (!is.null(residuals)) list(residuals))
  }
  groups <- groups_of(variables)
  scores <- run_on_map("twostep", input$weights, groups = groups, threads = settings$threads)
  scores[setdiff(seq_along(terms), seq_along(scores))] <- list(list(kind = "untested"))
  panel <- is_panel(input$weights)
  if (is_plain(input) && !panel) {
    raise_failure(scores[[length(terms)]])
  }
  warn_closed_classes(input$weights)
  testable <- vapply(scores, function(score) is.null(score$kind), NA)
  if (!any(testable)) {
    refuse("constant_variable", "Every variable is constant within each component of the map.")
  }
  residuals <- if (testable[length(terms)]) residuals
  groups <- groups_of(variables[, testable[-length(terms)], drop = FALSE])
  steps <- lapply(
    scores[testable],
    twostep_steps,
    settings$method,
    settings$errors == "wild",
    settings$level,
    ""
  )
  check_wave_memory(input$weights, settings$q)
  wald <- run_wald(input$weights, groups, settings)
  waves <- run_lowfreq(input$weights, groups, settings$q, settings$threads)
  ratios <- if (has_levels(input$weights)) {
    run_ratio(input$weights, groups, settings)
  } else {
    list(NULL)
  }
  rows <- do.call(rbind, Map(diagnosis_row, steps, wald, waves, ratios, settings$level))
  hidden <- hides_root(rows$lowfreq_p, settings$level, input$weights, settings$q)
  rows$verdict[hidden & rows$verdict == "stationary"] <- "not decided"
  table <- data.frame(
    term = terms,
    rows[match(seq_along(terms), which(testable)), ],
    row.names = NULL
  )
  draws <- Map(
    function(score, steps, wald, waves) {
      scores <- c(steps$lme$score, steps$dlme$score)
      list(z = score$z, scores = scores, rho = wald$draws, lowfreq = waves$draws)
    },
    scores[testable],
    steps,
    wald,
    waves
  )
  list(
    table = table,
    notes = c(
      note_on(
        setdiff(terms[!testable], "(residuals)"),
        paste(
          if (panel) "Absorbed by the effects," else "Constant within each component,",
          "so not tested"
        )
      ),
      if (panel) {
        "The root tests look at each period's map, less the effects of places and periods."
      },
      if (is.null(residuals)) {
        "The effects and regressors leave the residuals no test on the weights."
      },
      note_on(
        terms[testable][vapply(steps, `[[`, NA, "smoother")],
        "By DLME, even smoother than a unit root"
      ),
      sprintf("No low-frequency test: %s", unique(unlist(lapply(waves, `[[`, "message"))))
    ),
    details = disagreement_notes(table, settings$level),
    draws = stats::setNames(draws, terms[testable]),
    inputs = list(weights = input$weights, x = residuals$x)
  )
}

# The Wald test gives each component mean zero, and has no power against levels of their own.
has_levels <- function(weights) weights$unit_eigenvalues > 1L

run_ratio <- function(weights, groups, settings) {
  run_on_map(
    "root_ratio",
    weights,
    groups = groups,
    nsim = settings$nsim,
    seed = settings$seed,
    wild = settings$errors == "wild",
    threads = settings$threads
  )
}

diagnosis_row <- function(steps, wald, waves, ratio, level) {
  rejected <- (ratio[2L] %||% wald$p_value) <= level
  row <- data.frame(
    lme = unname(steps$lme$statistic),
    lme_p = steps$lme$p.value,
    dlme = unname(steps$dlme$statistic),
    dlme_p = steps$dlme$p.value,
    rho = wald$rho,
    wald = wald$statistic,
    wald_p = wald$p_value,
    twostep = steps$verdict,
    verdict = verdict_of(isTRUE(steps$lme$p.value <= level), rejected),
    lowfreq = waves$statistic %||% NA_real_,
    lowfreq_p = waves$p_value %||% NA_real_
  )
  if (!is.null(ratio)) {
    row[c("lr", "lr_p")] <- as.list(ratio)
  }
  row
}

note_on <- function(terms, note, meaning = NULL) {
  if (length(terms) > 0L) {
    paste(c(paste0(note, ": ", enumerate(terms, 6L), "."), meaning), collapse = " ")
  }
}

disagreement_notes <- function(table, level) {
  wald <- (table$lr_p %||% table$wald_p) <= level
  test <- if (is.null(table$lr_p)) "Wald test" else "likelihood ratio test"
  waves <- table$lowfreq_p <= level
  c(
    note_on(
      table$term[which(table$twostep != sub("not decided", "stationary", table$verdict))],
      paste0("The two-step test disagrees with the ", test, ", which decides")
    ),
    note_on(
      table$term[which(wald & !waves)],
      paste("The low-frequency test and the", test, "disagree"),
      paste(
        "Only the low-frequency test keeps the unit root. Either it lacks power, or measurement",
        "noise hides the root from the other."
      )
    ),
    note_on(
      table$term[which(!wald & waves)],
      paste("The low-frequency test and the", test, "disagree"),
      paste(
        "Only the low-frequency test rejects a unit root: the data are smooth nearby, but revert",
        "over long distances."
      )
    )
  )
}
