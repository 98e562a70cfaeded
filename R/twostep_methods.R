tests_table <- function(tests) {
  tests <- Filter(Negate(is.null), tests)
  data.frame(
    test = names(tests),
    statistic = vapply(tests, function(test) unname(test$statistic), 0),
    z = vapply(tests, function(test) test$score %||% NA_real_, 0),
    p.value = vapply(tests, `[[`, 0, "p.value"),
    row.names = NULL
  )
}

twostep_nulls <- c(
  LME = "no autocorrelation",
  DLME = "unit root",
  LMEH = "no autocorrelation, equal variances",
  DLMEH = "unit root, equal variances",
  `Moran's I` = "no autocorrelation"
)

print_twostep <- function(x, table) {
  print_title("Two-step LM test for a spatial unit root")
  say("Data: ", x$data.name)
  say(describe_map(x))
  cat("\n")
  table$p.value <- format_p(table$p.value)
  table$z <- ifelse(is.na(table$z), "", sprintf("%.2f", table$z))
  table$`null hypothesis` <- twostep_nulls[sub("^(robust|adjusted) ", "", table$test)]
  print(table, digits = 4L, row.names = FALSE)
  if (!identical(x$dlme$score, x$dlme$z)) {
    say("The z and p-value of DLME are corrected for what differencing does on this map.")
  }
  cat("\n")
  say("Verdict at the ", percent(x$level), " level: ", x$verdict, ". ", x$conclusion)
}

#' @export
print.spatialroots_twostep <- function(x, ...) {
  check_usual_arguments(...)
  print_twostep(x, tidy(x)[if (x$uses_robust) 3:4 else 1:2, ])
  invisible(x)
}

#' @export
tidy.spatialroots_twostep <- function(x, ...) {
  check_usual_arguments(...)
  table <- tests_table(list(
    LME = x$lme,
    DLME = x$dlme,
    `robust LME` = x$robust$lme,
    `robust DLME` = x$robust$dlme,
    LMEH = x$lmeh,
    DLMEH = x$dlmeh,
    `Moran's I` = x$moran
  ))
  table[nrow(table), c("statistic", "z")] <- c(x$moran$estimate[[1L]], x$moran$statistic)
  table
}

#' @export
summary.spatialroots_twostep <- function(object, ...) {
  check_dots(...)
  structure(object, class = c("summary.spatialroots_twostep", class(object)))
}

#' @export
print.summary.spatialroots_twostep <- function(x, ...) {
  check_usual_arguments(...)
  print_twostep(x, tidy(x))
  invisible(x)
}

#' @export
plot.spatialroots_twostep <- function(x, ...) {
  steps <- if (x$uses_robust) x$robust else x
  with_panels(1L, 2L, margins = null_margins, {
    for (step in c("LME", "DLME")) {
      test <- steps[[tolower(step)]]
      title <- paste("Null:", twostep_nulls[[step]])
      plot_score(test$score, test$p.value, x$level, title, paste("z of", step), ...)
    }
  })
  invisible(x)
}
