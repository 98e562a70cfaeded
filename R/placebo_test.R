#' How often does noise like this regressor do as well?
#'
#' Replaces one regressor by placebos: copies that vary over the map as it does, and have nothing to
#' do with the response. Each gets the t value that you would report, with clustered standard errors
#' if there are clusters and HC1 if not, also for a fitted model with other errors. The p-value is
#' the share with a larger \eqn{|t|} than the real one.
#'
#' The test follows Conley and Kelly. How a copy is drawn is our own. The regressor, net of the
#' controls, is whitened as in [fit_robust()]; its innovations get new signs; and the whitening is
#' undone. A copy thus keeps the real sizes at each scale and place, and in a panel the time path of
#' each place. It is then given the real regressor's size along each of the 11 longest waves, and
#' its distribution of values. For a 0/1 regressor, each copy is a field cut at the same share, and
#' the field is chosen so that its cuts are as smooth as the real regressor.
#'
#' With instruments, the regression is the second stage, and the placebos stand in for the predicted
#' regressor. With one instrument that is the test of the reduced form.
#'
#' The p-value rests on a fitted model of the regressor. It is not meant for a fixed shape, such as
#' the distance to a place. [fit_robust()] models the errors instead, so the two check each other.
#'
#' Where they disagree, go by [fit_robust()]. The placebos judge the OLS slope, which rests mostly
#' on a few broad shapes. They cannot tell a real slope from one broad cause behind both variables,
#' and they miss real slopes that those shapes drown. See `vignette("paper")`.
#'
#' @inheritParams fit_robust
#' @inheritParams diagnose_roots
#' @param term The regressor to replace; by default the instrumented one, or else the first.
#' @param nsim The number of placebos.
#' @return An `htest` (see [test_methods]) with the real t in `statistic`, the `estimate`, the
#'   placebo `p.value`, the `usual_p` of the real t, the share of placebos that are `significant` by
#'   the usual standard errors, their t values in `draws`, and the `critical` values of \eqn{|t|}.
#'   `plot()` draws the real t among the placebos.
#' @references
#' The placebo test of Conley, T. G. and Kelly, M., as in their R package spatInfer.
#' @examples
#' result <- placebo_test(mag ~ depth, quakes, coords = c("long", "lat"), longlat = TRUE, seed = 1)
#' result
#' plot(result)
#' @export
placebo_test <- function(
  formula,
  data,
  listw = NULL,
  coords = NULL,
  longlat = FALSE,
  term = NULL,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  nsim = 999,
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  index = NULL,
  effects = NULL,
  ...
) {
  check_dots(...)
  level <- check_significance(level)
  nsim <- check_draws(nsim, level)
  seed <- resolve_seed(seed)
  input <- read_input(environment(), "either", honours = whole_design)
  column <- placebo_column(term, input)
  first_stage <- first_stage_of(input, threads)
  result <- run_on_places("placebo", input, threads, term = column, nsim = nsim, seed = seed)
  draws <- usable_placebos(result, level)
  term <- colnames(input$x)[column]
  fields <- list(
    statistic = c(t = result$statistic),
    p.value = (1 + sum(abs(draws) >= abs(result$statistic) * (1 - 1e-9))) / (1 + length(draws)),
    estimate = stats::setNames(result$estimate, term),
    usual_p = 2 * stats::pt(-abs(result$statistic), result$df),
    significant = mean(abs(draws) > stats::qt(1 - level / 2, result$df)),
    critical = critical_draws(sort(abs(draws), decreasing = TRUE)),
    draws = draws,
    term = term,
    nsim = length(draws),
    level = level,
    seed = seed,
    method = paste0("Placebo test of ", term, if (!is.null(first_stage)) ", in the second stage"),
    design = describe_design(input, first_stage)
  )
  fields$conclusion <- placebo_conclusion(fields, length(input$clusters) > 0L)
  input$description <- formula_text(input$terms)
  new_test(fields, input, "spatialroots_placebo")
}

placebo_column <- function(term, input) {
  require_slopes(input)
  if (max(input$places) < 10L) {
    refuse("too_few_rows", "Placebos need at least 10 places, not ", max(input$places), ".")
  }
  slopes <- colnames(input$x)[is_slope(input)]
  chosen <- chosen_coefficients(
    term %||% c(colnames(input$x)[input$endogenous], slopes)[1L],
    input,
    slopes,
    "term"
  )
  if (length(chosen) != 1L) {
    refuse_argument("term", paste("one of the coefficients", enumerate(backtick(chosen))), term)
  }
  match(chosen, colnames(input$x))
}

# A copy has no t value if the controls absorb it, or its two-way variance is negative.
usable_placebos <- function(result, level) {
  draws <- result$draws[is.finite(result$draws)]
  if (
    !is.finite(result$statistic) || length(draws) < max(1 / level - 1, length(result$draws) / 2)
  ) {
    refuse(
      "not_identified",
      "The `term`, or most of its placebos, have no t value: the controls absorb them, or the ",
      "two-way clustered variance is negative. Use fit_robust()."
    )
  }
  if (length(draws) < length(result$draws)) {
    inform(
      "failed_draws",
      count_of(length(result$draws) - length(draws), "placebo"),
      " had no t value, and the others are used."
    )
  }
  draws
}

placebo_conclusion <- function(fields, clustered) {
  paste0(
    percent(round(fields$significant, 3L)),
    " of the placebos are significant at the ",
    percent(fields$level),
    " level by ",
    if (clustered) "clustered" else "HC1",
    " standard errors, and ",
    percent(round(mean(abs(fields$draws) >= abs(fields$statistic)), 3L)),
    " have a larger |t| than ",
    fields$term,
    ". ",
    if (fields$p.value <= fields$level) {
      "Noise like it seldom does as well. Whether the slope holds is for fit_robust() to say."
    } else {
      "Noise like it often does as well, so OLS does not establish this slope: try fit_robust()."
    }
  )
}
