# The report's tests where the regression uses what varies within places.

# Why they cannot run, or NULL.
within_obstacle <- function(input, settings) {
  if (is.null(input$periods)) {
    return("The effects absorb the places, so no map is left for the root tests.")
  }
  if (settings$method != "exact") {
    refuse("bad_argument", "This `method` is not available for a panel. Leave it out.")
  }
  count <- max(input$places)
  names <- input$extra$index[[1L]] %||% input$weights$ids[input$places] %||% input$places
  holes <- panel_holes(
    list(number = input$places, labels = id_text(names[match(seq_len(count), input$places)])),
    list(
      number = input$periods,
      labels = input$period_labels %||% paste("period", seq_len(max(input$periods)))
    )
  )
  if (!is.null(holes)) {
    paste0("The root tests need a balanced panel, which has no row for ", holes, ".")
  }
}

untested_report <- function(variables, input, on_distances, obstacle) {
  if (!any(is_slope(input))) {
    refuse("unbalanced_panel", obstacle)
  }
  table <- data.frame(term = c(colnames(variables), "(residuals)"))
  tests <- c(
    if (!is.null(input$weights)) c("lme", "dlme", "wald", "lowfreq"),
    c("i1", "i0")[on_distances]
  )
  table[c(rbind(tests, paste0(tests, "_p")), "rho"[!is.null(input$weights)])] <- NA_real_
  table[c(
    "twostep"[!is.null(input$weights)],
    "distance_verdict"[on_distances],
    "verdict"
  )] <- NA_character_
  list(table = table, notes = obstacle)
}

# Each place in each period becomes a place, one period after another. The tests take out the
# effects of both, so only the others stay.
in_cells <- function(input) {
  absorbed <- function(effect) {
    lies_within(input$places, effect) || lies_within(input$periods, effect)
  }
  input$effects <- Filter(Negate(absorbed), input$effects)
  input$places <- input$places + max(input$places) * (input$periods - 1L)
  if (!is.null(input$weights)) {
    input$weights$panel <- list(periods = max(input$periods), twoways = TRUE)
  }
  input$cells <- TRUE
  input
}

panel_persistence <- function(input, usual, variables, settings) {
  residuals <- residuals_on_places(input, usual)
  own <- list(x = intercept_matrix(nrow(variables)), y = variables)
  results <- run_core(
    "panel_persistence",
    place = sites_of(input),
    groups = c(list(own), if (!is.null(residuals)) list(residuals)),
    q = settings$q,
    adapt = settings$adapt,
    threads = settings$threads
  )
  report_landmarks(results[[1L]]$landmarks)
  results[seq_len(ncol(variables) + 1L)]
}
