#' Test for spatial cointegration
#'
#' Variables with a unit root are cointegrated when a combination of them is stationary, and
#' [fit_sadl()] then estimates how places adjust to it. The null hypothesis is no cointegration: the
#' residuals have a unit root too. Unrelated variables that are rougher than \eqn{\rho = 1} reject
#' that as well, so the conclusion says "cointegrated" only if the slopes of [fit_robust()] hold
#' too.
#'
#' * `"wald"` is [root_wald_test()] on the residuals, given the regressors.
#' * `"lowfreq"` is [lowfreq_test()], which survives measurement noise.
#' * `"impulse"` is [impulse_test()], the residual-coefficient test, on weights that are not
#'   standardised. Its unit root is another process than that of the other methods.
#' * `"twostep"` is the rule of Lauridsen and Kosfeld (2003), with the one-sided p-value of DLME.
#'   Beenstock, Feldman and Felsenstein object that its second step is misspecified: the differences
#'   of unit root variables are white noise whether or not their levels move together, so that
#'   regression need not show which (Baltagi and Shu 2024, section 5.1). Prefer another method.
#'
#' A warning names the variables that do not look integrated, since cointegration then has no
#' meaning. These are the ones for which the Wald test and the low-frequency test both reject a
#' unit root. With `"impulse"`, that test decides. By the same rule, cointegration is not decided
#' while the low-frequency test keeps a root in the residuals.
#'
#' @inheritParams lowfreq_test
#' @inheritParams diagnose_roots
#' @param formula A formula with at least one numeric regressor, or a fitted `lm`.
#' @param coords,longlat Locations, which make the robust slopes safer; see [fit_robust()]. sf and
#'   sp data bring their own.
#' @param method The test; see Details.
#' @param lambda The unit root for `"impulse"`; see [impulse_test()].
#' @return An `htest` (see [test_methods]). `integrated` tells for each variable whether it looks
#'   integrated, and `slopes` has the robust slopes. With `"twostep"`, `verdict` is the paper's
#'   rule, which looks at the two tests alone:
#'
#'   | LME | DLME | `verdict` |
#'   |---|---|---|
#'   | not significant | significant | `cointegrated` |
#'   | significant | significant | `near cointegration` |
#'   | significant | not significant | `not cointegrated` |
#'   | not significant | not significant | `inconclusive` |
#' @examples
#' board <- lattice_nb(15)
#' x <- as.vector(volcano[seq(1, 57, 4), seq(1, 57, 4)])
#' set.seed(1)
#' y <- 2 * x + rnorm(225)
#' cointegration_test(y ~ x, listw = board)
#' @export
cointegration_test <- function(
  formula,
  data,
  listw,
  method = c("wald", "lowfreq", "impulse", "twostep"),
  nsim = 999,
  errors = c("normal", "wild"),
  q = 15,
  lambda = NULL,
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  coords = NULL,
  longlat = FALSE,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  settings <- c(wald_settings(nsim, errors, level, seed, threads), q = check_waves(q))
  check_wild(settings, method)
  if (!is.null(lambda)) {
    if (method != "impulse") {
      refuse_unused("lambda", "it is for `method = \"impulse\"`")
    }
    settings$lambda <- check_number(lambda, lower = 0)
  }
  standardise <- if (method == "impulse") "never" else "always"
  input <- read_input(environment(), c("weights", "either"), standardise)
  variables <- model_variables(input)
  if (ncol(variables) < 2L) {
    refuse(
      "bad_formula",
      "`formula` needs a numeric regressor for `",
      input$name,
      "` to be cointegrated with."
    )
  }
  test <- root_test_of(input, method, settings)
  test$integrated <- look_integrated(variables, input$weights, method, settings)
  stationary <- enumerate(names(which(!test$integrated)))
  if (nzchar(stationary)) {
    caution(
      "not_integrated",
      "These variables do not look integrated: ",
      stationary,
      ". Cointegration ",
      "is about variables with a unit root; see diagnose_roots()."
    )
  }
  test$method <- paste0("Spatial cointegration test (", test$method, ")")
  test$verdict <- if (method == "twostep") twostep_cointegration[[test$twostep$verdict]]
  test$slopes <- cointegrating_slopes(input, settings)
  test$conclusion <- cointegration_conclusion(
    test,
    stationary,
    settings$level,
    !is.null(input$coords)
  )
  test
}

check_wild <- function(settings, method) {
  if (settings$errors == "wild" && method %in% c("lowfreq", "impulse")) {
    refuse_unused("errors", "wild draws are for the Wald and two-step tests")
  }
}

# Any of the tests whose null hypothesis is a unit root, as an htest.
root_test_of <- function(input, method, settings) {
  switch(
    method,
    wald = wald_test_of(input, settings),
    lowfreq = lowfreq_test_of(input, settings$q, settings$level, settings$threads),
    impulse = impulse_test_of(input, settings$lambda, settings),
    twostep = dlme_test_of(input, settings)
  )
}

dlme_test_of <- function(input, settings) {
  steps <- twostep_of(input, "exact", settings$level, settings$errors == "wild", settings$threads)
  dlme <- if (steps$uses_robust) steps$robust$dlme else steps$dlme
  fields <- list(
    statistic = c(z = dlme$score),
    p.value = stats::pnorm(dlme$score),
    alternative = "less",
    draws = stats::qnorm(stats::ppoints(999L)),
    twostep = steps,
    level = settings$level,
    method = "Two-step LM test of a spatial unit root",
    undecided = steps$undecided,
    conclusion = root_conclusion(stats::pnorm(dlme$score), settings$level, input)
  )
  new_test(fields, input)
}

look_integrated <- function(variables, weights, method, settings) {
  looks <- stats::setNames(rep(NA, ncol(variables)), colnames(variables))
  rejects <- function(results) vapply(results, function(x) isTRUE(x$p_value <= settings$level), NA)
  # Dummies are deterministic, and what differencing wipes out cannot be tested.
  tested <- takes_many_values(variables) &
    survives_differencing(variables, spatial_filter(variables, weights))
  group <- list(x = intercept_matrix(nrow(variables)), y = variables[, tested, drop = FALSE])
  looks[tested] <- if (method == "impulse") {
    !rejects(run_impulse(weights, group, settings$lambda, settings))
  } else {
    check_wave_memory(weights, settings$q)
    wald <- run_wald(weights, list(group), settings)
    waves <- run_lowfreq(weights, list(group), settings$q, settings$threads)
    lowfreq_p <- vapply(waves, function(found) found$p_value %||% NA_real_, 0)
    !rejects(wald) | hides_root(lowfreq_p, settings$level, weights, settings$q)
  }
  looks
}

survives_differencing <- function(x, differences) colSums(differences^2) > 1e-20 * colSums(x^2)

twostep_cointegration <- c(
  `no autocorrelation` = "cointegrated",
  stationary = "near cointegration",
  `unit root` = "not cointegrated",
  inconclusive = "inconclusive"
)

cointegrating_slopes <- function(input, settings) {
  input$weights$weight <- standardised_values(input$weights) %||% input$weights$weight
  input <- with_places(input)
  slopes <- colnames(input$x)[is_slope(input)]
  diagnose_slopes(input, usual_regression(input, settings$threads), slopes, settings)$slopes
}

cointegration_conclusion <- function(test, stationary, level, located) {
  if (test$p.value > level) {
    return(paste(
      "There is no evidence of cointegration, so OLS in levels may be spurious: take the slopes",
      "from fit_robust()."
    ))
  }
  if (isTRUE(test[["undecided"]])) {
    return(paste(
      "A plain unit root in the residuals is rejected, but by lowfreq_test() one with noise on top",
      "is not. So cointegration is not decided: take the slopes from fit_robust()."
    ))
  }
  if (nzchar(stationary)) {
    return(paste0(
      "A unit root is rejected for the residuals, but also for ",
      stationary,
      ". That is no evidence of cointegration: take the slopes from fit_robust()."
    ))
  }
  slopes <- test$slopes[!test$slopes$term %in% names(which(is.na(test$integrated))), ]
  weak <- slopes$term[!(slopes$p.value <= level) %in% TRUE]
  if (length(weak) > 0L || nrow(slopes) == 0L) {
    return(paste0(
      "A unit root in the residuals is rejected, but the robust slope is not established for ",
      enumerate(if (length(weak) > 0L) weak else "any variable with a unit root", 6L),
      ". Noise or a rough field does that to unrelated variables too: go by fit_robust()."
    ))
  }
  paste0(
    "A unit root in the residuals is rejected and the robust slopes hold, so the variables look ",
    "cointegrated. ",
    if (!located) {
      "With weights alone a smooth surface can do that too: give `coords` to confirm it. "
    },
    "Estimate the adjustment with fit_sadl()."
  )
}
