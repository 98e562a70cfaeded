panel_periods <- function(values, name) {
  distinct <- unique(values)
  clock <- period_clock(distinct, name)
  labels <- as.character(distinct)[order(clock)]
  steps <- diff(sort(clock))
  if (length(labels) < 4L) {
    refuse(
      "too_few_rows",
      "The panel has ",
      count_of(length(labels), "period"),
      "; at least 4 are needed."
    )
  }
  gaps <- which(steps > min(steps) * (1 + 1e-6))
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

# The periods on a scale on which they should be evenly spaced.
period_clock <- function(periods, name) {
  text <- if (inherits(periods, "POSIXt")) format(periods) else as.character(periods)
  numbers <- if (is.numeric(periods)) periods else suppressWarnings(as.double(text))
  if (!anyNA(numbers)) {
    return(check_numbers(numbers, name = name))
  }
  dates <- as.POSIXlt(as.Date(text, "%Y-%m-%d"))
  if (!anyNA(dates) && !anyDuplicated(as.Date(dates))) {
    return(date_clock(dates))
  }
  if (is.factor(periods) || inherits(periods, "POSIXct")) {
    return(as.double(periods))
  }
  refuse(
    "bad_index",
    "`",
    name,
    "` is text such as \"",
    text[1L],
    "\", whose order is unknown. Make it numbers, dates or a factor."
  )
}

# Months and years are uneven in days, so dates a month or more apart are counted in months.
date_clock <- function(dates) {
  days <- as.double(as.Date(dates))
  months <- 12 * dates$year + dates$mon
  steps <- diff(sort(days))
  if (all(steps >= 28, length(unique(steps)) > 1L, !duplicated(months))) months else days
}
