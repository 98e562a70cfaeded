# The ways to read labels of periods. Each reading is a number for each label, or has an NA if it
# does not fit; period_clock() chooses among them.

# `chosen` is the order of the levels of a factor, if someone has set it.
label_readings <- function(text, chosen) {
  text <- tolower(text)
  words <- regmatches(text, gregexpr("[[:alpha:]]+", text))
  month <- vapply(words, function(word) c(stats::na.omit(month_number(word)), NA)[1L], 0)
  digits <- regmatches(text, gregexpr("[0-9]+", text))
  if (length(unique(lengths(digits))) > 1L) {
    return(time_readings(text))
  }
  fields <- lapply(seq_along(digits[[1L]]), function(at) vapply(digits, `[`, "", at))
  if (!anyNA(month)) {
    return(named_month_readings(month, fields, chosen))
  }
  if (any(grepl("[0-9]:[0-9]", text))) {
    return(time_readings(text))
  }
  frame <- unique(gsub("[0-9]+|[[:space:]]|(?<=[0-9])(st|nd|rd|th)\\b", "", text, perl = TRUE))
  # "t-3" may come before "t-2" or after it.
  if (length(frame) > 1L || frame == "t-") {
    return(list())
  }
  switch(
    as.character(length(fields)),
    `1` = list(as.double(fields[[1L]])),
    `2` = two_part_readings(fields[[1L]], fields[[2L]], gsub("[^[:alpha:]]", "", frame)),
    `3` = date_readings(fields),
    list()
  )
}

# English names, and those of the session's language.
month_number <- function(words) {
  firsts <- as.Date(sprintf("2001-%02d-01", 1:12))
  names <- tolower(c(month.name, month.abb, format(firsts, "%B"), format(firsts, "%b")))
  (match(sub("^sept$", "sep", words), sub("\\.$", "", names)) - 1) %% 12 + 1
}

named_month_readings <- function(month, fields, chosen) {
  if (length(fields) == 0L) {
    # Without years, only the levels can tell that a season runs from July to June.
    running <- !is.null(chosen) && length(unique(diff(month[order(chosen)]) %% 12)) == 1L
    if (!running) {
      inform("period_order", "The months have no year, so they are taken in calendar order.")
    }
    return(list(if (running) rank(chosen) else month))
  }
  if (length(fields) == 1L) {
    return(c(
      lapply(full_years(fields[[1L]]), function(year) 12 * year + month),
      lapply(c("2000", "2001"), function(year) dates_of(year, month, fields[[1L]])[[1L]])
    ))
  }
  c(dates_of(fields[[2L]], month, fields[[1L]]), dates_of(fields[[1L]], month, fields[[2L]]))
}

# Two digits may stand for one century, or run from one into the next.
full_years <- function(digits) {
  year <- as.double(digits)
  if (all(nchar(digits) == 4L)) {
    list(year)
  } else if (all(nchar(digits) == 2L)) {
    unique(list(year + 1900 + 100 * (year < 69), year + 1900 + 100 * (year < 40)))
  }
}

dates_of <- function(year, month, day) {
  lapply(full_years(year), function(year) {
    text <- sprintf("%.0f-%.0f-%.0f", year, as.double(month), as.double(day))
    date_clock(as.Date(replace(text, nchar(day) > 2L, NA), "%Y-%m-%d"))
  })
}

# Year first, day first and month first.
date_readings <- function(fields) {
  orders <- list(1:3, 3:1, c(3L, 1L, 2L))
  do.call(c, lapply(orders, function(order) do.call(dates_of, fields[order])))
}

# "2020m10", "Q3 2020", "2020-W07", "2020/10", or a span such as "2019-20" or "1990-1994".
two_part_readings <- function(first, second, marker) {
  span <- length(unique((as.double(second) - as.double(first)) %% 100)) == 1L
  c(
    part_of_year_readings(first, second, marker),
    part_of_year_readings(second, first, marker),
    if (span) full_years(first)
  )
}

part_of_year_readings <- function(year, digits, marker) {
  part <- as.double(digits)
  marker <- sub("^(fy|year|y)|(year|y)$", "", marker)
  if (grepl("^(w|kw|cw)", marker)) {
    return(lapply(full_years(year), week_clock, part))
  }
  per_year <- switch(
    substr(paste0(marker, " "), 1L, 1L),
    m = 12,
    q = ,
    t = 4,
    h = ,
    s = 2,
    ` ` = c(12, if (all(nchar(digits) == 1L)) c(4, 2))
  )
  per_year <- per_year[per_year >= max(part) & min(part) >= 1]
  do.call(
    c,
    lapply(per_year, function(parts) lapply(full_years(year), function(year) parts * year + part))
  )
}

# Stata's years have 52 weeks and ISO's sometimes 53, so a year is as long as the data show.
week_clock <- function(year, week) {
  long <- unique(year[week == 53])
  52 * year + vapply(year, function(own) sum(long < own), 0) + replace(week, week > 53, NA)
}

# Numbers such as 202010, 20203 or 20201031.
packed_readings <- function(text) {
  part <- function(first, last) substr(text, first, last)
  if (all(grepl("^(1[5-9]|20)[0-9]{3,4}$", text))) {
    part_of_year_readings(part(1L, 4L), part(5L, 6L), "")
  } else if (all(grepl("^[0-9]{8}$", text))) {
    dates_of(part(1L, 4L), part(5L, 6L), part(7L, 8L))
  } else if (all(grepl("^[0-9]{4}\\.[1-4]$", text))) {
    part_of_year_readings(part(1L, 4L), part(6L, 6L), "")
  }
}

# A date and a time of day. Midnight may have been left out.
time_readings <- function(text) {
  fields <- lapply(regmatches(text, gregexpr("[0-9]+", text)), function(x) c(x, "0", "0", "0")[1:6])
  fields <- lapply(1:6, function(at) vapply(fields, `[`, "", at))
  if (anyNA(fields, recursive = TRUE) || any(grepl("[ap]m", text))) {
    return(list())
  }
  seconds <- 3600 * as.double(fields[[4L]]) + 60 * as.double(fields[[5L]]) + as.double(fields[[6L]])
  days <- date_readings(fields[1:3])
  c(days, lapply(days, function(day) 86400 * day + seconds))
}
