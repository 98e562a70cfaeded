#' Slopes that hold with or without a unit root
#'
#' Estimates a linear regression or a GLM, with intervals that hold whether its errors are white
#' noise, weakly dependent, or wander over the map. No test has to choose between levels and
#' differences.
#' A slope whose interval includes 0 is *not established*, which is not the same as zero.
#'
#' The method is our own. `vignette("methods")` gives its equations and constants.
#'
#' 1. **Whiten.** The covariance of the errors is chosen by restricted likelihood, from two
#'    families. On the weights, \eqn{u = (I - \rho W)^{-1} (I - \theta W) \epsilon}, with \eqn{\rho}
#'    up to 1; a positive \eqn{\theta} stands for noise. On the coordinates, a Matérn field plus
#'    noise, from short range up to a random walk and smoother. That field may change much faster
#'    along one axis, or outwards from one point, than across.
#' 2. **Regress** the whitened data, with the longest waves of the map (its broadest smooth
#'    patterns) as controls.
#' 3. **Pool the local slopes.** The whitening is not trusted. The map is cut into up to 100
#'    regions, whose own slopes are pooled as in a meta-analysis where nearby regions are alike. The
#'    more they disagree, the wider the interval. It is never narrower than that of robust standard
#'    errors by place or by `cluster`.
#'
#' `std.error` and `df` in `tidy()` are those of the widest of these intervals at 95%. Take
#' intervals from `confint()`, which agrees with the p-values at every level.
#'
#' @section Slopes that vary:
#' A real slope is seldom quite the same everywhere. The estimate is a weighted average of the local
#' slopes, in which a place counts by what it can tell. Where the regions clearly differ, the
#' printout says that the slope holds and its size varies. `summary()` gives its range over the
#' regions, and `plot(type = "slopes")` maps it. On a map of 100 places or fewer, the data seldom
#' show such variation.
#'
#' @section Limits:
#' * **Give both maps if you can.** With weights alone, a smooth surface such as latitude or the
#'   distance to a place can still mislead, and the levels of components and islands are left out,
#'   since W does not show how near each other they lie. With coordinates alone, a pattern that
#'   follows the links of a network can.
#' * Whitening shifts the weight to local contrasts. If a regressor is mismeasured, or its slope
#'   changes with the scale, the estimate differs from OLS for real.
#' * A common cause of both variables, such as the distance to a winding river, can mislead with no
#'   sign of it. Add a spline of that feature, or give it as a coordinate.
#' * Many regressors that all share the response's geography absorb it, and their single slopes are
#'   then found too often. Test them jointly first, with [restriction_test()].
#' * Two variables with the same fixed shape, such as exact distances to two nearby places, are
#'   correlated at every scale, and no method can call them unrelated.
#' * A slope that one place or one cluster alone identifies has an unbounded interval.
#' * The intercept is not identified under a unit root. It makes the residuals average 0, and has no
#'   standard error. A constant is always allowed for.
#'
#' [study_slopes()] measures all this on your own map.
#'
#' @section Counts and yes-or-no outcomes:
#' With a `family`, the link of the mean is the regression plus any offset plus an unobserved field,
#' which may wander. The slopes are *conditional on the field*, so binomial ones are larger in size
#' than those of [glm()] even when nothing is spurious; the two are 0 together. They are averaged
#' over whatever belongs to single places, as in any GLM. The fit is Breslow and Clayton's (1993)
#' penalised quasi-likelihood, with the whitening and the pooling above. It estimates the
#' dispersion, so no unit of the response, the exposures or the weights changes a slope.
#' `tidy(exponentiate = TRUE)` gives rate and odds ratios.
#'
#' | family | response |
#' |---|---|
#' | `poisson` | Counts, with an offset; rates, with exposures as `weights`; or amounts |
#' | `binomial` | 0 or 1, logical, or a factor whose second level is the event |
#' | | `cbind(successes, failures)`, or shares with their trials as `weights` |
#'
#' The binomial link is logit, probit or cloglog. The `weights` of 0/1 outcomes are frequencies, of
#' which the smallest counts as one trial. A model such as `y ~ 1` has no slope, and gives a
#' smoothed map of the means; see [predict()][predict.spatialroots_robust].
#'
#' There is no estimate, and an error says why, under separation; with events at fewer than 10
#' places; for 0/1 outcomes with fewer than 5 events for each slope; and if the fit does not
#' converge. Absorbed levels with no events are left out, with a message. Instruments are refused.
#'
#' Single trials cannot show a field whose range is only a few neighbours, and such a field draws
#' their slopes towards 0 as noise does. Absorbing groups of a few trials inflates binomial slopes,
#' and the printout says when that matters. Where noise makes a few counts thousands of times their
#' mean, the slope of the mean rests on those, and a linear fit of the logarithms says more.
#'
#' @section Instruments:
#' Whitening can make a strong instrument weak. So the p-value and the interval of an instrumented
#' slope invert a test that holds at any strength: Anderson and Rubin's, pooled as above. With
#' spare instruments it takes the combination of Kleibergen (2004). Such an interval is not
#' symmetric, and is unbounded if the instruments say too little. `std.error` is still that of
#' 2SLS, and so are the intervals of the controls.
#'
#' With several instrumented regressors, strength is judged by the conditional F of Sanderson and
#' Windmeijer (2016), which is `conditional` in `first_stage`.
#'
#' @section Repeated places:
#' Rows at one place share its value of the field. What varies within a place is used too. In a
#' panel each period's map is whitened as well, and has a level of its own; [spatialroots_panels]
#' says how the periods are known. Missing rows let a period's broad shape through, so an unbalanced
#' panel controls for the longest waves of each period, or with more than 20 periods sums the scores
#' by period too.
#'
#' @inheritParams diagnose_roots
#' @param formula A formula as for [lm()], with bars as in fixest: `y ~ x | effects | endogenous ~
#'   instruments`. A fitted model may stand in place of `formula` and `data`. See
#'   [spatialroots_regressions].
#' @param listw,coords The map: weights, coordinates or both. As `data`, sf polygons give both, and
#'   sf points give coordinates. See [spatialroots_input].
#' @param longlat Are the coordinates degrees? For sf data the coordinate reference system decides.
#' @return A model; see [fit_methods]. Its residuals are in levels. It also holds:
#'
#'   | field | content |
#'   |---|---|
#'   | `p.values` | The p-value of each slope |
#'   | `varies` | Whether each slope clearly varies by region |
#'   | `local_slopes`, `region` | The slopes in each region, and the region of each row |
#'   | `guards` | Each slope's standard errors and their `df`, by places, regions and clusters |
#'   | `persistence` | The error by regions over that by places or clusters |
#'   | `cautions`, `doubts` | The cautions that are printed, and the slopes that they concern |
#'   | `whitening`, `innovations` | The filter that was chosen, and the whitened residuals |
#'   | `whitened` | The variables of each place, as [spatialroots_plots] maps them |
#'   | `first_stage`, `inverted` | The F after whitening, and the tests of instrumented slopes |
#'
#'   A GLM has no `whitened`. It holds its `family`, and the estimated `field`, which
#'   `plot(type = "map")` draws. Its noise is the family's variance times the `dispersion`, plus the
#'   variances in `overdispersion`, which are those of rows and of places on the scale of the link.
#'   Its fitted values are the means given the field.
#' @references
#' The filter on coordinates is Vecchia's approximation, the degrees of freedom are Bell and
#' McCaffrey's, and the pooling extends DerSimonian and Laird's. `vignette("methods")` cites them.
#'
#' Breslow, N. E. and Clayton, D. G. (1993). Approximate inference in generalized linear mixed
#' models. *Journal of the American Statistical Association* 88, 9-25.
#'
#' Kleibergen, F. (2004). Testing subsets of structural parameters in the instrumental variables
#' regression model. *Review of Economics and Statistics* 86, 418-423.
#'
#' Sanderson, E. and Windmeijer, F. (2016). A weak instrument F-test in linear IV models with
#' multiple endogenous variables. *Journal of Econometrics* 190, 212-221.
#' @seealso [diagnose_roots()], which sets these slopes beside those of OLS;
#'   [restriction_test()] for contrasts and joint tests; and
#'   [influence()][influence.spatialroots_robust] for the places that a slope rests on.
#' @examples
#' # Two random walks that have nothing to do with each other.
#' places <- expand.grid(east = 1:20, north = 1:20)
#' places$y <- simulate_levy(places, seed = 1)$y
#' places$x <- simulate_levy(places[1:2], seed = 2)$y
#' coef(summary(lm(y ~ x, places)))
#' summary(fit_robust(y ~ x, places, lattice_nb(20), c("east", "north")))
#'
#' # A slope that grows from south to north.
#' places$z <- rnorm(400)
#' varying <- fit_robust(I(y + z * north) ~ z, places, coords = c("east", "north"))
#' summary(varying)
#' plot(varying, type = "slopes")
#'
#' # The number of stations that report an earthquake.
#' counts <- fit_robust(stations ~ mag, quakes, coords = c("long", "lat"), family = poisson)
#' tidy(counts, conf.int = TRUE, exponentiate = TRUE)
#' @export
fit_robust <- function(
  formula,
  data,
  listw = NULL,
  coords = NULL,
  longlat = FALSE,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  family = gaussian,
  offset = NULL,
  index = NULL,
  effects = NULL,
  ...
) {
  check_dots(...)
  input <- read_input(environment(), "either", honours = c(whole_design, "family"))
  if (is.null(input$family)) {
    require_slopes(input)
  }
  fit <- robust_fit(input, threads)
  fit$call <- match.call()
  fit
}

robust_fit <- function(input, threads, usual = usual_regression(input, threads)) {
  if (max(input$places) < 10L) {
    refuse("too_few_rows", "Robust slopes need at least 10 places, not ", max(input$places), ".")
  }
  # It refuses what has no estimate, and says why.
  force(usual)
  result <- run_on_places("robust", input, threads)
  names <- colnames(input$x)
  lost <- lost_slopes(result, input, usual$coefficients)
  known <- !result$kept %in% lost
  by_column <- function(values) with_aliased(values[known], result$kept[known], names)
  coefficients <- by_column(result$slopes$values)
  inverted <- inverted_tests(result$slopes)
  inverted <- Filter(Negate(is.null), stats::setNames(inverted, names[result$kept])[known])
  guards <- lapply(guard_table(result$slopes$guards), function(values) {
    rows <- values[match(seq_along(names), replace(result$kept, !known, NA)), , drop = FALSE]
    structure(rows, dimnames = list(names, estimator_names(input)[seq_len(ncol(rows))]))
  })
  level <- stats::weighted.mean(result$residuals, input$case_weights %||% rep(1, length(input$y)))
  coefficients[!is_slope(input)] <- level
  residuals <- result$residuals - level
  widest <- robust_intervals(guards, 0.95, coefficients)
  z <- widest$z
  z[names(inverted)] <- vapply(inverted, inverted_z, 0, 0)
  first_stage <- first_stage_table(
    result$first_stages,
    input,
    after = " after whitening",
    interval = "its interval allows for that, and may be unbounded"
  )
  fields <- list(
    title = "Slopes that hold with or without a unit root",
    method = "robust",
    estimator = if (is.null(first_stage)) "robust GLS" else "robust 2SLS",
    vcov_type = "pooled over regions",
    sigma2 = mean(residuals^2),
    p.values = two_sided(z),
    df = widest$df,
    guards = guards,
    inverted = inverted,
    whitening = result[c("between", "within", "uses_within", "trend_waves")],
    persistence = by_column(result$slopes$persistence),
    innovations = in_data_order(result$innovations, input),
    whitened = result$whitened,
    first_stage = first_stage,
    design = describe_design(input, usual$first_stage),
    beta = if (length(input$effects) == 0L && !all(is_slope(input))) coefficients
  )
  fields <- c(fields, local_fields(result, coefficients, by_column, input))
  if (!is.null(result[["glm"]])) {
    parts <- generalised_parts(result$glm, residuals, input)
    residuals <- parts$residuals
    fields[c("sigma2", names(parts$fields))] <- c(mean(residuals^2), parts$fields)
  }
  covariance <- robust_covariance(result$covariance[known, known], widest$errors, coefficients)
  fit <- new_fit(coefficients, covariance, residuals, input, fields, "spatialroots_robust")
  fit$inputs$places <- input$places
  fit$inputs$cluster_labels <- input$cluster_labels
  fit$inputs$problem <- c(regression_on_places(input), revision = robust_revision)
  fit$doubts <- robust_doubts(fit, input, names[result$patchy])
  fit$cautions <- robust_cautions(fit$doubts)
  fit$notes <- robust_notes(fit, input, names[lost])
  slopes <- fit$p.values[is_slope(input)]
  verdict <- if (length(slopes) > 0L) slopes_verdict(slopes, 0.05) else no_slopes_note
  fit$conclusion <- paste(c(verdict, varying_note(fit, 0.05)), collapse = " ")
  fit
}

# Raise this whenever the numbers of fit_robust() change.
robust_revision <- 3L

estimator_names <- function(input) {
  ways <- names(input$clusters)
  c("places", "regions", ways, if (length(ways) == 2L) "two-way", "periods")
}

# The columns that OLS estimates and the robust fit cannot, with a warning.
lost_slopes <- function(result, input, ols) {
  lost <- setdiff(which(!is.na(ols) & is_slope(input)), result$kept)
  term <- attr(input$x, "assign")
  level <- which(term %in% term[setdiff(lost, result$wiped)])
  wiped <- setdiff(lost, level)
  named <- function(columns) enumerate(backtick(colnames(input$x)[columns]))
  if (length(level) > 0L && !is.null(input$periods)) {
    inform(
      "level_terms",
      "The level of each period may wander, so what moves all places alike has no robust slope: ",
      named(level),
      "."
    )
  } else if (length(level) > 0L) {
    inform(
      "level_terms",
      "Together ",
      named(level),
      " stand for the level, which a unit root leaves unidentified, so their robust slopes are ",
      "NA. With an intercept in the formula you get their contrasts."
    )
  }
  if (length(wiped) > 0L) {
    caution(
      "wiped_out",
      "Differencing wipes out what is constant within each component of the map, so the slope is ",
      "NA for ",
      named(wiped),
      ".",
      if (is.null(input$sites)) " With `coords`, components can be compared."
    )
  }
  union(wiped, level)
}

# The sandwich's correlations, with the widest standard errors.
robust_covariance <- function(sandwich, errors, coefficients) {
  errors <- errors[!is.na(coefficients)]
  slopes <- !is.na(errors)
  covariance <- matrix(NA_real_, length(errors), length(errors))
  sandwich <- as.matrix(sandwich)
  scale <- errors[slopes] / sqrt(diag(sandwich))
  covariance[slopes, slopes] <- sandwich * (scale %o% scale)
  diag(covariance) <- errors^2
  covariance
}

#' @export
tidy.spatialroots_robust <- function(x, ...) {
  table <- NextMethod()
  table$df <- unname(x$df)
  table
}
