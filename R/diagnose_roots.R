#' Is this regression spurious?
#'
#' Tests every numeric variable of a formula for a spatial unit root, then the residuals, and says
#' what to estimate. Variables with a unit root wander over the map, and look related when they
#' are not.
#'
#' Each row has the two-step LM test ([twostep_test()]), the Wald test ([root_wald_test()]) and the
#' low-frequency test ([lowfreq_test()]). The Wald test usually has most power, so it decides the
#' `verdict`:
#'
#' | Wald test | LME | verdict |
#' |---|---|---|
#' | rejects a unit root | significant | `stationary` |
#' | rejects a unit root | not significant | `no autocorrelation` |
#' | does not | significant | `unit root` |
#' | does not | not significant | `inconclusive` |
#'
#' The report says where the tests disagree, and how far the OLS t values are inflated
#' ([spurious_check()]), since stationary residuals do not make OLS right. It ends with the next
#' step: differences if the residuals may have a unit root; error correction if they do not, but
#' the response and a regressor may; and levels otherwise. There, a variable may have a unit root
#' if its verdict says so, or if \eqn{\rho > 0.9} and the low-frequency test does not reject.
#'
#' Given `coords`, it adds Müller and Watson's [i1_test()] and [i0_test()]. Their unit root is not
#' the same as \eqn{\rho = 1}, so they have a verdict of their own: `stationary` if only the unit
#' root is rejected, `unit root` if only weak dependence is, and otherwise `inconclusive`. The last
#' sentence then follows the rule of Becker, Boll and Voth: levels if the response is `stationary`,
#' and LBM-GLS if not. With `coords` (or sf points) and no `listw`, only these tests are run.
#'
#' Factors and logical variables stay in the regression
#' but get no row. A variable that differencing wipes out, because it is constant within each
#' component of the map, gets a row of `NA` and a note.
#'
#' @param formula A model formula, as for [lm()]. `z ~ 1` tests one variable, and `y ~ x` tests
#'   the residuals. A numeric vector or a fitted `lm` may stand in place of `formula` and `data`.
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
#' @param coords,longlat Locations, for the tests on distances; see [i1_test()].
#' @param q The number of waves in the low-frequency and distance tests.
#' @param id The name of a column of region ids (or the ids themselves), to match rows to the
#'   `region.id` of `listw`. Without it, rows are taken by position.
#' @param na.action `na.omit` and `na.exclude` drop incomplete rows from the data and the map
#'   together, with a message. `na.fail` refuses them.
#' @param zero.policy Keep islands, as zero rows of W? `FALSE` makes them an error.
#' @param threads The number of threads. The default is the option `spatialroots.threads`, or else
#'   one per processor. It never changes a result.
#' @param ... Must be empty: an unknown argument is an error.
#' @return A report of class `spatialroots_diagnosis`. `as.data.frame()` and `tidy()` give its
#'   table, whose last row is `(residuals)`:
#'
#'   | column | meaning |
#'   |---|---|
#'   | `term` | The variable |
#'   | `lme`, `lme_p` | LM test of no autocorrelation |
#'   | `dlme`, `dlme_p` | The same in differences, where the null is a unit root |
#'   | `rho` | Maximum likelihood estimate in the error model |
#'   | `wald`, `wald_p` | Wald test of rho = 1 |
#'   | `twostep` | Verdict of the two-step test |
#'   | `verdict` | Verdict of the report |
#'   | `lowfreq`, `lowfreq_p` | Low-frequency test of a unit root |
#'   | `i1`, `i1_p`, `i0`, `i0_p`, `distance_verdict` | The tests on distances, given `coords` |
#'
#'   With `errors = "wild"`, LME and DLME are the robust scores. The report also holds the
#'   `inflation` table, its `notes`, its `conclusion`, the `seed`, and `n`, `islands`, `components`
#'   and `unit_eigenvalues` of the map. `summary()` prints the statistics as well as their p-values,
#'   and `plot(x, terms)` draws each against its simulated null distribution.
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' report <- diagnose_roots(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, seed = 1)
#' report
#' as.data.frame(report)
#' plot(report)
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
  ...
) {
  check_dots(...)
  settings <- c(
    wald_settings(nsim, errors, level, seed, threads),
    method = check_choice(method),
    q = check_waves(q)
  )
  needs <- diagnosis_needs(if (!missing(data)) data, if (!missing(listw)) listw, coords)
  if (!"coords" %in% needs && !missing(longlat)) {
    refuse_unused("longlat", "there are no `coords`")
  }
  input <- prepare_input(
    formula,
    data,
    listw,
    id,
    na.action,
    zero.policy,
    label = argument_label(substitute(formula)),
    coords = coords,
    longlat = if (!missing(longlat)) longlat,
    needs = needs
  )
  variables <- model_variables(input)
  report <- merge_reports(
    if ("weights" %in% needs) diagnose_on_weights(input, variables, settings),
    if ("coords" %in% needs) diagnose_on_distances(input, variables, settings)
  )
  report$notes <- c(report$notes, note_on(attr(variables, "skipped"), "Not numeric, so not tested"))
  report$conclusion <- paste(
    collapse = " ",
    c(
      if ("weights" %in% needs) {
        diagnosis_conclusion(report, settings$level, is_one_variable(input$x))
      },
      if ("coords" %in% needs) distance_conclusion(report$table)
    )
  )
  report$formula <- formula_text(input$terms)
  fields <- c(report, settings[c("nsim", "errors", "level", "seed")], map_fields(input))
  structure(fields, class = "spatialroots_diagnosis")
}

# Spatial points stand for coordinates, as polygons stand for weights.
diagnosis_needs <- function(data, listw, coords) {
  weighted <- !is.null(listw) || (looks_like_weights(data) && is.null(coords))
  points <- inherits(data, "SpatialPoints") ||
    (inherits(data, "sf") && inherits(sf::st_geometry(data), "sfc_POINT"))
  located <- !is.null(coords) || (points && !weighted)
  c(if (weighted || !located) "weights", if (located) "coords")
}
