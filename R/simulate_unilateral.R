#' Simulate and study autoregressions on a grid
#'
#' `simulate_unilateral()` draws the model of [fit_unilateral()], taking the process to be zero
#' outside the grid. `study_unilateral()` measures the accuracy of its estimators. Inside the stable
#' region the RMSE falls like `1 / side`. At a corner of the region, such as `alpha = beta = 1`, it
#' falls like `1 / side^1.5`.
#'
#' @inheritParams simulate_sar
#' @inheritParams study_estimators
#' @param side The number of cells along a side. The generator also takes rows and columns, and the
#'   study takes several sides.
#' @param alpha,beta,gamma The coefficients of the cell above, the cell to the left and the one
#'   between them. Leaving `gamma` out gives the product form, and 0 the triangular one. The study
#'   takes every combination.
#' @param methods The estimators; by default, all that fit the form.
#' @return A matrix; or a data frame with `bias`, `rmse`, `coverage` and `failed` for each cell and
#'   `term` (see [spatialroots_studies]).
#' @inherit fit_sar references
#' @examples
#' image(simulate_unilateral(60, 1, 1, seed = 1))
#' study <- study_unilateral(c(10, 20, 40), alpha = 1, beta = 1, nsim = 100, seed = 1)
#' subset(study, term == "alpha", c(side, method, rmse, coverage))
#' @export
simulate_unilateral <- function(
  side,
  alpha = 0.5,
  beta = 0.5,
  gamma = NULL,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  side <- check_sides(if (!missing(side)) side)
  noise <- matrix(draw_innovations(prod(side), sigma, innovations, seed), side[1L])
  grid <- run_core(
    "unilateral_grid",
    noise = noise,
    alpha = check_number(alpha),
    beta = check_number(beta),
    gamma = check_number(gamma %||% (-alpha * beta), name = "gamma"),
    threads = 1L
  )
  check_not_exploded(grid)
  grid
}
