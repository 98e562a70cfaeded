#' Simulate unit roots and their relatives
#'
#' The processes of section 3 of Baltagi and Shu (2024), on row-standardised weights.
#'
#' * `simulate_unit_root()` draws \eqn{y = W y + \epsilon}, which has no solution as it stands.
#'   `"pseudo_inverse"` uses the Moore-Penrose inverse of \eqn{I - W}. `"unconnected"` is
#'   Fingleton's way: a central cell loses its own links, and starts the process as the first
#'   period starts a random walk. Every further closed class of the map gets such a cell too.
#' * `simulate_integrated()` draws SI(d), by applying the pseudo-inverse `order` times.
#' * `simulate_near_root()` draws the near unit root of Lee and Yu, \eqn{\rho = 1 - 1 / \psi}.
#' * `simulate_trend()` draws \eqn{y = \delta + \rho W y + \epsilon} of Mur and Trívez, with the
#'   unconnected cell. The constant then grows into a trend with distance from that cell.
#' * `simulate_equal_weights()` draws an autoregression in which each of `n` units is a neighbour
#'   of every other. It needs no matrix.
#'
#' @inheritParams simulate_sar
#' @param listw The map, as in [diagnose_roots()].
#' @param method How to solve for the unit root; see Details.
#' @param order The order of integration.
#' @param psi The reciprocal of the distance from the root.
#' @param rho The coefficient, up to 1.
#' @param delta The constant.
#' @param n The number of units.
#' @return A data frame with the column `y`. With unconnected cells, their row numbers are in the
#'   attribute `unconnected`.
#' @references
#' The papers named here are as reviewed in Baltagi, B. H. and Shu, J. (2024). A survey of spatial
#' unit roots. *Mathematics* 12, 1052, sections 2 and 3.
#' @examples
#' board <- lattice_nb(40)
#' image(matrix(simulate_unit_root(board, seed = 1)$y, 40))
#' integration_order(y ~ 1, simulate_integrated(lattice_nb(12), 2, seed = 1), lattice_nb(12))$order
#' @export
simulate_unit_root <- function(
  listw,
  method = c("pseudo_inverse", "unconnected"),
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  if (check_choice(method) == "unconnected") {
    return(simulate_trend(listw, 0, 1, sigma, innovations, seed))
  }
  simulate_integrated(listw, 1L, sigma, innovations, seed)
}

#' @rdname simulate_unit_root
#' @export
simulate_integrated <- function(
  listw,
  order = 1,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw)
  noise <- draw_innovations(weights$n, sigma, innovations, seed)
  data.frame(y = autoregress(noise, weights, 1, check_count(order, 0L, 10L)))
}

#' @rdname simulate_unit_root
#' @export
simulate_near_root <- function(
  listw,
  psi = 100,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  weights <- prepare_map(listw)
  noise <- draw_innovations(weights$n, sigma, innovations, seed)
  data.frame(y = autoregress(noise, weights, 1 - 1 / check_number(psi, 1, 1e12)))
}

#' @rdname simulate_unit_root
#' @export
simulate_trend <- function(
  listw,
  delta = 1,
  rho = 1,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  weights <- with_unconnected_cells(prepare_map(listw))
  noise <- check_number(delta, -1e50, 1e50) + draw_innovations(weights$n, sigma, innovations, seed)
  structure(
    data.frame(y = autoregress(noise, weights, check_number(rho, upper = 1))),
    unconnected = weights$unconnected
  )
}

#' @rdname simulate_unit_root
#' @export
simulate_equal_weights <- function(
  n,
  rho = 0.5,
  sigma = 1,
  innovations = "normal",
  seed = NULL,
  ...
) {
  check_dots(...)
  noise <- draw_innovations(
    check_count(if (!missing(n)) n, 2L, name = "n"),
    sigma,
    innovations,
    seed
  )
  data.frame(y = autoregress(noise, NULL, check_number(rho)))
}

with_unconnected_cells <- function(weights) {
  weights$unconnected <- run_core("unconnected_cells", weights = weights, threads = 1L)
  keep_links(weights, !weights$from %in% weights$unconnected)
}
