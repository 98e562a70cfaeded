#' Event studies
#'
#' A fit whose coefficients are leads and lags of a treatment can be read as an event study, with
#' the fit's own intervals and tests:
#'
#' * `plot(fit, type = "event")` draws them in order of time, and returns their table invisibly.
#' * `restriction_test(fit, "leads")` tests that all the leads are 0.
#' * `summary(fit)` prints both, and holds them in `event_study` and `leads`, if the name of the
#'   variable suggests time, or if it has negative levels beside absorbed effects.
#'
#' | written as | the leads are |
#' |---|---|
#' | A factor of time since treatment, or fixest's `i(time, ref = -1)` | The negative levels |
#' | `treated * period`, or `i(year, treated, ref = 2004)` | The periods before the reference one |
#' | Columns called `lead2`, `lead_1`, `lag0`, ..., or `pre2`, `post1`, ... | The leads, or `pre` |
#'
#' Levels must be numbers, and any other is refused by name. With calendar periods, make the last
#' one before treatment the reference, by `relevel()`, or give `start` to `plot()`. For any other
#' layout, give the names of the leads to [restriction_test()].
#'
#' The intervals hold one at a time. A test that does not reject does not show that trends are
#' parallel, and with staggered treatment and unequal effects the leads need not be 0 even if they
#' are.
#' @examples
#' set.seed(1)
#' towns <- data.frame(town = 1:60, east = runif(60), north = runif(60), treated = 0:1)
#' panel <- merge(towns, data.frame(year = 2001:2007))
#' panel$y <- panel$treated * (panel$year > 2004) + rnorm(420, sd = 0.5)
#' panel$period <- relevel(factor(panel$year), "2004")
#' fit <- fit_robust(y ~ treated * period | town + year, panel, coords = c("east", "north"))
#' print(plot(fit, type = "event"))
#' restriction_test(fit, "leads")
#' @concept pre-trends
#' @concept difference in differences
#' @name event_studies
NULL

# A row for each coefficient that is named after a number, with that `time`, the `variable` whose
# level it is, and the `pattern` of the name, which the periods of one study share.
timed_coefficients <- function(fit) {
  names <- names(fit$coefficients)
  factors <- paste(sprintf("|\\Q%s\\E", as.character(names(fit$xlevels))), collapse = "")
  level <- paste0("^(.*:)??`?([^:]+::", factors, ")`?(-?[0-9]+(?:\\.[0-9]+)?)(:.*)?$")
  dummy <- "^(lead|pre|lag|post)[._]?([0-9]+)(TRUE)?$"
  rows <- lapply(names, function(name) {
    parts <- regmatches(name, regexec(level, name, perl = TRUE))[[1L]]
    if (length(parts) > 0L) {
      pattern <- paste0(parts[2L], parts[3L], parts[5L])
      return(data.frame(term = name, time = as.double(parts[4L]), variable = parts[3L], pattern))
    }
    parts <- regmatches(name, regexec(dummy, name, ignore.case = TRUE))[[1L]]
    if (length(parts) > 0L) {
      time <- as.double(parts[3L]) * if (tolower(parts[2L]) %in% c("lead", "pre")) -1 else 1
      data.frame(term = name, time, variable = "event time", pattern = "leads and lags")
    }
  })
  rows <- do.call(rbind, rows)
  if (!is.null(rows)) rows[!is.na(fit$coefficients[rows$term]), ]
}

# The periods between the estimated ones that have no coefficient.
reference_times <- function(rows, fit) {
  levels <- fit$xlevels[[rows$variable[1L]]]
  times <- sort(unique(rows$time))
  all <- if (!is.null(levels)) {
    suppressWarnings(as.double(levels))
  } else {
    step <- min(diff(times))
    times[which(abs(diff(times) - 2 * step) < 1e-8 * step)] + step
  }
  setdiff(all[which(all > min(times) & all < max(times))], times)
}

# The coefficients of the same variable whose time is no number, such as the bin "<=-4".
unplaced_levels <- function(rows, timed, fit) {
  names <- names(which(!is.na(fit$coefficients)))
  if (rows$variable[1L] == "event time") {
    like <- grepl("^(lead|pre|lag|post)[._]?[a-z]?[._]?[0-9]", names, ignore.case = TRUE)
    return(setdiff(names[like], timed$term))
  }
  start <- sub(paste0("(\\Q", rows$variable[1L], "\\E`?).*"), "\\1", rows$term[1L], perl = TRUE)
  end <- sub("^[^:]*", "", substring(rows$term[1L], nchar(start) + 1L))
  labels <- substr(names, nchar(start) + 1L, nchar(names) - nchar(end))
  levels <- fit$xlevels[[rows$variable[1L]]]
  own <- startsWith(names, start) & endsWith(names, end) & (is.null(levels) | labels %in% levels)
  # Those of another study, such as an interaction, share their pattern with others.
  setdiff(
    names[own],
    c(rows$term, timed$term[timed$pattern %in% timed$pattern[duplicated(timed$pattern)]])
  )
}

check_placed <- function(periods) {
  if (length(attr(periods, "unplaced")) > 0L) {
    refuse(
      "bad_argument",
      "It is not clear whether ",
      enumerate(backtick(attr(periods, "unplaced"))),
      " comes before or after the treatment. Label each period by a number, or give the names of ",
      "the leads to restriction_test()."
    )
  }
  periods
}

# Every set of coefficients that reads as leads and lags, each in order of time.
event_candidates <- function(fit, start = NULL) {
  timed <- timed_coefficients(fit)
  read <- function(rows) {
    if (nrow(rows) < 2L || anyDuplicated(rows$time)) {
      return(NULL)
    }
    reference <- reference_times(rows, fit)
    interacted <- grepl(":", gsub("::", "", rows$pattern[1L]))
    first <- start %||%
      if (any(rows$time < 0)) {
        0
      } else if (interacted && length(reference) == 1L) {
        reference
      }
    rows$lead <- rows$time < (first %||% -Inf)
    if (any(rows$lead) && !all(rows$lead)) {
      structure(
        rows[order(rows$time), ],
        reference = reference,
        unplaced = unplaced_levels(rows, timed, fit)
      )
    }
  }
  if (NROW(timed) > 0L) Filter(Negate(is.null), lapply(split(timed, timed$pattern), read))
}

event_periods <- function(fit, terms = NULL, start = NULL) {
  found <- event_candidates(fit, if (!is.null(start)) check_number(start))
  if (length(found) == 0L) {
    refuse(
      "bad_argument",
      "`fit` has no coefficients that read as leads and lags. With calendar periods, relevel() ",
      "them so that the last before treatment is the reference; see ?event_studies."
    )
  }
  if (!is.null(terms)) {
    return(check_placed(found[[check_choice(terms, names(found))]]))
  }
  if (length(found) > 1L) {
    refuse(
      "bad_argument",
      "`fit` has several sets of leads and lags: ",
      enumerate(backtick(names(found))),
      ". Give one of them to plot() in `terms`, or the names of its leads to restriction_test()."
    )
  }
  check_placed(found[[1L]])
}

event_table <- function(periods, fit, level = 0.95) {
  table <- tidy(fit, conf.int = TRUE, conf.level = level)
  shown <- c("estimate", "conf.low", "conf.high", "p.value")
  data.frame(
    periods[c("term", "time", "lead")],
    table[match(periods$term, table$term), shown],
    row.names = NULL
  )
}

asks_for_leads <- function(hypothesis, fit) {
  own <- c(names(fit$coefficients), attr(fit$terms, "term.labels"))
  identical(hypothesis, "leads") && !"leads" %in% own
}

leads_test <- function(periods, fit, level = 0.05) {
  leads <- periods$term[periods$lead]
  test <- restriction_test(fit, 1 * outer(leads, names(fit$coefficients), `==`), level = level)
  test$data.name <- paste("the leads,", enumerate(leads))
  test$conclusion <- paste(
    "At the",
    percent(level),
    "level the leads",
    if (isTRUE(test$p.value <= level)) {
      "are not all 0: the groups moved apart before treatment, so the lags may not be its effects."
    } else {
      "may all be 0. That does not show parallel trends: see how large a lead the intervals allow."
    }
  )
  test
}

# The fields of a summary. Nobody asked for them, so a factor that merely has numbers for levels
# must not pass for time.
event_summary <- function(fit) {
  is_time <- function(periods) {
    words <- "year|period|time|event|wave|month|quarter|decade|date|(^|[^a-z])(rel|t)([^a-z]|$)"
    grepl(words, periods$variable[1L], ignore.case = TRUE) ||
      (any(periods$time < 0) && length(fit$inputs$effects) > 0L)
  }
  found <- Filter(is_time, event_candidates(fit))
  if (length(found) == 1L) {
    leads <- leads_if_possible(found[[1L]], fit)
    placed <- length(attr(found[[1L]], "unplaced")) == 0L
    if (placed) list(event_study = event_table(found[[1L]], fit), leads = leads)
  }
}

leads_if_possible <- function(periods, fit, level = 0.05) {
  tryCatch(leads_test(check_placed(periods), fit, level), spatialroots_error = function(refusal) {
    inform("no_leads_test", "The leads have no joint test. ", conditionMessage(refusal))
    NULL
  })
}

describe_leads <- function(test) {
  paste0("Joint test of the leads: p = ", format.pval(test$p.value, 2L))
}

print_event_summary <- function(x, digits) {
  if (!is.null(x[["event_study"]])) {
    cat("\nLeads and lags, with 95% intervals:\n")
    print(x$event_study[-1L], digits = digits, row.names = FALSE)
    if (!is.null(x[["leads"]])) say(describe_leads(x$leads), ". ", x$leads$conclusion)
  }
}

plot_event_study <- function(fit, terms, start, ...) {
  periods <- event_periods(fit, terms, start)
  table <- event_table(periods, fit)
  test <- leads_if_possible(periods, fit)
  reference <- attr(periods, "reference")
  times <- sort(c(table$time, reference))
  rows <- match(times, table$time)
  after <- times >= min(table$time[!table$lead])
  defaults <- list(
    col = ifelse(after, accent_colour, "grey30"),
    pch = ifelse(is.na(rows), 1L, 16L),
    xlab = sub("::$", "", periods$variable[1L]),
    ylab = "Estimate and 95% interval"
  )
  shown <- list(
    labels = times,
    estimates = replace(table$estimate[rows], is.na(rows), 0),
    ends = as.matrix(table[rows, c("conf.low", "conf.high")]),
    title = if (is.null(test)) "Leads and lags" else describe_leads(test)
  )
  with_panels(1L, 1L, {
    do.call(plot_intervals, c(shown, graphical_settings(defaults, ...)))
    graphics::abline(v = which.max(after) - 0.5, lty = 2L, col = "grey60")
  })
  invisible(structure(table, leads = test))
}
