#' Low-frequency test of a spatial unit root
#'
#' A unit root test that survives measurement noise. The Wald and two-step tests take the
#' differences to be white noise, so noise on top of a unit root makes them call it stationary.
#' This test looks only at the longest waves of the map, where noise hardly shows. It has less
#' power, needs no simulation, and runs on large sparse maps, with islands and components.
#'
#' The test is our own: the idea of Müller and Watson (2024), moved from distances to a weights
#' matrix. The waves are the `q` leading eigenvectors of the covariance of a unit root process,
#' after the regressors and the null space of \eqn{I - W} are projected out. The statistic is the
#' best scale-invariant one against the \eqn{\rho} at which it has power 0.5. Its p-value is exact
#' for normal data, by Imhof's formula.
#'
#' The null hypothesis covers both meanings of \eqn{\rho = 1}: the Moore-Penrose inverse of
#' \eqn{I - W}, and the limit of the stationary process. On asymmetric weights they can differ so
#' much that no power would be left; the directions in which they differ are then projected out too.
#'
#' On a small map even the longest waves are short enough for noise to show. The null then also
#' takes in just enough noise that the 5% test rejects at most 6.5% of the time when the noise has
#' the variance of the innovations.
#'
#' Where the last wave ties with the next, as on square boards, `q` grows to take in the tie. Beyond
#' 50,000 units the waves and the alternative are approximate. The size stays exact, but the p-value
#' can change a little with the order of the rows.
#'
#' @inheritParams twostep_test
#' @param q The number of waves. Fewer guard better against noise, and more give more power. A
#'   map with fewer waves uses all that it has.
#' @return An `htest` (see [test_methods]) with the `statistic`, its `p.value`, the `critical`
#'   values, and the number of waves in `parameter`. `best_against` is the \eqn{\rho} for which the
#'   test is best, and `power` its power there. `noise` is the noise variance that the null took in,
#'   and `projected` the number of directions projected out.
#' @references
#' Müller, U. K. and Watson, M. W. (2024). Spatial unit roots and spurious regression.
#' *Econometrica* 92(5), as reviewed in Baltagi and Shu (2024), section 6.
#' @examples
#' heights <- as.vector(volcano[seq(1, 61, 3), seq(1, 61, 3)])
#' set.seed(1)
#' noisy <- heights + rnorm(441, sd = 10)
#' root_wald_test(noisy, listw = lattice_nb(21))$p.value
#' lowfreq_test(noisy, listw = lattice_nb(21))
#' @export
lowfreq_test <- function(
  formula,
  data,
  listw,
  q = 15,
  level = 0.05,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  index = NULL,
  effects = c("twoways", "individual"),
  ...
) {
  check_dots(...)
  q <- check_waves(q)
  level <- check_significance(level)
  input <- read_input(environment(), honours = "panel")
  lowfreq_test_of(input, q, level, threads)
}

run_lowfreq <- function(weights, groups, q, threads) {
  run_on_map("lowfreq", weights, groups = groups, q = q, threads = threads)
}

lowfreq_test_of <- function(input, q, level, threads) {
  result <- run_lowfreq(input$weights, list(residual_group(input)), q, threads)[[1L]]
  raise_failure(result)
  fields <- list(
    statistic = c(LF = result$statistic),
    parameter = c(q = result$q),
    p.value = result$p_value,
    null.value = c(rho = 1),
    alternative = "less",
    critical = stats::setNames(result$critical, names(critical_levels)),
    draws = result$draws,
    best_against = result$alternative,
    power = result$power,
    noise = result$noise,
    projected = result$projected,
    level = level,
    method = "Low-frequency test of a spatial unit root",
    conclusion = paste0(
      if (result$power < 0.3) {
        sprintf(
          "On this map the test has little power: %.2f at rho = %.2f. ",
          result$power,
          result$alternative
        )
      },
      root_conclusion(result$p_value, level, input)
    )
  )
  new_test(fields, input)
}
