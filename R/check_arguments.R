refuse_argument <- function(name, needed, value) {
  refuse("bad_argument", "`", name, "` must be ", needed, ", not ", describe_value(value), ".")
}

check_dots <- function(...) {
  if (...length() == 0L) {
    return(invisible())
  }
  # spatialreg's spelling of `durbin` sets that argument.
  frame <- parent.frame()
  if (identical(...names(), "Durbin") && isTRUE(or_null(eval(quote(missing(durbin)), frame)))) {
    return(invisible(assign("durbin", ..1, frame)))
  }
  given <- ...names()
  given <- if (is.null(given)) "an unnamed one" else backtick(given[nzchar(given)])
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  meant <- match(name_key(...names()), name_key(known))
  refuse(
    "unknown_argument",
    "Unknown argument: ",
    enumerate(given),
    if (any(c("weights", "subset", "cluster") %in% ...names())) {
      ". This method cannot honour that, but diagnose_roots(), fit_robust() and fit_scpc() can"
    },
    if (!all(is.na(meant))) paste0(". Write ", enumerate(backtick(known[meant[!is.na(meant)]]))),
    ". The arguments are ",
    enumerate(backtick(known), most = 30L),
    "."
  )
}

check_flag <- function(value, name = deparse1(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) {
    refuse_argument(name, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

are_numbers <- function(value, lower, upper) {
  is.numeric(value) &&
    !inherits(value, "units") &&
    length(value) > 0L &&
    all(is.finite(value) & value >= lower & value <= upper)
}

describe_range <- function(lower, upper) {
  paste0(
    if (is.finite(lower)) paste(" from", format(lower)),
    if (is.finite(upper)) paste(" up to", format(upper))
  )
}

check_number <- function(value, lower = -Inf, upper = Inf, name = deparse1(substitute(value))) {
  if (length(value) != 1L || !are_numbers(value, lower, upper)) {
    refuse_argument(name, paste0("one finite number", describe_range(lower, upper)), value)
  }
  as.double(value)
}

check_numbers <- function(value, lower = -Inf, upper = Inf, name = deparse1(substitute(value))) {
  if (!are_numbers(value, lower, upper)) {
    refuse_argument(name, paste0("finite numbers", describe_range(lower, upper)), value)
  }
  as.double(value)
}

check_count <- function(
  value,
  lower = 1L,
  upper = .Machine$integer.max,
  name = deparse1(substitute(value))
) {
  if (length(value) != 1L || !are_numbers(value, lower, upper) || value != round(value)) {
    refuse_argument(name, paste0("one whole number", describe_range(lower, upper)), value)
  }
  as.integer(value)
}

# Like match.arg(), with a classed error and no partial matching.
check_choice <- function(value, choices = NULL, name = deparse1(substitute(value))) {
  if (is.null(choices)) {
    choices <- eval(formals(sys.function(sys.parent()))[[name]])
  }
  if (identical(value, choices)) {
    return(choices[1L])
  }
  if (!is.character(value) || length(value) != 1L || !value %in% choices) {
    refuse_argument(name, paste("one of", toString(dQuote(choices, FALSE))), value)
  }
  value
}

check_choices <- function(values, choices, name = deparse1(substitute(values))) {
  if (!is.character(values) || length(values) == 0L || !all(values %in% choices)) {
    refuse_argument(name, paste("among", toString(dQuote(choices, FALSE))), values)
  }
  unique(values)
}

check_significance <- function(level) {
  if (length(level) != 1L || !are_numbers(level, 1e-12, 0.5)) {
    refuse_argument("level", "a significance level above 0 and at most 0.5, such as 0.05", level)
  }
  as.double(level)
}

check_confidence <- function(level, name = "level") {
  if (length(level) != 1L || !are_numbers(level, 0.5, 1 - 1e-12)) {
    refuse_argument(name, "a confidence level from 0.5 to below 1, such as 0.95", level)
  }
  as.double(level)
}

# A Monte Carlo test with too few draws could never reject, and would always report a unit root.
check_draws <- function(nsim, level) {
  nsim <- check_count(nsim)
  fewest <- ceiling(1 / level - 1 - 1e-9)
  if (nsim < fewest) {
    refuse(
      "bad_argument",
      "`nsim` is ",
      nsim,
      ", but a test at `level` ",
      format(level),
      " needs at least ",
      fewest,
      " draws to be able to reject."
    )
  }
  nsim
}

# With no seed, one is drawn from R's generator, so that set.seed() reproduces the result.
resolve_seed <- function(seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, 1L))
  }
  check_count(seed, lower = -.Machine$integer.max)
}

check_waves <- function(q) check_count(q, 2L, 200L)

refuse_unused <- function(name, reason) {
  refuse("bad_argument", "`", name, "` would have no effect: ", reason, ". Leave it out.")
}
