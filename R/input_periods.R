# The time column as numbers, dates, times or labels, whichever package made it.
period_column <- function(x) {
  if (inherits(x, c("yearmon", "yearqtr"))) {
    parts <- if (inherits(x, "yearmon")) 12 else 4
    count <- round(as.double(unclass(x)) * parts)
    text <- sprintf(
      if (parts == 12) "%.0f-%02.0f" else "%.0f Q%.0f",
      count %/% parts,
      count %% parts + 1
    )
    replace(text, is.na(count), NA)
  } else if (inherits(x, c("yearmonth", "yearquarter", "yearweek", "dates")) && !is.list(x)) {
    .Date(as.double(unclass(x)))
  } else if (inherits(x, "POSIXlt")) {
    as.POSIXct(x)
  } else if (inherits(x, c("Period", "difftime"))) {
    as.double(x)
  } else if (isS4(x) || (is.list(x) && is.object(x))) {
    as.character(x)
  } else {
    plain_column(x)
  }
}

panel_periods <- function(values, name) {
  distinct <- unique(values)
  if (length(distinct) < 4L) {
    refuse(
      "too_few_rows",
      "The panel has ",
      count_of(length(distinct), "period"),
      "; at least 4 are needed."
    )
  }
  clock <- period_clock(distinct, name)
  labels <- as.character(distinct)[order(clock)]
  gaps <- time_gaps(clock)
  if (length(gaps) > 0L) {
    refuse(
      "time_gap",
      "`",
      name,
      "` has a gap in time for all units, ",
      enumerate(paste("between", labels[gaps], "and", labels[gaps + 1L])),
      ". Use evenly spaced periods."
    )
  }
  list(number = rank(clock)[match(values, distinct)], labels = labels)
}

time_gaps <- function(clock) {
  steps <- diff(sort(clock))
  which(steps > min(steps) * (1 + 1e-6))
}

# The periods on a scale on which they should be evenly spaced. Of all the ways to read them, that
# with the fewest gaps counts; two without gaps must agree on the order.
period_clock <- function(periods, name) {
  if (is.numeric(periods)) {
    check_numbers(periods, name = name)
  }
  clocks <- Filter(is_one_to_one, period_readings(periods))
  if (length(clocks) == 0L) {
    return(clock_of_levels(periods, name))
  }
  gaps <- lengths(lapply(clocks, time_gaps))
  if (length(unique(lapply(clocks[gaps == 0L], order))) > 1L) {
    refuse(
      "bad_index",
      "`",
      name,
      "` has dates such as \"",
      periods[1L],
      "\", whose order depends on which part is the day, the month or the year. Convert them ",
      "with as.Date() and a `format`."
    )
  }
  clocks[[which.min(gaps)]]
}

period_readings <- function(periods) {
  if (inherits(periods, "POSIXct")) {
    return(list(date_clock(as.Date(format(periods, "%Y-%m-%d"))), as.double(periods)))
  }
  if (inherits(periods, "Date")) {
    return(list(date_clock(periods)))
  }
  text <- if (is.numeric(periods)) id_text(periods) else trim_spaces(valid_text(periods))
  numbers <- if (is.numeric(periods)) periods else suppressWarnings(as.double(text))
  if (all(is.finite(numbers))) {
    return(c(list(numbers), if (length(time_gaps(numbers)) > 0L) packed_readings(text)))
  }
  label_readings(text, if (has_chosen_order(periods)) as.integer(periods))
}

# factor() and plm sort labels alphabetically, which says nothing about time.
has_chosen_order <- function(periods) {
  if (!is.factor(periods)) {
    return(FALSE)
  }
  levels <- valid_text(levels(periods))
  is.unsorted(levels) && !identical(levels, sort(levels, method = "radix"))
}

clock_of_levels <- function(periods, name) {
  if (!is.factor(periods)) {
    refuse(
      "bad_index",
      "`",
      name,
      "` is text such as \"",
      as.character(periods[1L]),
      "\", whose order is unknown. Make it numbers, dates, or a factor with its levels in order."
    )
  }
  if (!has_chosen_order(periods) && !is.ordered(periods)) {
    caution(
      "period_order",
      "The periods of `",
      name,
      "` are taken in the alphabetical order of its levels: ",
      enumerate(levels(droplevels(periods)), 6L),
      ". If that is their order in time, make it an ordered factor; if not, use numbers or dates."
    )
  }
  as.double(periods)
}

# Months and years are uneven in days, so dates a month or more apart are counted in months.
date_clock <- function(dates) {
  if (anyNA(dates)) {
    return(NA)
  }
  days <- as.double(dates)
  parts <- as.POSIXlt(dates)
  months <- 12 * parts$year + parts$mon
  steps <- diff(sort(days))
  if (all(steps >= 28, length(unique(steps)) > 1L, !duplicated(months))) months else days
}
