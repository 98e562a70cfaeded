# What OLS says of each slope, what survives, and the one thing to do.

diagnose_slopes <- function(input, usual, slopes, settings) {
  fit <- NULL
  failure <- NULL
  if (length(slopes) > 0L) {
    # The root tests work on fewer places, and are still worth reporting then.
    too_few <- function(condition) {
      failure <<- paste("There are no robust slopes.", conditionMessage(condition))
      NULL
    }
    fit <- tryCatch(
      robust_fit(without_environments(input), settings$threads, usual),
      spatialroots_too_few_rows = too_few,
      spatialroots_perfect_fit = too_few
    )
  }
  pick <- function(values) {
    if (is.null(values)) rep(NA_real_, length(slopes)) else unname(values[slopes])
  }
  margins <- pick(if (!is.null(fit)) half_widths(fit, 1 - settings$level))
  list(
    slopes = data.frame(
      term = slopes,
      ols = pick(usual$coefficients),
      ols_p = pick(usual$p.values),
      estimate = pick(fit$coefficients),
      conf.low = pick(fit$coefficients) - margins,
      conf.high = pick(fit$coefficients) + margins,
      p.value = pick(fit$p.values)
    ),
    usual_margins = usual$errors[slopes] * stats::qt(1 - settings$level / 2, usual$df),
    first_stage = usual$first_stage,
    fit = fit,
    details = setdiff(fit$notes, weights_alone_note),
    notes = c(
      failure,
      if (any(fit$first_stage$weak)) "After whitening, the instruments are weak.",
      if (!is.null(fit) && is.null(input$sites)) weights_alone_note
    )
  )
}

# A saved report should not carry the caller's whole workspace along.
without_environments <- function(input) {
  environment(input$terms) <- globalenv()
  if (!is.null(attr(input$terms, "written"))) {
    environment(attr(input$terms, "written")) <- globalenv()
  }
  attr(input$frame, "terms") <- input$terms
  input
}

# The user's call as one to fit_robust(). Through do.call() it holds values, which get their names.
robust_call <- function(call) {
  arguments <- as.list(call)[intersect(names(formals(fit_robust)), names(call))]
  arguments$threads <- NULL
  for (name in names(arguments)) {
    if (
      !is.language(arguments[[name]]) &&
        (is.recursive(arguments[[name]]) || length(arguments[[name]]) > 4L)
    ) {
      arguments[[name]] <- as.name(name)
    }
  }
  leading <- cumprod(names(arguments) == names(formals(fit_robust))[seq_along(arguments)]) == 1L
  names(arguments)[leading & seq_along(arguments) <= 3L] <- ""
  as.call(c(quote(fit_robust), arguments))
}

with_recommendation <- function(report, call, level) {
  if (is.null(report[["fit"]])) {
    verdict <- report$table$overall[1L]
    report$conclusion <- if (nrow(report$slopes) > 0L) {
      "No slope is established: that takes more places than these."
    } else {
      verdict_sentence(if (is.na(verdict)) "inconclusive" else verdict, TRUE)
    }
    return(report)
  }
  report$fit$call <- match.call(fit_robust, call)
  report$recommendation <- paste(trimws(deparse(call, width.cutoff = 500L)), collapse = " ")
  usual <- if (is.null(report$first_stage)) "OLS" else "2SLS"
  slopes <- report$slopes[!report$slopes$term %in% hidden_slopes(report), ]
  holds <- (slopes$p.value <= level) %in% TRUE
  lost <- slopes$term[which(!holds & slopes$ols_p <= level)]
  moved <- slopes$term[which(
    holds & (slopes$ols < slopes$conf.low | slopes$ols > slopes$conf.high)
  )]
  sentences <- c(
    if (nrow(slopes) < nrow(report$slopes)) "This is about the slopes shown.",
    slopes_verdict(stats::setNames(replace(slopes$p.value, !holds, 1), slopes$term), level),
    if (length(lost) > 0L) {
      paste0("What ", usual, " finds for ", enumerate(lost, 3L), " may be spurious.")
    },
    if (length(moved) > 0L) {
      paste0(
        "For ",
        enumerate(moved, 3L),
        " the interval excludes the ",
        usual,
        " estimate: nearby places tell another story than distant ones."
      )
    },
    "Report the intervals of",
    report$recommendation,
    paste0("beside the ", usual, " estimates.")
  )
  report$conclusion <- paste(sentences, collapse = " ")
  report
}
