#' Müller and Watson's tests, for data with coordinates
#'
#' `i1_test()` has the null hypothesis of a spatial unit root, here Lévy-Brownian motion: the
#' variance of the difference between two places grows in step with their distance. `i0_test()` has
#' the null of weak dependence: an average correlation between places of at most 0.03. They need no
#' weights matrix.
#'
#' **This unit root is not the same as \eqn{\rho = 1}.** On a plane, an autoregression with
#' \eqn{\rho = 1} is much smoother than Lévy-Brownian motion. Data can well reject the one and not
#' the other.
#'
#' Both tests look at `q` weighted averages of the data, the longest waves of the map, and are built
#' against the alternative at which they have power 0.5. Probabilities come from Imhof's formula, so
#' they are exact for normal data and need no seed. Programs that simulate also calibrate the
#' statistic by simulation: compare p-values with them, not statistics. Distances enter as shares of
#' the largest, so their unit does not matter. Where the last wave ties with the next, as on a
#' square grid, `q` grows to take in the tie.
#'
#' With regressors the hypotheses are about the errors, and a constant is always included. The
#' regression may have effects, instruments and weights; see [spatialroots_regressions]. Rows at one
#' location are one place, and the tests look at its mean residual. With `cluster`, the clusters are
#' the places, each at the mean of its coordinates.
#'
#' @section Large maps:
#' On more than 750 locations, sums over pairs go through a tree, with a message. Near pairs are
#' summed one by one, and a small grid of landmarks stands for each distant group, as in the fast
#' multipole method. Its use here is our own. P-values stay within 0.002 of the exact ones, and
#' critical values within 0.5%; the usual error is a twentieth of that or less. Time and memory grow
#' in step with \eqn{n}, to about 5 GB for a million locations.
#' `options(spatialroots.exact_limit = )` sets another limit.
#'
#' @inheritParams diagnose_roots
#' @param coords A two-column matrix or the names of two columns, x or longitude first. For sf data
#'   it may be left out, which gives the points or centroids.
#' @param longlat Are the coordinates degrees, to be measured along great circles? For sf data the
#'   coordinate reference system decides, and otherwise column names such as `lon` and `lat` do.
#' @param q The number of waves. If you leave it out and 15 does not suit the locations, another is
#'   taken, with a message.
#' @return An `htest` (see [test_methods]) with the `statistic`, its `p.value`, the `critical`
#'   values, and `q` in `parameter`. `best_against` is the parameter of the alternative, and
#'   `diameter` the largest distance, in metres if `longlat`.
#' @references
#' Müller, U. K. and Watson, M. W. (2024). Spatial unit roots and spurious regression.
#' *Econometrica* 92(5). As reviewed in Baltagi and Shu (2024), section 6; the implementation
#' follows the guide of Becker, Boll and Voth.
#' @seealso [half_life()], [spatial_transform()], [fit_scpc()]
#' @examples
#' i1_test(depth ~ 1, quakes, c("long", "lat"), longlat = TRUE)
#' i0_test(mag ~ stations, quakes, c("long", "lat"), longlat = TRUE)
#' @export
i1_test <- function(
  formula,
  data,
  coords,
  longlat = FALSE,
  q = 15,
  level = 0.05,
  na.action = na.omit,
  threads = NULL,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  ...
) {
  check_dots(...)
  persistence_test("i1", environment(), level, q, adapt = missing(q), threads)
}

#' @rdname i1_test
#' @export
i0_test <- function(
  formula,
  data,
  coords,
  longlat = FALSE,
  q = 15,
  level = 0.05,
  na.action = na.omit,
  threads = NULL,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  ...
) {
  check_dots(...)
  persistence_test("i0", environment(), level, q, adapt = missing(q), threads)
}

model_with_constant <- function(input) {
  x <- if (length(input$effects) == 0L) cbind(1, input$x) else input$x
  model <- core_model(input, x)
  model$endogenous <- as.integer(input$endogenous) + ncol(x) - ncol(input$x)
  model
}

# A result for each of `variables`, which have a row per place, and then for the residuals.
run_persistence <- function(input, variables, tests, settings) {
  results <- run_core(
    "persistence",
    place = sites_of(input),
    variables = if (length(variables) > 0L) variables,
    model = model_with_constant(input),
    places = input$places,
    q = settings$q,
    adapt = settings$adapt,
    i1 = "i1" %in% tests,
    i0 = "i0" %in% tests,
    threads = settings$threads
  )
  report_landmarks(results[[1L]]$landmarks)
  report_chosen_waves(unlist(lapply(results, function(x) c(x$i1[["q"]], x$i0[["q"]]))), settings$q)
  results
}

# Up to three more waves only complete a tie.
report_chosen_waves <- function(used, wanted) {
  other <- sort(unique(used[used < wanted | used > wanted + 3L]))
  if (length(other) > 0L) {
    inform(
      "chosen_q",
      "The default `q` of ",
      wanted,
      " does not suit these locations and regressors, so ",
      enumerate(other),
      " waves were used."
    )
  }
}

report_landmarks <- function(landmarks) {
  if (!is.null(landmarks)) {
    inform(
      "approximation",
      "On a map this large, sums over distant pairs are approximated from ",
      count_of(landmarks, "grid point"),
      " (landmarks) that stand in for distant locations. ",
      "P-values stay within 0.002 of the exact ones."
    )
  }
}

persistence_test <- function(test, frame, level, q, adapt, threads) {
  input <- read_input(frame, "coords", honours = whole_design)
  settings <- list(q = check_waves(q), adapt = adapt, threads = threads)
  level <- check_significance(level)
  input <- with_clusters_as_places(input, "fit_robust()")
  result <- run_persistence(input, NULL, test, settings)[[1L]]
  outcome <- result[[test]]
  raise_failure(outcome)
  wary <- "so OLS may be spurious: take slopes from fit_robust()."
  conclusions <- if (test == "i1") {
    c(
      paste("A unit root cannot be rejected,", wary),
      paste("A unit root is rejected.", slopes_advice)
    )
  } else {
    c(
      paste("Weak dependence cannot be rejected.", slopes_advice),
      paste("Weak dependence is rejected,", wary)
    )
  }
  fields <- list(
    statistic = stats::setNames(outcome$statistic, c(i1 = "LFUR", i0 = "LFST")[[test]]),
    parameter = c(q = outcome$q),
    p.value = outcome$p_value,
    critical = stats::setNames(outcome$critical, names(critical_levels)),
    draws = outcome$draws,
    best_against = outcome$alternative,
    diameter = result$diameter,
    landmarks = result$landmarks,
    level = level,
    design = describe_design(input, first_stage_of(input, settings$threads)),
    method = paste(
      "M\u00fcller-Watson test of",
      c(i1 = "a unit root, I(1)", i0 = "weak dependence, I(0)")[[test]]
    ),
    conclusion = conclusions[1L + (outcome$p_value <= level)]
  )
  new_test(fields, input)
}
