#' Simulate cointegrated variables
#'
#' * `"twostep"` is the system of Lauridsen and Kosfeld (2003, equations 2.6 and 2.7):
#'   \eqn{x + \beta y} has a unit root and \eqn{x + \alpha y} is white noise. With `alpha = 0`, x is
#'   white noise and there is no cointegration.
#' * `"error_correction"` is Fingleton's (Baltagi and Shu 2024, equation 13):
#'   \eqn{y = W y + c W (x - y) + e_1} and \eqn{x = W x + d W (x - y) + e_2}, with the unconnected
#'   cell of [simulate_unit_root()]. The gap \eqn{x - y} has the coefficient \eqn{1 + d - c}.
#'
#' @inheritParams simulate_unit_root
#' @param system The system; see Details.
#' @param alpha,beta The coefficients of `"twostep"`. They must differ.
#' @param adjustment The coefficients c and d of `"error_correction"`.
#' @return A data frame with the columns `y` and `x`.
#' @inherit twostep_test references
#' @examples
#' board <- lattice_nb(20)
#' data <- simulate_cointegrated(board, seed = 1)
#' cointegration_test(y ~ x, data, board, seed = 1)
#' @export
simulate_cointegrated <- function(
  listw,
  system = c("twostep", "error_correction"),
  alpha = 1,
  beta = 0,
  adjustment = c(0.25, -0.25),
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  system <- check_choice(system)
  unused <- intersect(
    names(match.call()),
    if (system == "twostep") "adjustment" else c("alpha", "beta")
  )
  for (name in unused) {
    refuse_unused(name, "it belongs to the other `system`")
  }
  weights <- prepare_map(listw)
  noise <- draw_innovations(weights$n, sigma, innovations, seed, 2L)
  if (system == "twostep") {
    cointegration_grid(check_number(alpha), check_number(beta))
    root <- autoregress(noise[, 1L], weights, 1)
    return(
      data.frame(y = noise[, 2L] - root, x = alpha * root - beta * noise[, 2L]) / (alpha - beta)
    )
  }
  if (length(check_numbers(adjustment)) != 2L) {
    refuse_argument("adjustment", "two numbers", adjustment)
  }
  weights <- with_unconnected_cells(weights)
  gap <- autoregress(noise[, 2L] - noise[, 1L], weights, 1 + diff(adjustment))
  y <- autoregress(adjustment[1L] * spatial_lag(gap, weights) + noise[, 1L], weights, 1)
  structure(data.frame(y = y, x = y + gap), unconnected = weights$unconnected)
}
