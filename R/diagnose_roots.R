#' Which slopes of this regression hold?
#'
#' Variables that wander over a map look related when they are not. The report gives the answer in
#' one sentence, then each slope by OLS and by [fit_robust()], then the unit root tests of the
#' variables and the residuals. Those explain, and do not decide: real variables are often rougher
#' than \eqn{\rho = 1}, so they reject it and still mislead.
#'
#' A slope that does not survive is *not established*, which is not the same as zero.
#' [spatialroots_glossary] explains the other terms.
#'
#' @section The root tests:
#' By neighbours, each row has both steps of Lauridsen and Kosfeld's LM strategy ([twostep_test()])
#' and their Wald post-test ([root_wald_test()]), which usually has most power and gives the
#' verdict. On a map of several components it has none against levels of their own, so the
#' restricted likelihood ratio (LR) of [root_interval()] takes its place there.
#'
#' | a unit root is | LME | `verdict` | printed as |
#' |---|---|---|---|
#' | rejected | significant | `stationary` | the same |
#' | rejected, but not by [lowfreq_test()] | significant | `not decided` | the same |
#' | rejected | not significant | `no autocorrelation` | `uncorrelated` |
#' | not rejected | significant | `unit root` | the same |
#' | not rejected | not significant | `inconclusive` | the same |
#'
#' Noise on top of a unit root makes the other tests reject, so a variable is stationary only if the
#' low-frequency test rejects too. On a map of more than `q` components that test has too little
#' power, and is not asked.
#'
#' The printout has `mixed` if another test in the row rejects in the opposite direction, and
#' `smoother` if a kept unit root comes with a DLME that is significant and positive.
#'
#' By distance, each row has Müller and Watson's [i1_test()] and [i0_test()]. Their unit root is not
#' the same as \eqn{\rho = 1}, so they have a `distance_verdict` of their own: `stationary` if only
#' the unit root is rejected, `unit root` if only weak dependence is, and otherwise `inconclusive`.
#' If both are rejected, that is printed as `in between`. Beside weights, and beyond 5,000 places,
#' they run only if you give `coords`.
#'
#' In a panel the root tests look at what is left beside the effects of places and periods; see
#' [spatialroots_panels]. Other rows that share a place enter by their mean, unless the effects
#' absorb that, which leaves nothing to test. The tests take no account of clusters. Those on
#' weights also leave the rows unweighted. Factors and logical variables stay in the regression but
#' get no row, and the printout leaves out those of 0/1 dummies.
#' A variable that is constant within each
#' component of the map gets a row of `NA`. The tests are for continuous variables, so the report of
#' a GLM has none.
#'
#' @param formula A model formula, as for [lm()]. `z ~ 1` tests one variable, and `y ~ x` tests
#'   the residuals. A numeric vector or a fitted model may stand in place of `formula` and `data`.
#'   [spatialroots_regressions] tells which functions take fixest's bars.
#' @param data A data frame of any kind, sf and `Spatial*DataFrame` included.
#' @param listw The map: an spdep `nb` or `listw`, or a base or Matrix matrix. For sf polygons it
#'   may be left out, which gives queen contiguity. It is row-standardised, with a message if that
#'   changes it. See [spatialroots_input].
#' @param nsim The number of draws under the null hypothesis.
#' @param errors `"normal"` draws normal innovations. `"wild"` draws random signs times the
#'   residuals of the differenced regression, which allows for heteroskedasticity.
#' @param method `"exact"` judges DLME by its exact mean and variance on this map, and
#'   `"asymptotic"` by the chi-squared distribution.
#' @param level The significance level of the verdict.
#' @param seed A whole number that fixes the draws and leaves R's generator untouched. By default
#'   one is drawn from that generator, so [set.seed()] works too.
#' @param coords,longlat Locations; see [i1_test()]. sf and sp data bring their own.
#' @param q The number of waves in the low-frequency and distance tests. If you leave it out and 15
#'   does not suit the locations, the distance tests take another, with a message.
#' @param id The name of a column of region ids (or the ids themselves), to match rows to the
#'   `region.id` of `listw`. Without it, rows are taken by position.
#' @param na.action `na.omit` and `na.exclude` drop incomplete rows from the data and the map
#'   together, with a message. `na.fail` refuses them.
#' @param zero.policy Keep islands, as zero rows of W? `FALSE` makes them an error.
#' @param threads The number of threads. The default is the option `spatialroots.threads`, or else
#'   one per processor. It never changes a result.
#' @param terms The regressors of interest. The others stay in as controls, and get no row. By
#'   default all get one. A long printout leaves out only slopes that neither method finds.
#' @param weights,subset The weight of each row, and the rows to use, as in [lm()]: an expression in
#'   the columns of `data`, a column's name, a one-sided formula or a vector.
#' @param cluster The cluster of each row, given in the same ways. `~ a + b` is two-way.
#' @param family As for [glm()]: `gaussian`, `poisson`, or `binomial` with the logit, probit or
#'   cloglog link. A fitted model brings its own. See [fit_robust()].
#' @param offset A known part of the regression, such as `log(population)`, given as `weights` are.
#'   It is the same as `offset()` in the formula.
#' @param index For a panel, the names of its unit column and its time column. The unit alone says
#'   that its rows are no periods. See [spatialroots_panels].
#' @param effects `"individual"` absorbs the units of `index`, and `"twoways"` its periods too, as
#'   if they stood after a bar in `formula`.
#' @param ... Must be empty: an unknown argument is an error.
#' @return A report of class `spatialroots_diagnosis`. Its `slopes` have a row for each slope:
#'
#'   | column | meaning |
#'   |---|---|
#'   | `term` | The coefficient |
#'   | `ols`, `ols_p` | OLS, 2SLS or the plain GLM, with clustered errors or else HC1 |
#'   | `estimate`, `conf.low`, `conf.high`, `p.value` | [fit_robust()], at confidence `1 - level` |
#'
#'   `as.data.frame()` and `tidy()` give the root tests, whose last row is `(residuals)`:
#'
#'   | column | meaning |
#'   |---|---|
#'   | `term` | The variable |
#'   | `lme`, `lme_p` | LM test of no autocorrelation |
#'   | `dlme`, `dlme_p` | The same in differences, where the null is a unit root |
#'   | `rho` | Maximum likelihood estimate in the error model |
#'   | `wald`, `wald_p` | Wald test of rho = 1 |
#'   | `twostep` | Verdict of the two-step test |
#'   | `verdict` | Verdict on the weights, or without them on the distances |
#'   | `lowfreq`, `lowfreq_p` | Low-frequency test of a unit root |
#'   | `i1`, `i1_p`, `i0`, `i0_p`, `distance_verdict` | The tests on distances, given `coords` |
#'   | `lr`, `lr_p` | Restricted likelihood ratio test of rho = 1, on several components |
#'
#'   With `errors = "wild"`, LME and DLME are the robust scores. The report also holds the robust
#'   `fit`, the call that it recommends as text in `recommendation`, its `notes` and `conclusion`,
#'   the `first_stage` F of any instruments, the `seed`,
#'   and `n`, `islands`, `components` and `unit_eigenvalues` of
#'   the map. `summary()` prints every row, statistic and note. `plot()` draws the tests, the
#'   `"slopes"` or a `"map"`; see [spatialroots_plots]. For `coef()`, `update()` and the like, see
#'   [report_methods].
#' @seealso `vignette("spurious")`, `vignette("tests")`
#' @concept spurious regression
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' report <- diagnose_roots(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, seed = 1)
#' report
#' report$slopes
#' plot(report, type = "slopes")
#' plot(report, type = "map", coords = COL.OLD[c("X", "Y")])
#' @export
diagnose_roots <- function(
  formula,
  data,
  listw,
  nsim = 999,
  errors = c("normal", "wild"),
  method = c("exact", "asymptotic"),
  level = 0.05,
  seed = NULL,
  coords = NULL,
  longlat = FALSE,
  q = 15,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  terms = NULL,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  family = gaussian,
  offset = NULL,
  index = NULL,
  effects = NULL,
  ...
) {
  check_dots(...)
  settings <- c(
    wald_settings(nsim, errors, level, seed, threads),
    method = check_choice(method),
    q = check_waves(q),
    adapt = missing(q)
  )
  input <- read_input(environment(), "either", honours = c(whole_design, "family"))
  if (!is.null(input$family)) {
    require_slopes(input)
  }
  slopes <- colnames(input$x)[is_slope(input)]
  if (!is.null(terms)) {
    slopes <- chosen_coefficients(terms, input, slopes)
  }
  usual <- usual_regression(input, threads)
  on_distances <- !is.null(coords) || is.null(input$weights) || NROW(input$sites) %in% 1:5000
  sharing_work({
    report <- if (is.null(input$family)) {
      diagnose_variables(input, usual, if (!is.null(terms)) slopes, on_distances, settings)
    } else {
      list(family = input$family)
    }
    found <- diagnose_slopes(input, usual, slopes, settings)
  })
  found[c("notes", "details")] <- Map(
    c,
    found[c("notes", "details")],
    list(report$notes, report$details)
  )
  report[names(found)] <- found
  report$formula <- formula_text(input$terms)
  report$design <- describe_design(input, usual$first_stage)
  report$chosen <- !is.null(terms)
  report$inputs$origin <- input$origin
  report <- c(report, settings[c("nsim", "errors", "level", "seed")], map_fields(input))
  structure(with_recommendation(report, match.call()), class = "spatialroots_diagnosis")
}

# The root tests of the response, of the variables behind `slopes` (NULL for all), and of the
# residuals.
diagnose_variables <- function(input, usual, slopes, on_distances, settings) {
  variables <- model_variables(input, slopes)
  if (isTRUE(input[["within"]])) {
    obstacle <- within_obstacle(input, settings)
    if (!is.null(obstacle)) {
      return(untested_report(variables, input, on_distances, obstacle))
    }
    input <- in_cells(input)
  }
  means <- place_means(variables, input)
  varies <- survives_differencing(variables, sweep(means, 2L, means[1L, ]))
  dummies <- colnames(variables)[-1L][!takes_many_values(variables)[-1L]]
  means <- means[, varies, drop = FALSE]
  report <- merge_reports(
    if (!is.null(input$weights)) diagnose_on_weights(input, usual, means, settings),
    if (on_distances) diagnose_on_distances(input, usual, means, settings)
  )
  report$dummies <- dummies
  report$notes <- c(
    report$notes,
    note_on(colnames(variables)[!varies], "The same on average in every place, so not tested"),
    note_on(attr(variables, "skipped"), "Not numeric, so not tested")
  )
  report
}
