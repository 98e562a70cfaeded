#' Simulate the lag, error and combined models
#'
#' Draws \eqn{y = \rho W y + X \beta + u} with \eqn{u = \lambda W u + \epsilon}. At a coefficient of
#' 1 on row-standardised weights, the Moore-Penrose inverse of \eqn{I - W} takes the place of the
#' inverse, as in Lauridsen and Kosfeld (2004).
#'
#' @param rho The lag coefficient, up to 1.
#' @param lambda The error coefficient, up to 1.
#' @param beta The intercept, then a slope for each regressor.
#' @param x A matrix or data frame of regressors. By default they are standard normal, and named
#'   `x` if there is one, or else `x1`, `x2` and so on.
#' @param sigma The standard deviation of the innovations.
#' @param listw2 The weights of the errors; by default, `listw`.
#' @param process The process of the errors, with its coefficients named as in [fit_sem()].
#' @param theta The coefficient of a moving average, which adds \eqn{\theta W \epsilon} to the
#'   innovations. `simulate_sem()` takes it with `process = "sarma"`.
#' @inheritParams fit_sar
#' @inheritParams study_twostep
#' @return A data frame with `y` and the regressors, a row per unit in the order of `listw`.
#' @seealso [simulate_unit_root()], [simulate_cointegrated()]
#' @examples
#' board <- lattice_nb(20)
#' data <- simulate_sem(board, lambda = 0.99, beta = c(1, 2), seed = 1)
#' fit_sem(y ~ x, data, board)
#' data <- simulate_sem(board, 0.9, process = "sarma", theta = -0.5, seed = 1)
#' fit_sem(y ~ x, data, board, process = "sarma")
#' @export
simulate_sar <- function(
  listw,
  rho = 0.5,
  beta = c(1, 1),
  x = NULL,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  simulate_sarar(listw, rho, 0, beta, x, sigma, innovations, seed)
}

#' @rdname simulate_sar
#' @export
simulate_sem <- function(
  listw,
  lambda = 0.5,
  beta = c(1, 1),
  x = NULL,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  process = c("sar", "sma", "sarma"),
  theta = NULL,
  ...
) {
  check_dots(...)
  process <- check_choice(process)
  if (process != "sarma" && !is.null(theta)) {
    refuse_unused("theta", "it is for `process = \"sarma\"`")
  }
  theta <- switch(process, sar = 0, sma = check_number(lambda), sarma = check_number(theta))
  lambda <- if (process == "sma") 0 else lambda
  simulate_sarar(listw, 0, lambda, beta, x, sigma, innovations, seed, theta = theta)
}

#' @rdname simulate_sar
#' @export
simulate_sarar <- function(
  listw,
  rho = 0.5,
  lambda = 0.5,
  beta = c(1, 1),
  x = NULL,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  listw2 = NULL,
  theta = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw, "neighbours")
  second <- if (is.null(listw2)) weights else prepare_map(listw2, "neighbours")
  if (second$n != weights$n) {
    refuse_sizes(second, weights$n, "listw2")
  }
  seed <- resolve_seed(seed)
  design <- simulated_design(x, beta, weights$n, seed)
  shocks <- draw_innovations(weights$n, sigma, innovations, seed)
  if (!is.null(theta) && check_number(theta, -1e50, 1e50) != 0) {
    shocks <- spatial_filter(shocks, second, -theta)
  }
  errors <- autoregress(shocks, second, check_number(lambda))
  data.frame(
    y = autoregress(design$mean + errors, weights, check_number(rho)),
    design$x,
    check.names = FALSE
  )
}

draw_innovations <- function(n, sigma, innovations, seed, columns = 1L, purpose = "innovations") {
  noise <- run_core(
    "innovations",
    n = n,
    columns = columns,
    innovations = check_choice(innovations, innovation_kinds),
    seed = resolve_seed(seed),
    purpose = purpose,
    threads = 1L
  )
  check_number(sigma, 0, 1e50) * noise
}

autoregress <- function(x, weights, rho, order = 1L) {
  drop(run_core("autoregress", weights = weights, x = x, rho = rho, order = order))
}

simulated_design <- function(x, beta, n, seed) {
  slopes <- check_numbers(beta, -1e50, 1e50)[-1L]
  x <- if (is.null(x)) {
    draw_innovations(n, 1, "normal", seed, length(slopes), "regressors")
  } else {
    check_regressors(x, n)
  }
  if (ncol(x) != length(slopes)) {
    refuse_argument("beta", paste("an intercept and", count_of(ncol(x), "slope")), beta)
  }
  colnames(x) <- colnames(x) %||% (if (ncol(x) == 1L) "x" else sprintf("x%d", seq_len(ncol(x))))
  list(x = x, mean = beta[1L] + drop(x %*% slopes))
}

check_regressors <- function(x, n) {
  input <- prepare_values(x, na.action = stats::na.fail)
  if (nrow(input$y) != n) {
    refuse(
      "size_mismatch",
      "`x` has ",
      count_of(nrow(input$y), "row"),
      " where ",
      n,
      " are needed."
    )
  }
  structure(input$y, dimnames = list(NULL, colnames(x)))
}
