#' Does rho vary over the map?
#'
#' Tests a lag model in which \eqn{\rho} follows the basis `null` against one in which it also
#' follows `basis` (López, Angulo and Mur). See [fit_varying()] for the model and the bases.
#' `stability_sequence()` gives the paper's three stages as one table: constant against linear,
#' constant against second order, and linear against second order. A linear test that does not
#' reject is no reason to stop, since a dome has no slope.
#'
#' `"lm"` is the score test, judged by the chi-squared distribution. `"lr"` is the likelihood ratio.
#' Its chi-squared p-value is far too small on small maps, so it is bootstrapped from the null fit.
#'
#' Drift in the coefficients or in the variance looks like drift in \eqn{\rho} to the plain test.
#' So the default is a robust LM test, which is our derivation. It lets them drift along the tested
#' columns too: it fits the null model again with each regressor times each tested column, and
#' adjusts the score for a log variance that is linear in those columns. It costs power on small
#' maps. `robust = FALSE` gives the paper's test. The likelihood ratio has no robust version.
#'
#' @section Why the paper's LM values differ:
#' Its information matrix (A.4, A.7) has a transpose in the block that links \eqn{\beta} and
#' \eqn{\gamma} that should not be there, and lacks one in the second trace. With those two faults,
#' its Columbus values of 2.38, 6.52 and 6.16 are reproduced. Without them they are 2.290, 7.368 and
#' 6.847, and the test has its nominal size. The same faults are in its t values. A third, a missing
#' transpose in the mean term, is only in print.
#'
#' @inheritParams fit_varying
#' @inheritParams diagnose_roots
#' @param null,basis The smaller and the larger basis: `"constant"`, `"linear"`, `"squares"` or
#'   `"quadratic"`, or a one-sided formula of your own indicators or regimes.
#' @param method `"lm"` or `"lr"`.
#' @param robust For the LM test: `TRUE` guards against drift in both the coefficients and the
#'   variance, `"beta"` or `"variance"` against one of them, and `FALSE` against neither.
#' @param refit `FALSE` only adjusts the score for drift in the coefficients, without fitting the
#'   null model again. That holds for small drift only.
#' @param nsim The number of bootstrap draws for the likelihood ratio; 0 gives the chi-squared
#'   p-value.
#' @return An `htest`; see [test_methods]. The likelihood ratio test also has the chi-squared
#'   p-value in `asymptotic_p`, and the number of draws that could not be fitted in `failed`.
#'   `stability_sequence()` gives a data frame with the columns `null`, `basis`, `df`, `lm`, `lm_p`,
#'   `lr` and `lr_p`.
#' @inherit fit_varying references
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' stability_test(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, c("X", "Y"))
#' stability_test(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, basis = ~ factor(EW))
#' stability_sequence(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, c("X", "Y"), nsim = 99, seed = 1)
#' @export
stability_test <- function(
  formula,
  data,
  listw,
  coords,
  null = "constant",
  basis = "quadratic",
  method = c("lm", "lr"),
  robust = method == "lm",
  refit = TRUE,
  nsim = 999,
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
  if (method == "lr" && !isFALSE(robust)) {
    refuse_unused("robust", "only the LM test has a robust version")
  }
  settings <- stability_settings(
    robust,
    refit,
    if (method == "lr") nsim else 0L,
    level,
    seed,
    threads
  )
  bases <- list(null = check_basis(null), basis = check_basis(basis))
  input <- prepare_varying(environment(), bases)
  matrices <- Map(basis_matrix, bases, names(bases), list(input))
  fields <- (if (method == "lm") stability_lm else stability_lr)(input, matrices, settings)
  fields$method <- paste0(
    if (any(settings$robust)) "Robust ",
    toupper(method),
    " test of rho: ",
    basis_label(null),
    " against ",
    basis_label(basis)
  )
  fields$conclusion <- stability_conclusion(fields$p.value, settings)
  input$description <- formula_text(input$terms)
  new_test(fields, input)
}

stability_settings <- function(robust, refit, nsim, level, seed, threads) {
  kinds <- c("beta", "variance")
  guarded <- if (is.character(robust)) {
    kinds %in% check_choices(robust, kinds)
  } else {
    rep(check_flag(robust), 2L)
  }
  level <- check_significance(level)
  nsim <- if (check_count(nsim, 0L) > 0L) check_draws(nsim, level) else 0L
  list(
    robust = guarded,
    refit = check_flag(refit),
    nsim = nsim,
    level = level,
    seed = if (nsim > 0L) resolve_seed(seed) else 0L,
    threads = threads
  )
}

run_stability <- function(entry, input, matrices, ...) {
  check_rows(length(input$y), ncol(input$x) + ncol(matrices$basis))
  run_core(
    entry,
    weights = input$weights,
    x = input$x,
    y = input$y,
    offset = input$offset,
    null = matrices$null,
    basis = matrices$basis,
    ...
  )
}

stability_lm <- function(input, matrices, settings) {
  result <- run_stability(
    "stability_lm",
    input,
    matrices,
    beta = settings$robust[1L],
    variance = settings$robust[2L],
    refit = settings$refit,
    threads = settings$threads
  )
  list(
    statistic = c(LM = result$statistic),
    parameter = c(df = result$df),
    p.value = stats::pchisq(result$statistic, result$df, lower.tail = FALSE)
  )
}

stability_lr <- function(input, matrices, settings) {
  result <- run_stability(
    "stability_lr",
    input,
    matrices,
    nsim = settings$nsim,
    seed = settings$seed,
    threads = settings$threads
  )
  p_value <- stats::pchisq(result$statistic, result$df, lower.tail = FALSE)
  fields <- list(
    statistic = c(LR = result$statistic),
    parameter = c(df = result$df),
    p.value = p_value,
    asymptotic_p = p_value
  )
  if (settings$nsim == 0L) {
    return(fields)
  }
  draws <- result$draws[!is.nan(result$draws)]
  failed <- settings$nsim - length(draws)
  report_failed_draws(failed, "bootstrap draw")
  fields$p.value <- (1 + sum(draws >= result$statistic)) / (1 + length(draws))
  c(fields, list(draws = draws, failed = failed), settings[c("nsim", "seed")])
}

report_failed_draws <- function(failed, noun) {
  if (failed > 0L) {
    inform(
      "failed_draws",
      count_of(failed, noun),
      " could not be fitted; the p-value rests on the others."
    )
  }
}

stability_conclusion <- function(p_value, settings) {
  if (p_value > settings$level) {
    return(paste0(
      "At the ",
      percent(settings$level),
      " level there is no evidence that rho varies in this way: keep the smaller model."
    ))
  }
  paste0(
    "At the ",
    percent(settings$level),
    " level, rho varies over the map: draw it with fit_varying()",
    if (!all(settings$robust)) {
      ", after ruling out drift in the other parameters with `robust = TRUE`"
    },
    "."
  )
}
