#' Wald post-test of a spatial unit root
#'
#' Fits the error model \eqn{y = X\beta + u}, \eqn{u = \rho W u + \epsilon} by maximum likelihood
#' and tests \eqn{\rho = 1} against \eqn{\rho < 1}. The p-value and the critical values are
#' simulated on your own weights and regressors, because no table fits: the 5% value is near 5 on
#' a connected map and grows with the number of components. It is the post-test for a verdict of
#' `unit root` from [twostep_test()], and can as well be used alone.
#'
#' The statistic, of Lauridsen and Kosfeld (2004), is
#' \eqn{(1 - \rho)^2 (tr(G^2) + tr(G'G) - 2 tr(G)^2 / n)},
#' with \eqn{G = W (I - \rho W)^{-1}}, at the estimate. Draws under the null are the Moore-Penrose
#' inverse of \eqn{I - W} times white noise. Their law does not depend on \eqn{\beta} or
#' \eqn{\sigma}, so the test is exact for normal innovations. Each component has mean zero in the
#' draws. If yours have levels of their own, as a stationary process with a large \eqn{\rho} gives
#' them, the test is conservative, and on a map of many components it can lose all its power. A
#' result that does not reject there says so; [root_interval()] allows for such levels.
#'
#' Two rules are our own. Draws are ranked by their estimate of \eqn{\rho}, and a critical value is
#' the statistic at that quantile. On asymmetric weights the statistic can rise again next to the
#' root, so there it may exceed its critical value without rejecting: go by the p-value. And
#' `errors = "wild"` keeps the size under heteroskedasticity.
#'
#' From 10,000 units and 400 normal draws on, a map of at most 20 components recycles its draws,
#' which is ours too. The estimate depends mostly on the longest waves, so each full draw is reused
#' with fresh innovations along those. Every draw still has exactly the null law, and full draws are
#' added until their dependence costs little precision.
#'
#' The null hypothesis says that the differences are white noise. Measurement noise on top of a
#' unit root makes the test reject too often. So a rejection is checked by [lowfreq_test()], and if
#' that keeps the root, the conclusion is that stationarity is not decided.
#'
#' @inheritParams twostep_test
#' @inheritParams diagnose_roots
#' @return An `htest` (see [test_methods]) with the `statistic`, its `p.value`, the `estimate` of
#'   rho, the `critical` values named `10%`, `5%` and `1%`, the estimates under the null in `draws`,
#'   and the `seed`. A critical value is `NA` when `nsim` is too small for its level. `undecided`
#'   says whether the low-frequency test keeps a root that this one rejects.
#' @references
#' Lauridsen, J. and Kosfeld, R. (2004). A Wald test for spatial nonstationarity. *Estudios de
#' Economía Aplicada* 22, 475-486.
#' @seealso `vignette("tests")`
#' @concept Wald test
#' @concept Lauridsen-Kosfeld
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' root_wald_test(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, seed = 1)
#' root_wald_test(COL.OLD$CRIME, listw = COL.nb, errors = "wild", seed = 1)
#' @export
root_wald_test <- function(
  formula,
  data,
  listw,
  nsim = 999,
  errors = c("normal", "wild"),
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  durbin = FALSE,
  index = NULL,
  effects = c("twoways", "individual"),
  ...
) {
  check_dots(...)
  settings <- wald_settings(nsim, errors, level, seed, threads)
  input <- read_input(environment(), honours = "panel")
  wald_test_of(with_durbin(input, durbin), settings)
}

wald_settings <- function(nsim, errors, level, seed, threads) {
  level <- check_significance(level)
  list(
    nsim = check_draws(nsim, level),
    errors = check_choice(errors, c("normal", "wild")),
    level = level,
    seed = resolve_seed(seed),
    threads = threads
  )
}

run_wald <- function(weights, groups, settings, ranks = integer()) {
  results <- run_on_map(
    "wald",
    weights,
    groups = groups,
    nsim = settings$nsim,
    seed = settings$seed,
    wild = settings$errors == "wild",
    ranks = as.integer(ranks),
    threads = settings$threads
  )
  for (result in results) {
    warn_at_bound(result$at_bound, result$rho)
  }
  results
}

warn_at_bound <- function(at_bound, estimate) {
  if (at_bound) {
    caution(
      "at_bound",
      "The likelihood is still rising at ",
      format_rho(estimate),
      ", the end of the ",
      "admissible interval, so the estimate is that end and its standard error is unreliable. ",
      "Check that the weights fit these data."
    )
  }
}

wald_test_of <- function(input, settings) {
  ranks <- critical_ranks(settings$nsim)
  result <- run_wald(input$weights, list(residual_group(input)), settings, ranks[ranks > 0])[[1L]]
  critical <- replace(ranks * NA, ranks > 0, result$critical)
  doubt <- if (result$p_value <= settings$level) doubting_p(input, settings)
  fields <- list(
    statistic = c(Wald = result$statistic),
    p.value = result$p_value,
    estimate = c(rho = result$rho),
    null.value = c(rho = 1),
    alternative = "less",
    critical = critical,
    draws = result$draws,
    method = paste0(
      "Wald test of a spatial unit root",
      if (settings$errors == "wild") " (wild draws)"
    ),
    conclusion = paste0(
      if (result$p_value > settings$level && isTRUE(result$statistic > critical[["1%"]])) {
        "The statistic is large only because it rises again next to the root on these weights. "
      },
      if (lacks_power(result$p_value, settings$level, input$weights)) {
        paste0(component_levels_note, " ")
      },
      if (is.null(doubt)) {
        root_conclusion(result$p_value, settings$level, input)
      } else {
        undecided_sentence(doubt)
      }
    ),
    undecided = !is.null(doubt),
    inputs = input["weights"]
  )
  new_test(c(fields, settings[c("nsim", "errors", "level", "seed")]), input, "spatialroots_wald")
}

# The draws give each component mean zero, while stationary data give each a level of its own.
lacks_power <- function(p_value, level, weights) weights$unit_eigenvalues > 2L & p_value > level

component_levels_note <- paste(
  "The Wald test has little power when many components have levels of their own;",
  "root_interval() allows for those."
)

# The test needs no statistic for its draws. The plot computes it at a few quantiles of rho and
# interpolates between them.
wald_null <- function(weights, draws) {
  scores <- stats::qnorm(stats::ppoints(length(draws)))
  nodes <- unique(findInterval(seq(scores[1L], max(scores), length.out = 15L), scores))
  statistics <- run_on_map("wald_statistics", weights, rho = draws[nodes])
  stats::splinefun(scores[nodes], statistics, method = "natural")(scores)
}

#' @export
null_sample.spatialroots_wald <- function(x) wald_null(x$inputs$weights, x$draws)
