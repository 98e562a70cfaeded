# Counts and yes-or-no outcomes. A family is known by its link, and is NULL in a linear regression.

# The name in the core, by link.
core_families <- c(log = "poisson", logit = "logit", probit = "probit", cloglog = "cloglog")
family_links <- list(gaussian = "identity", poisson = "log", binomial = names(core_families)[-1L])

# With fewer places that have the rarer outcome, no field can be told from noise.
fewest_events <- 10L
# Half the usual rule of ten, which Vittinghoff and McCulloch (2007) found can be relaxed.
events_per_slope <- 5L

# `family` is spelt as for glm(). The robust fit always estimates the dispersion, so the quasi
# families add nothing, and the `theta` of a negative binomial serves only the plain fit.
read_family <- function(family) {
  given <- family %||% "gaussian"
  if (is.character(given) && length(given) == 1L) {
    given <- get0(given, asNamespace("stats"), "function")
  }
  if (is.function(given)) {
    given <- or_null(given())
  }
  if (!inherits(given, "family")) {
    refuse_argument("family", "gaussian, poisson, binomial or binomial(\"probit\")", family)
  }
  name <- sub("^quasi(.)", "\\1", sub("^Negative Binomial.*", "poisson", given$family))
  if (!given$link %in% family_links[[name]]) {
    refuse(
      "unsupported",
      sprintf("The family %s with the %s link cannot be honoured. ", given$family, given$link),
      family_advice(given)
    )
  }
  # Its name holds theta only to four decimals.
  theta <- if (startsWith(given$family, "Negative Binomial")) 1 / (given$variance(1) - 1)
  if (name != "gaussian") {
    c(list(family = name, link = given$link), if (isTRUE(theta < Inf)) list(theta = theta))
  }
}

# For a model that is refused: the call that has the same mean, if there is one. The dispersion of a
# Poisson fit covers any variance that goes with the mean or its square.
family_advice <- function(family, terms = NULL) {
  link <- if (inherits(family, "family")) family$link else ""
  same <- if (link == "log") {
    "poisson"
  } else if (link == "identity" && !inherits(family, "extended.family")) {
    "gaussian"
  } else if (link %in% family_links$binomial) {
    sprintf("binomial(\"%s\")", link)
  }
  if (is.null(same)) {
    return("This package fits means with the identity, log, logit, probit or cloglog link.")
  }
  advice <- "Pass its formula and data, any `weights` and `offset`, and `family = %s`."
  paste(c(sprintf(advice, same), terms), collapse = " ")
}

# `own` is the family of a fitted model.
family_in_force <- function(own, fitted, arguments) {
  given <- read_family(arguments$family)
  if (!fitted || isTRUE(arguments$typed)) {
    return(given)
  }
  if (!is.null(arguments$family) && !identical(given$link, own$link)) {
    refuse_unused("family", "the fitted model brings another")
  }
  own
}

describe_family <- function(family) {
  if (is.null(family$theta)) {
    sprintf("The model is a %s GLM.", if (family$link == "log") "Poisson" else family$link)
  } else {
    sprintf(
      "The plain GLM is negative binomial, with theta = %s; the robust fit finds its own noise.",
      format(family$theta, digits = 3L)
    )
  }
}

# The response as a mean `y` over `trials`, which are the weights times the totals of a cbind().
outcomes_of <- function(response, weights, family, name) {
  impossible <- function(...) refuse("bad_response", "`", name, "` ", ...)
  trials <- as.double(weights %||% rep(1, NROW(response)))
  if (family$family == "binomial") {
    return(shares_of(response, trials, impossible))
  }
  y <- numeric_column(response, name)
  if (any(y < 0)) {
    impossible("has negative values, such as ", format(min(y)), ", which a count cannot have.")
  }
  list(y = y, trials = trials)
}

shares_of <- function(response, trials, impossible) {
  if (is.numeric(response) && NCOL(response) == 2L) {
    if (any(response < 0)) {
      impossible("must hold successes and failures: numbers that are 0 or more.")
    }
    totals <- as.double(rowSums(response))
    return(list(y = ifelse(totals > 0, response[, 1L] / totals, 0), trials = trials * totals))
  }
  y <- yes_or_no(response, impossible)
  if (any(y < 0 | y > 1)) {
    impossible(
      "has values outside 0 to 1, such as ",
      format(y[y < 0 | y > 1][1L]),
      ". For successes out of several trials, write cbind(successes, failures)."
    )
  }
  list(y = y, trials = trials)
}

yes_or_no <- function(response, impossible) {
  if (is.factor(response)) {
    response <- droplevels(response)
    if (nlevels(response) > 2L) {
      impossible(
        "has ",
        nlevels(response),
        " levels, and a yes-or-no outcome has two. Say which is meant, as in I(y == \"",
        levels(response)[2L],
        "\")."
      )
    }
    return(as.double(response) - 1)
  }
  if ((!is.numeric(response) && !is.logical(response)) || NCOL(response) != 1L) {
    impossible("must be 0 or 1, logical, a factor, or cbind(successes, failures).")
  }
  as.double(response)
}

regression_outcomes <- function(regression) {
  frame <- regression$frame
  outcomes_of(frame[[1L]], regression$case_weights, regression$family, names(frame)[1L])
}

# The events of each row, and for a binomial family its failures in a second column.
event_counts <- function(outcomes, family) {
  cbind(outcomes$y, if (family$family == "binomial") 1 - outcomes$y) * outcomes$trials
}

# Rows without trials say nothing on the slopes. Nor do those of an absorbed level that lacks an
# outcome, whose effect would be infinite.
without_silent_rows <- function(regression) {
  counts <- event_counts(regression_outcomes(regression), regression$family)
  kept <- ncol(counts) == 1L | rowSums(counts) > 0
  if (!all(kept)) {
    inform("zero_weights", "Left out ", count_of(sum(!kept), "row"), " with no trials.")
  }
  tried <- sum(kept)
  effects <- group_numbers(c(regression$effects, regression$frame[names(regression$absorbed)]))
  lacking <- character()
  repeat {
    silent <- lapply(effects, function(level) {
      kept & (rowSums(rowsum(counts * kept, level) == 0) > 0)[level]
    })
    if (!any(unlist(silent))) {
      break
    }
    lacking <- union(lacking, names(Filter(any, silent)))
    kept <- kept & !Reduce(`|`, silent)
  }
  reason <- paste0(
    "whose level of ",
    enumerate(backtick(lacking)),
    " has no events",
    if (ncol(counts) == 2L) ", or nothing else"
  )
  if (!any(kept)) {
    refuse("too_few_events", "No rows are left", if (tried > 0L) paste(" but those", reason), ".")
  }
  if (sum(kept) < tried) {
    inform("no_events", "Left out ", count_of(tried - sum(kept), "row"), " ", reason, ".")
  }
  rows_kept(regression, kept)
}

is_yes_or_no <- function(input) input$family$family == "binomial" && all(input$y %in% 0:1)

check_events <- function(input) {
  counts <- event_counts(input, input$family)
  places <- colSums(rowsum(counts, input$places) > 0)
  outcomes <- c("events", "failures")
  too_few <- function(...) refuse("too_few_events", "`", input$name, "` has too few ", ...)
  if (min(places) < fewest_events) {
    too_few(
      sprintf("%s: they are at %s, ", outcomes[which.min(places)], count_of(min(places), "place")),
      sprintf("and it takes %d.", fewest_events)
    )
  }
  events <- colSums(counts) / min(input$trials)
  needed <- events_per_slope * sum(is_slope(input))
  if (is_yes_or_no(input) && min(events) < needed) {
    too_few(
      sprintf("%s: %.0f. ", outcomes[which.min(events)], min(events)),
      sprintf("It takes %d, which is %d for each slope.", needed, events_per_slope)
    )
  }
}

# No exposures differ by a factor of e^50.
check_offset <- function(offset) {
  if (length(offset) > 0L && diff(range(offset)) > 50) {
    refuse(
      "bad_offset",
      sprintf("The offset runs from %s to %s, ", format(min(offset)), format(max(offset))),
      "but belongs on the scale of the link. For an exposure, write offset(log(exposure))."
    )
  }
}

refuse_separation <- function(columns, input) {
  columns <- setdiff(colnames(input$x)[columns], "(Intercept)")
  refuse(
    "separation",
    if (length(columns) > 0L) enumerate(backtick(columns)) else "The effects",
    sprintf(" can predict some outcomes of `%s` perfectly (separation), ", input$name),
    "so no finite estimate exists. ",
    "A group with no events is the usual cause: merge it with another, leave it out with ",
    "`subset`, or absorb its factor after a bar, as in `y ~ x | group`."
  )
}
