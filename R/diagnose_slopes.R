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
      spatialroots_no_periods = function(refusal) {
        caution("no_periods", conditionMessage(refusal))
        too_few(refusal)
      },
      spatialroots_too_few_rows = too_few,
      spatialroots_perfect_fit = too_few
    )
  }
  pick <- function(values) {
    if (is.null(values)) rep(NA_real_, length(slopes)) else unname(values[slopes])
  }
  ends <- if (!is.null(fit)) stats::confint(fit, slopes, 1 - settings$level)
  scale <- if (!is.null(fit[["family"]])) scale_note(fit)
  periods <- unknown_periods_note(fit, input)
  list(
    slopes = data.frame(
      term = slopes,
      ols = pick(usual$coefficients),
      ols_p = pick(usual$p.values),
      estimate = pick(fit$coefficients),
      conf.low = unname(ends[, 1L]) %||% pick(NULL),
      conf.high = unname(ends[, 2L]) %||% pick(NULL),
      p.value = pick(fit$p.values)
    ),
    usual_margins = (usual$errors * stats::qt(1 - settings$level / 2, usual$df))[slopes],
    usual_errors = usual[["vcov_type"]] %||%
      if (length(input$clusters) > 0L) "clustered" else "HC1",
    first_stage = usual$first_stage,
    fit = fit,
    details = setdiff(fit$notes, c(weights_alone_note, scale, periods)),
    notes = c(
      failure,
      scale,
      periods,
      if (!is.null(input[["family"]])) no_root_tests,
      if (any(fit$first_stage$weak)) "After whitening, the instruments are weak.",
      if (!is.null(fit) && is.null(input$sites)) weights_alone_note
    )
  )
}

no_root_tests <- "The root tests are left out, since they are for continuous variables."

# A saved report should not carry the caller's whole workspace along.
without_environments <- function(input) {
  environment(input$terms) <- globalenv()
  if (!is.null(attr(input$terms, "written"))) {
    environment(attr(input$terms, "written")) <- globalenv()
  }
  attr(input$frame, "terms") <- input$terms
  input
}

with_recommendation <- function(report, call) {
  call[[1L]] <- quote(diagnose_roots)
  report$call <- call
  if (!is.null(report[["fit"]])) {
    arguments <- as.list(call)[intersect(names(formals(fit_robust)), names(call))]
    report$fit$call <- as.call(c(quote(fit_robust), arguments))
    # do.call() passes whole tables, which are not to be written out.
    long <- vapply(arguments, function(x) !is.language(x) && (is.list(x) || length(x) > 4L), NA)
    arguments[long] <- lapply(names(arguments)[long], as.name)
    report$recommendation <- deparse1(as.call(c(quote(fit_robust), arguments)))
  }
  report$conclusion <- paste(report_answer(report), report_advice(report))
  report
}
