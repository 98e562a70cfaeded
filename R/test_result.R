# An htest that also reports its map and ends in a conclusion.
new_test <- function(fields, input, class = NULL) {
  fields <- c(fields, list(data.name = input$description), map_fields(input))
  structure(fields, class = c(class, "spatialroots_test", "htest"))
}

plain_test <- function(method, statistic, p_value, data_name, ...) {
  structure(
    list(statistic = statistic, p.value = p_value, method = method, data.name = data_name, ...),
    class = "htest"
  )
}

critical_levels <- c(`10%` = 0.1, `5%` = 0.05, `1%` = 0.01)

# The order statistics of the draws at which a Monte Carlo test starts to reject; 0 if it cannot.
critical_ranks <- function(nsim) floor(critical_levels * (nsim + 1) + 1e-9)

# `sorted` holds the draws, the most extreme first.
critical_draws <- function(sorted, nsim = length(sorted)) {
  ranks <- critical_ranks(nsim)
  replace(ranks * NA, ranks > 0, sorted[ranks])
}

#' Methods for test results
#'
#' Every test is an `htest`. It also reports its map (`n`, `islands`, `components`,
#' `unit_eigenvalues`, and the rows dropped in `na.action`) and its `conclusion` in words.
#'
#' @param x,object A test result.
#' @param digits The significant digits of the printout.
#' @param ... For `plot()`, graphical parameters; see [spatialroots_plots]. An argument that would
#'   change the numbers is refused.
#' @return `tidy()`, `as.data.frame()` and `summary()` give a data frame of one row, with the
#'   columns `estimate`, `statistic`, `p.value` and `method`; `summary()` adds the critical values.
#'   `plot()` draws the statistic against its distribution under the null hypothesis, with the
#'   critical value and the p-value. `glance()` adds the size of the map to the statistic.
#' @examples
#' result <- root_wald_test(as.vector(volcano[1:20, 1:20]), listw = lattice_nb(20), seed = 1)
#' tidy(result)
#' plot(result)
#' @name test_methods
NULL

#' @rdname test_methods
#' @export
print.spatialroots_test <- function(x, digits = 5L, ...) {
  check_usual_arguments(...)
  print_title(x$method)
  say("Data: ", x$data.name)
  say(describe_map(x))
  values <- format_named(c(x$statistic, x$parameter), digits)
  say(values, ", p-value = ", format.pval(x$p.value, max(digits - 1L, 1L)))
  if ("q" %in% names(x$parameter)) {
    say("The test looks at the q broadest patterns of the map.")
  }
  if (!is.null(x$estimate)) {
    say("Estimate: ", format_named(x$estimate, text = format_rho(x$estimate, digits - 1L)))
  }
  if (!is.null(x$conf.int)) {
    say(
      percent(attr(x$conf.int, "conf.level")),
      " interval: ",
      paste(format_rho(x$conf.int, digits - 1L), collapse = " to ")
    )
  }
  if (!is.null(x$critical)) {
    say(
      "Critical values",
      if (!is.null(x$nsim)) paste(" from", count_of(x$nsim, "draw")),
      ": ",
      format_named(x$critical, digits),
      if (anyNA(x$critical)) " (NA: too few draws for that level)"
    )
  }
  cat("\n")
  say(x$conclusion)
  invisible(x)
}

#' @rdname test_methods
#' @export
tidy.spatialroots_test <- function(x, ...) {
  table <- data.frame(
    estimate = unname(x$estimate[1L]) %||% NA_real_,
    statistic = unname(x$statistic),
    p.value = x$p.value,
    method = x$method
  )
  if (!is.null(x$conf.int)) {
    table[c("conf.low", "conf.high")] <- as.list(x$conf.int)
  }
  with_fixed_intervals(table, attr(x$conf.int, "conf.level"), ...)
}

#' @rdname test_methods
#' @export
summary.spatialroots_test <- function(object, ...) {
  check_dots(...)
  table <- tidy(object)
  table[paste("critical", names(object$critical))[seq_along(object$critical)]] <- as.list(
    object$critical
  )
  table
}

#' @rdname test_methods
#' @export
plot.spatialroots_test <- function(x, ...) {
  null <- null_sample(x)
  level <- x[["level"]] %||% (1 - (attr(x$conf.int, "conf.level") %||% 0.95))
  test <- marked_test(x$statistic, x$p.value, critical_values(x, null, level), level)
  with_panels(1L, 1L, plot_null(null, test, x$data.name, names(x$statistic), ...), null_margins)
  invisible(x)
}

# Values of a test's statistic under its null hypothesis.
null_sample <- function(x) UseMethod("null_sample")

#' @export
null_sample.default <- function(x) {
  x$draws %||% stats::qchisq(stats::ppoints(999L), x$parameter[["df"]])
}
