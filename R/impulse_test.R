#' The unit root test of Beenstock, Feldman and Felsenstein
#'
#' Here the weights are not standardised, so the edges of the map keep \eqn{I - \lambda^* W}
#' invertible at the unit root \eqn{\lambda^*}, the value at which impulses stop dying out. The test
#' simulates at \eqn{\lambda^*} and rejects when the maximum likelihood coefficient is small.
#'
#' `z ~ 1` tests one variable. `y ~ x` tests the null of no cointegration: \eqn{y} and each
#' regressor are simulated independently, and the coefficient is that of the OLS residuals. The
#' intercept and dummies (regressors with two values) are held fixed, and stay in the likelihood,
#' which makes the test exact whatever the mean.
#'
#' On a line or a board of [lattice_nb()], \eqn{\lambda^*} is one over the number of neighbours of
#' an inner cell. For other maps the source gives no formula. The default is then our own:
#' \eqn{\cos(\pi / (\sqrt{n} + 1))} over the largest eigenvalue of W, which on a square rook board
#' is exactly 1/4.
#'
#' The source uses the simulated estimates for an interval too; the construction here is ours. It
#' holds the coefficients under which the estimate lies in neither tail of its own draws. For
#' `y ~ x` it is the coefficient of the errors, with all regressors held fixed. Each tail has half
#' of `level`, so the interval may include a \eqn{\lambda^*} that the one-sided test rejects. It can
#' reach beyond \eqn{\lambda^*}, up to where \eqn{I - \lambda W} is singular.
#'
#' @inheritParams diagnose_roots
#' @param listw The map. An `nb` gives binary weights; a `listw` or a matrix is used as given.
#' @param lambda The unit root \eqn{\lambda^*}; see Details for the default.
#' @param conf.int Add an interval of confidence `1 - level`, as `conf.int`? It takes about 15 times
#'   as long as the test.
#' @return An `htest` (see [test_methods]) whose `statistic` and `estimate` are the coefficient,
#'   with \eqn{\lambda^*} in `null.value`. It rejects below the `critical` values.
#' @references
#' Beenstock, M., Feldman, D. and Felsenstein, D. (2012). Testing for unit roots and cointegration
#' in spatial cross-section data. *Spatial Economic Analysis* 7, 203-222, as reviewed in Baltagi and
#' Shu (2024), section 5.3.
#' @seealso [spatial_impulse()]
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' impulse_test(HOVAL ~ 1, COL.OLD, COL.nb, seed = 1, conf.int = TRUE)
#' @export
impulse_test <- function(
  formula,
  data,
  listw,
  lambda = NULL,
  nsim = 999,
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  conf.int = FALSE,
  ...
) {
  check_dots(...)
  if (!is.null(lambda)) {
    lambda <- check_number(lambda, lower = 0)
  }
  settings <- wald_settings(nsim, "normal", level, seed, threads)
  if (check_flag(conf.int)) {
    check_draws(nsim, level / 2)
    settings$confidence <- 1 - level
  }
  input <- read_input(environment(), standardise = "never")
  impulse_test_of(input, lambda, settings)
}

takes_many_values <- function(x) {
  vapply(seq_len(ncol(x)), function(j) length(unique(x[, j])) > 2L, NA)
}

run_impulse <- function(weights, group, lambda, settings) {
  wandering <- takes_many_values(group$x)
  run_core(
    "impulse_test",
    weights = weights,
    y = group$y,
    fixed = group$x[, !wandering, drop = FALSE],
    wandering = group$x[, wandering, drop = FALSE],
    root = lambda %||% lattice_root(weights),
    confidence = settings$confidence,
    nsim = settings$nsim,
    seed = settings$seed,
    threads = settings$threads
  )
}

impulse_test_of <- function(input, lambda, settings) {
  result <- run_impulse(input$weights, residual_group(input), lambda, settings)[[1L]]
  fields <- list(
    statistic = c(lambda = result$estimate),
    p.value = result$p_value,
    estimate = c(lambda = result$estimate),
    null.value = c(lambda = result$root),
    alternative = "less",
    critical = critical_draws(result$draws, settings$nsim),
    draws = result$draws,
    method = "Spatial impulse test of a unit root",
    conclusion = paste0(
      "The unit root is at lambda = ",
      format(result$root, digits = 4L),
      ". ",
      root_conclusion(result$p_value, settings$level, input)
    )
  )
  if (!is.null(result$interval)) {
    fields$conf.int <- structure(result$interval, conf.level = settings$confidence)
  }
  new_test(c(fields, settings[c("nsim", "level", "seed")]), input)
}

# 1 / k on a line or a board, which are known by their corners and edges. NULL on other maps.
lattice_root <- function(weights) {
  if (!weights$symmetric || any(weights$weight != weights$weight[1L])) {
    return(NULL)
  }
  degrees <- tabulate(weights$from, weights$n)
  found <- sort(unique(degrees))
  shape <- paste(
    c(found, "corners", sum(degrees == found[1L]), "in", weights$components),
    collapse = " "
  )
  lattices <- c(
    "1 2 corners 2 in 1",
    "2 3 4 corners 4 in 1",
    "3 5 8 corners 4 in 1",
    "1 2 4 corners 4 in 2"
  )
  if (shape %in% lattices || is_hexagonal_board(weights, degrees)) {
    1 / (max(degrees) * weights$weight[1L])
  }
}

# Irregular maps can have the same numbers of neighbours, so the links themselves are compared. The
# first cell's second neighbour starts the second column.
is_hexagonal_board <- function(weights, degrees) {
  rows <- weights$to[2L] - 1L
  if (max(degrees) != 6L || degrees[1L] != 2L || weights$n %% rows != 0L) {
    return(FALSE)
  }
  board <- lattice_nb(c(rows, weights$n %/% rows), "hexagonal")
  identical(lengths(board), degrees) && all(unlist(board) == weights$to)
}
