tests_table <- function(tests) {
  data.frame(
    test = names(tests),
    statistic = vapply(tests, function(test) unname(test$statistic), 0),
    z = vapply(tests, function(test) test$score %||% NA_real_, 0),
    p.value = vapply(tests, `[[`, 0, "p.value"),
    row.names = NULL
  )
}

print_twostep <- function(x, table) {
  print_title("Two-step LM test for a spatial unit root")
  say("Data: ", x$data.name)
  say(describe_map(x))
  cat("\n")
  table$p.value <- format_p(table$p.value)
  table$z <- ifelse(is.na(table$z), "", sprintf("%.2f", table$z))
  print(table, digits = 4L, row.names = FALSE)
  cat("\n")
  say("Verdict at the ", percent(x$level), " level: ", x$verdict, ". ", x$conclusion)
}

#' @export
print.spatialroots_twostep <- function(x, ...) {
  print_twostep(x, tidy(x)[if (x$uses_robust) 3:4 else 1:2, ])
  invisible(x)
}

#' @export
tidy.spatialroots_twostep <- function(x, ...) {
  table <- tests_table(list(
    LME = x$lme,
    DLME = x$dlme,
    `robust LME` = x$robust$lme,
    `robust DLME` = x$robust$dlme,
    LMEH = x$lmeh,
    DLMEH = x$dlmeh,
    `Moran's I` = x$moran
  ))
  table[7L, c("statistic", "z")] <- c(x$moran$estimate[[1L]], x$moran$statistic)
  table
}

#' @export
as.data.frame.spatialroots_twostep <- function(x, row.names = NULL, optional = FALSE, ...) tidy(x)

#' @export
summary.spatialroots_twostep <- function(object, ...) {
  structure(object, class = c("summary.spatialroots_twostep", class(object)))
}

#' @export
print.summary.spatialroots_twostep <- function(x, ...) {
  print_twostep(x, tidy(x))
  invisible(x)
}

# The p-values need no draws, so the plot makes its own, always the same ones.
twostep_null <- function(weights, x) {
  run_core("twostep_null", weights = weights, x = x, nsim = 999L, seed = 1L)
}

#' @export
plot.spatialroots_twostep <- function(x, ...) {
  plot_steps(x, twostep_null(x$inputs$weights, x$inputs$x), "z", "Signed root of", ...)
}

plot_steps <- function(x, null, statistic, axis, ...) {
  titles <- c(lme = "Null: no autocorrelation", dlme = "Null: unit root")
  with_panels(1L, 2L, margins = null_margins, {
    for (step in names(titles)) {
      test <- marked_score(null[[step]], x[[step]][[statistic]], x[[step]]$p.value, x$level)
      plot_null(null[[step]], test, titles[[step]], paste(axis, toupper(step)), ...)
    }
  })
  invisible(x)
}
