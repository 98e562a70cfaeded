#' Simulate a lag model with a rho for each unit
#'
#' Draws \eqn{y = \mathrm{diag}(\rho) W y + X \beta + \epsilon}{y = diag(rho) W y + X beta + e}.
#'
#' @inheritParams simulate_sar
#' @param rho One value for each unit, such as a surface from [rho_surface()].
#' @inherit simulate_sar return
#' @examples
#' board <- lattice_nb(20)
#' cells <- expand.grid(c1 = 1:20, c2 = 1:20)
#' data <- simulate_varying(board, rho_surface("H4", cells), seed = 1)
#' plot(fit_varying(y ~ x, data, board, cells, "linear"))
#' @export
simulate_varying <- function(
  listw,
  rho,
  beta = c(1, 1),
  x = NULL,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw, "neighbours")
  if (missing(rho) || length(check_numbers(rho)) != weights$n) {
    refuse_argument(
      "rho",
      paste("one number for each of the", weights$n, "units"),
      if (!missing(rho)) rho
    )
  }
  seed <- resolve_seed(seed)
  design <- simulated_design(x, beta, weights$n, seed)
  y <- reduced_form(
    design$mean + draw_innovations(weights$n, sigma, innovations, seed),
    as.double(rho),
    weights
  )
  data.frame(y = y, design$x, check.names = FALSE)
}
