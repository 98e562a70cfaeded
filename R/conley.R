# Conley's standard errors, for comparison, over one or more cutoffs.

check_cutoffs <- function(cutoff, method, kernel_given) {
  if (method != "conley") {
    lapply(
      c("cutoff", "kernel")[c(!is.null(cutoff), kernel_given)],
      refuse_unused,
      "it is for `method = \"conley\"`"
    )
    return(NULL)
  }
  values <- if (inherits(cutoff, "units")) as.double(cutoff) else cutoff
  if (!are_numbers(values, .Machine$double.xmin, Inf)) {
    refuse_argument("cutoff", "one or more distances above 0", cutoff)
  }
  cutoff
}

# The result for the first cutoff, with the covariances of all.
run_conley <- function(model, input, cutoffs, kernel, threads) {
  result <- run_core(
    "conley",
    model = model,
    places = input$places,
    place = sites_of(input),
    kernel = kernel,
    cutoffs = cutoffs,
    threads = threads
  )
  check_reach(cutoffs, result$inference$diameter, input)
  all <- result$inference$covariances
  negative <- vapply(all, function(covariance) any(diag(covariance) < 0), NA)
  if (any(negative)) {
    caution(
      "negative_variance",
      "Conley's variance is negative for some coefficient at the `cutoff` ",
      enumerate(format(cutoffs[negative], trim = TRUE)),
      ", so that standard error is NA. It was not mended."
    )
  }
  result$inference <- list(covariance = all[[1L]], covariances = all, df = Inf)
  result
}

# A cutoff in the wrong unit gives plain HC0 errors, or errors near 0.
check_reach <- function(cutoffs, diameter, input) {
  unit <- unit_plural(input$distance_unit$name %||% "the unit of the coordinates")
  tell <- function(kind, cutoff, ...) {
    size <- vapply(c(cutoff, signif(diameter, 2L)), format, "", big.mark = ",", scientific = 9L)
    caution(
      kind,
      "`cutoff` is in ",
      unit,
      ", and ",
      size[1L],
      ...,
      " on a map ",
      size[2L],
      " across."
    )
  }
  # Other programs take kilometres. In metres, 5,000 of them or fewer are tiny on a large map.
  longest <- max(cutoffs)
  kilometres <- longest >= 1 && longest <= 5000 && longest < 0.002 * diameter
  if (kilometres || !reaches_places(longest, input$sites, input$longlat)) {
    tell("short_cutoff", longest, " reaches next to no other place")
  } else if (cutoffs[1L] > diameter) {
    tell("long_cutoff", cutoffs[1L], " joins all places, which pulls the variance towards 0,")
  }
}

# Whether one in ten of a sample of places has another within the cutoff.
reaches_places <- function(cutoff, sites, longlat) {
  probes <- scattered(nrow(sites), 30L)
  # The metres in a degree of latitude.
  reach <- if (longlat) cutoff / 111195 else cutoff
  wanted <- ceiling(length(probes) / 10)
  for (at in probes) {
    near <- sites[abs(sites[, 2L] - sites[at, 2L]) <= reach, , drop = FALSE]
    east <- (near[, 1L] - sites[at, 1L]) * if (longlat) cospi(sites[at, 2L] / 180) else 1
    wanted <- wanted - (sum(east^2 + (near[, 2L] - sites[at, 2L])^2 <= reach^2) > 1L)
    if (wanted == 0) {
      return(TRUE)
    }
  }
  FALSE
}

# A row for each slope and cutoff, and then its robust interval.
cutoff_table <- function(result, names, chosen, cutoffs, input, threads) {
  slopes <- setdiff(intersect(chosen, names[result$kept]), "(Intercept)")
  rows <- Map(
    function(covariance, cutoff) {
      table <- estimate_table(names[result$kept], result$beta, root_or_na(diag(covariance)))
      margins <- stats::qnorm(0.975) * table$std.error
      table[c("conf.low", "conf.high")] <- list(table$estimate - margins, table$estimate + margins)
      data.frame(table[1L], method = "conley", cutoff = cutoff, table[-1L])
    },
    result$inference$covariances,
    cutoffs
  )
  if (length(slopes) > 0L) {
    robust <- tidy(robust_fit(input, threads), conf.int = TRUE)
    rows <- c(rows, list(data.frame(robust, method = "robust", cutoff = NA)[names(rows[[1L]])]))
  }
  table <- do.call(rbind, rows)
  table <- table[table$term %in% slopes | length(slopes) == 0L, names(table) != "statistic"]
  concluded_table(
    table[order(match(table$term, names)), ],
    "Conley's intervals are too short if correlation outlasts the cutoff: go by the robust one.",
    "spatialroots_cutoffs"
  )
}

#' @export
plot.spatialroots_cutoffs <- function(x, terms = NULL, ...) {
  terms <- check_choices(terms %||% utils::head(unique(x$term), 6L), unique(x$term), "terms")
  with_interval_panels(terms, function(term) {
    rows <- x[x$term == term, ]
    labels <- ifelse(
      is.na(rows$cutoff),
      "robust",
      format(rows$cutoff, big.mark = ",", trim = TRUE, scientific = FALSE)
    )
    arguments <- list(labels, rows$estimate, cbind(rows$conf.low, rows$conf.high), term)
    do.call(plot_intervals, c(arguments, utils::modifyList(list(xlab = "Cutoff"), list(...))))
  })
  invisible(x)
}
