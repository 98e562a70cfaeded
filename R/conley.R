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
  # Other programs take kilometres, so a cutoff that reaches nothing is worth a look.
  doubtful <- input$longlat && max(cutoffs) <= 5000
  result <- run_core(
    "conley",
    model = model,
    places = input$places,
    place = sites_of(input),
    kernel = kernel,
    cutoffs = c(cutoffs, if (doubtful) 1e-6),
    threads = threads
  )
  all <- result$inference$covariances
  if (
    doubtful &&
      max(cutoffs) < 0.002 * result$inference$diameter ||
      doubtful && identical(all[[which.max(cutoffs)]], all[[length(all)]])
  ) {
    caution(
      "short_cutoff",
      "`cutoff` is in metres, and ",
      max(cutoffs),
      " reaches next to no other place on this map."
    )
  }
  all <- all[seq_along(cutoffs)]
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
