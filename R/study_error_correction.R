# The design "error_correction" of study_spurious().
study_error_correction <- function(listw, adjustment, level, settings) {
  pairs <- if (is.list(adjustment)) adjustment else list(adjustment)
  valid <- function(pair) length(pair) == 2L && are_numbers(pair, -Inf, Inf) && diff(pair) <= 0
  if (length(pairs) == 0L || !all(vapply(pairs, valid, NA))) {
    refuse_argument("adjustment", "a pair c(c, d) with c at least d, or a list of them", adjustment)
  }
  pairs <- unique(do.call(rbind, lapply(unname(pairs), as.double)))
  cells <- data.frame(
    method = rep(c("ols", "iv", "qmle"), each = nrow(pairs)),
    c = pairs[, 1L],
    d = pairs[, 2L]
  )
  maps <- lapply(study_maps(listw), function(map) {
    check_rows(map$weights$n, 4L)
    list(weights = with_unconnected_cells(map$weights))
  })
  fixed <- list(level = level, critical = stats::qnorm(1 - level / 2))
  study <- study_on_maps("error_correction", cells, fixed, maps)
  results <- run_study(study, settings)
  table <- accuracy_table(study$cells, results, c("adjustment", "long_run"), settings)
  study_table(
    # Where the gap has a unit root too, there is no long run.
    table[table$term == "adjustment" | table$c != table$d, ],
    settings,
    paste(
      "OLS is biased by the spatial lag. fit_sadl() removes that bias only where x does not adjust",
      "(d = 0): distrust an interval whose coverage is far below its level."
    ),
    list(x = "c", level = level, measures = c("bias", "coverage"), by = c("method", "term", "d"))
  )
}
