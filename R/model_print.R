print_heading <- function(x) {
  print_title(x$title, ", by ", x$estimator)
  if (!is.null(x$terms)) {
    say("Model: ", formula_text(x$terms))
  }
  say(describe_map(x))
  cat("\n")
}

print_ending <- function(x) {
  cat("\n")
  for (note in x$notes) {
    say(note)
  }
  say(x$conclusion)
}

#' @export
print.spatialroots_fit <- function(x, digits = 4L, ...) {
  check_usual_arguments(...)
  print_heading(x)
  text <- vapply(x$coefficients, format, "", digits = digits)
  spatial <- names(text) %in% c("rho", "lambda")
  text[spatial] <- format_rho(x$coefficients[spatial], digits)
  print(text, quote = FALSE)
  print_ending(x)
  invisible(x)
}

#' @export
summary.spatialroots_fit <- function(object, ...) {
  check_dots(...)
  object <- upgrade(object)
  table <- tidy(object)
  columns <- c(
    "Estimate",
    "Std. Error",
    if (is.null(object$p.values)) c("z value", "Pr(>|z|)") else c("t value", "Pr(>|t|)")
  )
  summary <- unclass(object)
  summary$coefficients <- matrix(
    unlist(table[2:5]),
    ncol = 4L,
    dimnames = list(table$term, columns)
  )
  summary$details <- c(fit_details(object), spatial_details(object))
  structure(c(summary, event_summary(object)), class = "summary.spatialroots_fit")
}

#' @export
print.summary.spatialroots_fit <- function(x, digits = 4L, signif.stars = FALSE, ...) {
  check_usual_arguments(...)
  print_heading(x)
  stats::printCoefmat(x$coefficients, digits = digits, signif.stars = signif.stars)
  print_event_summary(x, digits)
  print_local_ranges(x, 0.05)
  cat("\n")
  for (line in x$details) {
    say(line)
  }
  print_ending(x)
  invisible(x)
}

fit_details <- function(fit) UseMethod("fit_details")

#' @export
fit_details.default <- function(fit) {
  c(
    paste0(
      "Covariance: ",
      fit$vcov_type,
      ". Innovation variance: ",
      format(fit$sigma2, digits = 5L),
      "."
    ),
    if (!is.null(fit$loglik)) {
      sprintf("Log-likelihood: %.3f. AIC: %.2f.", fit$loglik, stats::AIC(fit))
    },
    if (inherits(fit$first_stage, "htest")) {
      paste0(
        "Instrument strength: ",
        format_named(c(fit$first_stage$statistic, fit$first_stage$parameter)),
        "."
      )
    },
    fit$details
  )
}

spatial_details <- function(fit) {
  if (is.null(fit$psi)) {
    return(NULL)
  }
  name <- if (is.null(fit$rho)) "lambda" else "rho"
  c(
    paste0(
      name,
      " = ",
      format_rho(fit[[name]]),
      "; admissible interval ",
      format_interval(fit$interval),
      "; psi = ",
      format(fit$psi, digits = 4L),
      " (one over the distance from the root)."
    ),
    if (!is_panel(fit$inputs$weights)) lee_yu_sentence(fit)
  )
}

lee_yu_sentence <- function(fit) {
  count <- fit$unit_eigenvalues
  paste0(
    "Lee-Yu conditions for the faster rate near the root: ",
    if (fit$lee_yu$plausible) "plausible" else "not plausible",
    ". W has ",
    count_of(count, "unit eigenvalue"),
    " (one for each part of the map that no link leaves), or ",
    percent(signif(fit$lee_yu$share, 2L)),
    " of all",
    if (fit$lee_yu$plausible) {
      "."
    } else if (count < 20L) {
      "; the rate needs at least 20."
    } else if (fit$lee_yu$share < 0.01) {
      "; the rate needs at least 1%."
    } else {
      ", but the rate needs neighbours that are mutual."
    }
  )
}
