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
#' With regressors the hypotheses are about the errors, and a constant is always included. Duplicate
#' locations stay in. `i0_test()` refuses them only if they alone make up 3% of all pairs.
#'
#' @section Large maps:
#' On more than 3,000 locations the waves are extended from 2,000 landmarks, with a message. Their
#' covariances are still summed over all pairs, so p-values stay exact and only power can suffer.
#' Memory grows with \eqn{n}, and time with \eqn{n^2}.
#'
#' @inheritParams diagnose_roots
#' @param coords A two-column matrix or the names of two columns, x or longitude first. For sf data
#'   it may be left out, which gives the points or centroids.
#' @param longlat Are the coordinates degrees, to be measured along great circles? For sf data the
#'   coordinate reference system decides.
#' @param q The number of waves.
#' @return An `htest` (see [test_methods]) with the `statistic`, its `p.value`, the `critical`
#'   values, and `q` in `parameter`. `best_against` is the parameter of the alternative, and
#'   `diameter` the largest distance, in metres if `longlat`.
#' @references
#' Müller, U. K. and Watson, M. W. (2024). Spatial unit roots and spurious regression.
#' *Econometrica* 92(5). The paper is known through Baltagi and Shu (2024), section 6, and through
#' a description of the method that follows the guide of Becker, Boll and Voth.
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
  ...
) {
  check_dots(...)
  input <- prepare_located(
    formula,
    data,
    coords,
    if (!missing(longlat)) longlat,
    na.action,
    argument_label(substitute(formula))
  )
  persistence_test("i1", input, q, level, threads)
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
  ...
) {
  check_dots(...)
  input <- prepare_located(
    formula,
    data,
    coords,
    if (!missing(longlat)) longlat,
    na.action,
    argument_label(substitute(formula))
  )
  persistence_test("i0", input, q, level, threads)
}

with_constant <- function(group) list(x = cbind(1, group$x), y = group$y)

run_persistence <- function(input, groups, tests, q, threads) {
  report_duplicates(count_duplicates(input$coords))
  results <- run_core(
    "persistence",
    place = place_of(input),
    groups = lapply(groups, with_constant),
    q = check_waves(q),
    i1 = if ("i1" %in% tests) TRUE,
    i0 = if ("i0" %in% tests) TRUE,
    threads = threads
  )
  report_landmarks(results[[1L]]$landmarks)
  results
}

report_landmarks <- function(landmarks) {
  if (!is.null(landmarks)) {
    inform(
      "approximation",
      "On a map this large the waves are approximated from ",
      count_of(landmarks, "landmark"),
      ". That can cost a little power, but p-values stay exact."
    )
  }
}

persistence_test <- function(test, input, q, level, threads) {
  level <- check_significance(level)
  result <- run_persistence(input, list(residual_group(input)), test, q, threads)[[1L]]
  outcome <- result[[test]]
  raise_failure(outcome)
  conclusions <- if (test == "i1") {
    c(
      paste(
        "A unit root cannot be rejected: transform the data with spatial_transform(), or use",
        "fit_scpc(transform = \"lbmgls\")."
      ),
      "A unit root is rejected: if i0_test() does not reject, regress in levels with fit_scpc()."
    )
  } else {
    c(
      paste(
        "Weak dependence cannot be rejected: if i1_test() rejects, regress in levels with",
        "fit_scpc()."
      ),
      paste(
        "Weak dependence is rejected: transform the data with spatial_transform(), or use",
        "fit_scpc(transform = \"lbmgls\")."
      )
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
    method = paste(
      "M\u00fcller-Watson test of",
      c(i1 = "a unit root, I(1)", i0 = "weak dependence, I(0)")[[test]]
    ),
    conclusion = conclusions[1L + (outcome$p_value <= level)]
  )
  new_test(fields, input)
}
