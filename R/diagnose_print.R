# The printout of a report: the answer, the slopes, the roots, and what to do. With two regressors
# it fits 24 lines. `whole` adds every row, statistic and note.
print_diagnosis <- function(x, whole, ...) {
  check_usual_arguments(...)
  x <- upgrade(x)
  say(report_answer(x))
  cat("\n")
  print_model_line(x, whole)
  hidden <- if (!whole) hidden_slopes(x)
  if (NROW(x[["slopes"]]) > 0L) {
    print_slopes(x, hidden)
    if (whole) print_local_ranges(x[["fit"]], x$level, x$slopes$term)
  }
  cat("\n")
  if (length(x[["draws"]]) > 0L) {
    print_roots(x, hidden, whole)
  }
  notes <- c(x$notes, if (whole) x[["details"]])
  if (whole) {
    lapply(notes, say)
    cat("\n")
  } else if (length(notes) > 0L) {
    notes[notes == weights_alone_note] <- brief_weights_alone_note
    say(paste(notes, collapse = " "))
  }
  more <- if (whole) "See" else "See also summary() and"
  say(report_advice(x), " ", more, " ?spatialroots_glossary.")
  invisible(x)
}

print_roots <- function(x, hidden, whole) {
  rows <- if (whole) seq_len(nrow(x$table)) else main_rows(x, hidden)
  writeLines(root_lines(x, rows))
  say(root_legend(x, rows))
  if (whole) {
    print_root_statistics(x)
  }
}

brief_weights_alone_note <-
  "Coordinates would make this safer: smooth surfaces can mislead. Give `coords`."

print_model_line <- function(x, whole) {
  if (whole) {
    say("Model: ", x$formula)
    return(say(describe_map(x)))
  }
  brief <- c("n", "places", "na.action", "metric", "design")
  if (isTRUE(x$components > 1L)) {
    brief <- c(brief, "components", "islands", "unit_eigenvalues")
  }
  say("Model: ", shorten(x$formula, 140L), ". ", describe_map(x[intersect(brief, names(x))]))
}

shorten <- function(text, width) {
  ends <- (width - 2L) / 2
  long <- nchar(text) > width
  kept <- substring(text, nchar(text) - floor(ends) + 1L)
  ifelse(long, paste0(substr(text, 1L, ceiling(ends)), "..", kept), text)
}

# A long printout has this many rows of regressors, beside those that either method finds.
shown_slopes <- 5L

hidden_slopes <- function(x) {
  terms <- x[["slopes"]]$term
  findings <- slope_findings(x)
  present <- terms[findings != "absent"]
  found <- union(x[["first_stage"]]$term, terms[findings %in% c("holds", "lost")])
  spare <- if (!isTRUE(x[["chosen"]]) && length(present) > shown_slopes + 1L) {
    setdiff(present[-seq_len(shown_slopes)], found)
  }
  c(spare, terms[findings == "absent"])
}

print_slopes <- function(x, hidden) {
  slopes <- x$slopes[!x$slopes$term %in% hidden, ]
  number <- function(values) vapply(values, format, "", digits = 3L)
  interval <- paste(number(slopes$conf.low), "to", number(slopes$conf.high))
  groups <- list(
    stats::setNames(list(slopes$term), ""),
    list(slope = number(slopes$ols), p = format_p_at(slopes$ols_p, x$level)),
    stats::setNames(
      list(
        number(slopes$estimate),
        replace(interval, is.na(slopes$conf.low), ""),
        format_p_at(slopes$p.value, x$level),
        ifelse((slopes$p.value <= x$level) %in% TRUE, "yes", "no")
      ),
      c("slope", paste(percent(1 - x$level), "interval"), "p", "holds")
    )
  )
  names(groups) <- c(
    "",
    paste0(usual_name(x), ", ", x$usual_errors, " errors"),
    "robust to a unit root"
  )
  if (nrow(slopes) > 0L) {
    writeLines(table_lines(groups))
  }
  absent <- intersect(hidden, x$slopes$term[slope_findings(x) == "absent"])
  spare <- length(hidden) - length(absent)
  notes <- c(
    if (spare > 0L) {
      paste("Not shown:", count_of(spare, "slope"), "that neither method finds; see `terms`.")
    },
    note_on(absent, "Absorbed or aliased, so without a slope"),
    varying_note(x[["fit"]], x$level, x$slopes$term),
    brief_caution(x[["fit"]], x$slopes$term)
  )
  lapply(notes, say)
}

# The response, the first regressors that are shown, and the residuals.
main_rows <- function(x, hidden) {
  terms <- x$table$term
  inner <- seq_along(terms)[-c(1L, length(terms))]
  inner <- inner[!terms[inner] %in% c(x[["dummies"]], hidden)]
  if (!isTRUE(x[["chosen"]])) {
    inner <- utils::head(inner, shown_slopes + 1L)
  }
  # The residuals of a lone variable are that variable.
  unique(c(1L, inner, if (!is_lone_variable(x)) length(terms)))
}

test_names <- c(lme = "LME", dlme = "DLME", wald = "Wald", lr = "LR", i1 = "I(1)", i0 = "I(0)")

# The p-values and verdicts by neighbours and by distance, side by side. Where that is too wide,
# rho goes first, and then the middle of long names.
root_lines <- function(x, rows) {
  table <- x$table[rows, ]
  p_values <- function(tests) {
    tests <- intersect(tests, names(table))
    stats::setNames(lapply(table[paste0(tests, "_p")], format_p_at, x$level), test_names[tests])
  }
  groups <- list(stats::setNames(list(table$term), ""))
  names(groups) <- "p-values"
  if ("wald" %in% names(table)) {
    groups$`by neighbours` <- c(
      list(rho = format_rho(table$rho, 2L)),
      p_values(c("lme", "dlme", "wald", "lr")),
      list(verdict = neighbour_verdicts(x)[rows])
    )
  }
  if ("i1" %in% names(table)) {
    groups$`by distance` <- c(p_values(c("i1", "i0")), list(verdict = distance_verdicts(x)[rows]))
  }
  excess <- function() max(nchar(table_lines(groups))) - print_width()
  if (excess() > 0L) {
    groups[[2L]]$rho <- NULL
  }
  short <- shorten(table$term, max(max(nchar(table$term)) - max(excess(), 0L), 11L))
  if (!anyDuplicated(short)) {
    groups[[1L]][[1L]] <- short
  }
  table_lines(groups)
}

print_root_statistics <- function(x) {
  table <- x$table
  number <- function(values) sprintf("%.2f", values)
  tests <- intersect(names(test_names), names(table))
  groups <- list(
    stats::setNames(list(table$term), ""),
    stats::setNames(lapply(table[tests], number), test_names[tests])
  )
  names(groups) <- c("", "statistics")
  if ("wald" %in% tests) {
    groups$statistics <- c(list(rho = format_rho(table$rho)), groups$statistics)
    groups$`low-frequency` <- list(
      value = number(table$lowfreq),
      p = format_p_at(table$lowfreq_p, x$level)
    )
  }
  writeLines(c("", table_lines(groups)))
  if ("wald" %in% tests) {
    say(
      "The low-frequency test also has a unit root as its null. Wald's p-values come from ",
      count_of(x$nsim, "simulated data set"),
      if (x$errors == "wild") ", which allow for unequal variances",
      "."
    )
  }
}
