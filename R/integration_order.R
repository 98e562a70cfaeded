#' The order of spatial integration
#'
#' A variable is SI(d) when it must be differenced d times to become stationary. This function
#' tests for a unit root, and differences and tests again, until the unit root is rejected. With
#' regressors it finds the order of the residuals, differencing both sides.
#'
#' @inheritParams cointegration_test
#' @inheritParams diagnose_roots
#' @param formula `z ~ 1` or a numeric vector, or a formula or `lm` whose residuals are wanted.
#' @param method The test at each step. `"report"` is the rule of [diagnose_roots()]: the Wald
#'   test, or on several components the likelihood ratio, confirmed by the low-frequency test. The
#'   others are [root_wald_test()], [lowfreq_test()] or the one-sided DLME of [twostep_test()]
#'   alone. The first and the last of those take noise on top of a unit root for stationarity.
#' @param max_order The highest order to consider.
#' @return A list of class `spatialroots_order`: the `order`, and in `tests` the `htest` of each
#'   step, starting from levels. The order is `NA` when a unit root is not rejected even after
#'   `max_order` differences, or when the low-frequency test leaves a step not decided. `tidy()`
#'   and `as.data.frame()` give a row per step.
#' @examples
#' integration_order(as.vector(volcano[1:30, 1:30]), listw = lattice_nb(30), seed = 1)
#' @export
integration_order <- function(
  formula,
  data,
  listw,
  method = c("report", "wald", "lowfreq", "twostep"),
  max_order = 3,
  nsim = 999,
  errors = c("normal", "wild"),
  q = 15,
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  max_order <- check_count(max_order, 0L, 10L)
  settings <- c(wald_settings(nsim, errors, level, seed, threads), q = check_waves(q))
  check_wild(settings, method)
  input <- read_input(environment())
  step <- input
  tests <- list()
  order <- NA_integer_
  for (differences in 0:max_order) {
    test <- order_test_of(step, method, settings)
    tests[[differences + 1L]] <- test
    undecided <- method == "report" && test$undecided
    if (test$p.value <= settings$level) {
      order <- if (undecided) NA_integer_ else differences
      break
    }
    step <- differenced_input(step)
  }
  fields <- list(
    order = order,
    tests = tests,
    conclusion = if (undecided) {
      undecided_order(differences)
    } else {
      order_conclusion(order, max_order)
    },
    data.name = input$description
  )
  structure(
    c(fields, settings[c("level", "seed")], map_fields(input)),
    class = "spatialroots_order"
  )
}

order_test_of <- function(input, method, settings) {
  if (method != "report" || !has_levels(input$weights)) {
    return(root_test_of(input, sub("report", "wald", method), settings))
  }
  found <- run_ratio(input$weights, list(residual_group(input)), settings)[[1L]]
  fields <- list(
    statistic = c(LR = found[1L]),
    p.value = found[2L],
    method = "Restricted likelihood ratio test of a spatial unit root",
    undecided = found[2L] <= settings$level && !is.null(doubting_p(input, settings)),
    conclusion = root_conclusion(found[2L], settings$level, input)
  )
  new_test(fields, input)
}

undecided_order <- function(differences) {
  sprintf(
    paste(
      "The order is %d or %d, and not decided: at the last step a plain unit root is rejected, but",
      "not one with noise on top. Take slopes from fit_robust(), which holds either way."
    ),
    differences,
    differences + 1L
  )
}

differenced_input <- function(input) {
  x <- spatial_filter(input$x, input$weights)
  kept <- survives_differencing(input$x, x) & colnames(x) != "(Intercept)"
  input$x <- cbind(intercept_matrix(nrow(x)), x[, kept, drop = FALSE])
  input$response <- spatial_filter(input$response, input$weights)
  input$description <- paste("differences of", input$description)
  input
}

order_conclusion <- function(order, max_order) {
  if (is.na(order)) {
    paste0(
      "A unit root is not rejected even after ",
      count_of(max_order, "difference"),
      ", so the order ",
      "is unknown: raise `max_order`, or use a test with more power."
    )
  } else if (order == 0L) {
    paste("The order is 0: a unit root is rejected in levels.", slopes_advice)
  } else {
    paste0(
      "The order is ",
      order,
      ": make the data stationary with spatial_diff(order = ",
      order,
      ")."
    )
  }
}

#' @export
tidy.spatialroots_order <- function(x, ...) {
  check_usual_arguments(...)
  steps <- do.call(rbind, lapply(x$tests, tidy))
  data.frame(differences = seq_along(x$tests) - 1L, steps[c("estimate", "statistic", "p.value")])
}

#' @export
print.spatialroots_order <- function(x, ...) {
  check_usual_arguments(...)
  print_title("Order of spatial integration")
  say("Data: ", x$data.name)
  say(describe_map(x))
  say("At each step: ", x$tests[[1L]]$method, ", at the ", percent(x$level), " level.")
  cat("\n")
  print(Filter(Negate(anyNA), tidy(x)), digits = 4L, row.names = FALSE)
  cat("\n")
  say(x$conclusion)
  invisible(x)
}
