#' Are the OLS slopes spurious, and how far are their t values inflated?
#'
#' Sets each OLS slope beside that of [fit_robust()], which says whether it holds. The `inflation`
#' compares the usual OLS standard errors with those that hold when the errors follow
#' \eqn{u = \lambda W u + \epsilon}, given your regressors. A regression can be stationary and
#' still have t values several times too large. Also reports \eqn{R^2} and Moran's I of the
#' residuals: a Moran's I near 1 is Lee and Yu's sign of a spurious regression (Baltagi and Shu
#' 2024, section 3.3).
#'
#' The inflation is itself an estimate. Next to the root the QMLE of \eqn{\lambda} is too low, so
#' it understates the truth, above all for the intercept. So it does when the errors are noisy or
#' follow distance more than W, as those of real data often do. That is why the p-values come from
#' the robust fit.
#'
#' @inheritParams diagnose_roots
#' @param lambda The error coefficient behind the inflation; by default, its QMLE.
#' @param method `"error_model"` keeps the OLS estimates, and corrects their standard errors by the
#'   inflation. So does a model with no slope.
#' @param coords,longlat Locations, which make the robust slopes safer; see [fit_robust()]. sf and
#'   sp data bring their own.
#' @return A list of class `spatialroots_spurious`, with `r.squared`, `moran` (the value of
#'   Moran's I), `lambda` and `table`. The table, also given by `as.data.frame()` and `tidy()`, has
#'   a row per coefficient: `term`; the usual `ols`, `ols_se` and `ols_t`; the `inflation` of that t
#'   value, whose square is the ratio of the variances; and the `estimate`, `std.error`, `statistic`
#'   and `p.value` of the `method`.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' spurious_check(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' @export
spurious_check <- function(
  formula,
  data,
  listw,
  lambda = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  method = c("robust", "error_model"),
  coords = NULL,
  longlat = FALSE,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  if (method != "robust" && !is.null(coords)) {
    refuse_unused("coords", "the error model has only the weights")
  }
  if (!is.null(lambda)) {
    lambda <- check_number(lambda)
  }
  input <- read_input(environment(), c("weights", if (method == "robust") "either"))
  result <- spurious_of(input, lambda, threads)
  table <- cbind(result$table, ols = result$table$estimate)
  answer <- c("estimate", "std.error", "statistic", "p.value")
  advice <- "The correction holds only if the errors follow it: take the slopes from fit_robust()."
  if (method == "robust" && any(is_slope(input))) {
    fit <- robust_fit(with_places(input, list(indexed = FALSE)), threads)
    table[answer] <- tidy(fit)[answer]
    advice <- paste(
      "The last four columns are those of fit_robust().",
      slopes_verdict(fit$p.values[is_slope(input)], 0.05)
    )
  }
  result$table <- table[c("term", "ols", "ols_se", "ols_t", "inflation", answer)]
  result$conclusion <- paste(inflation_sentence(table), advice)
  structure(
    c(result, data.name = input$description, map_fields(input)),
    class = "spatialroots_spurious"
  )
}

spurious_of <- function(input, lambda, threads) {
  corrected <- error_model(input, input$x, "ols", lambda, "standard", threads)
  warn_at_bound(corrected$at_bound, corrected$lambda)
  ols <- run_core("least_squares", y = input$response, x = input$x, threads = 1L)
  spread <- function(values) unname(with_aliased(values, ols$kept, colnames(input$x)))
  squares <- sum(ols$residuals^2)
  estimate <- spread(ols$beta)
  naive <- spread(sqrt(diag(ols$gram_inverse) * squares / (length(input$y) - length(ols$kept))))
  table <- estimate_table(
    as.character(colnames(input$x)),
    estimate,
    spread(sqrt(diag(corrected$covariance))[seq_along(ols$kept)])
  )
  list(
    table = data.frame(
      table[1:2],
      ols_se = naive,
      ols_t = estimate / naive,
      table[3:5],
      inflation = table$std.error / naive
    ),
    r.squared = r_squared(squares, input$response, attr(input$terms, "intercept") == 1L),
    moran = length(input$y) /
      sum(input$weights$weight) *
      sum(ols$residuals * spatial_lag(ols$residuals, input$weights)) /
      squares,
    lambda = lambda %||% corrected$lambda
  )
}

r_squared <- function(squares, y, centred) 1 - squares / sum((y - centred * mean(y))^2)

inflation_sentence <- function(table) {
  slopes <- table[!is.na(table$inflation) & (table$term != "(Intercept)" | nrow(table) == 1L), ]
  if (nrow(slopes) == 0L) {
    return("There are no t values to inflate.")
  }
  worst <- which.max(slopes$inflation)
  if (slopes$inflation[worst] < 1.005) {
    return("Under the error model, no OLS t value is inflated.")
  }
  paste0(
    "Under the error model, OLS t values are inflated by a factor of ",
    if (nrow(slopes) > 1L) "up to ",
    sprintf("%.2f", slopes$inflation[worst]),
    " (",
    slopes$term[worst],
    ")."
  )
}

#' @export
print.spatialroots_spurious <- function(x, ...) {
  check_usual_arguments(...)
  print_title("Spurious slopes, and the inflation of OLS t values")
  say("Data: ", x$data.name)
  say(describe_map(x))
  cat("\n")
  print(x$table, digits = 3L, row.names = FALSE)
  cat("\n")
  say(sprintf(
    "R-squared = %.3f, Moran's I = %.3f, lambda = %s",
    x$r.squared,
    x$moran,
    format_rho(x$lambda)
  ))
  cat("\n")
  say(x$conclusion)
  invisible(x)
}

#' @export
tidy.spatialroots_spurious <- function(x, ...) with_fixed_intervals(x$table, NULL, ...)
