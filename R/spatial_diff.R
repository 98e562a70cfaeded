#' Spatial differences
#'
#' Computes \eqn{(I - W)^d x}: each value less the average of its neighbours, `order` times. A
#' variable with a spatial unit root is stationary after one difference.
#'
#' An island has no neighbours to subtract, so it keeps its value. A row with a missing value is
#' taken out of the map for all columns, and comes back as `NA`.
#'
#' @param x A numeric vector, matrix or data frame, with one row per unit.
#' @param order The number of differences, \eqn{d}.
#' @inheritParams diagnose_roots
#' @return An object of the same shape as `x`.
#' @examples
#' board <- lattice_nb(3)
#' spatial_diff(1:9, board)
#' spatial_diff(cbind(a = 1:9, b = (1:9)^2), board, order = 2)
#' @export
spatial_diff <- function(
  x,
  listw,
  order = 1,
  id = NULL,
  na.action = na.exclude,
  zero.policy = TRUE,
  ...
) {
  check_dots(...)
  order <- check_count(order, lower = 0L, upper = 100L)
  input <- prepare_values(x, weights_or_contiguity(listw, x), id, na.action, zero.policy)
  in_shape_of(spatial_filter(input$y, input$weights, order = order), x, input)
}

# (I - rho W)^order x, or W x for rho = NULL, in the shape of x. A column may hold several periods.
spatial_filter <- function(x, weights, rho = 1, order = 1L) {
  maps <- if (NROW(x) == weights$n) x else matrix(x, weights$n)
  x[] <- run_core("filter", weights = weights, x = maps, rho = rho, order = order, threads = 1L)
  x
}

spatial_lag <- function(x, weights) spatial_filter(x, weights, rho = NULL)
