#' Surfaces of rho
#'
#' The surfaces in the experiments of López, Angulo and Mur. The paper leaves out the constants of
#' H3 to H8 and of its dome, and misprints H2, H3 and H6, so the definitions are ours. Each
#' coordinate is first mapped onto 1 to \eqn{L = \sqrt{n}}, as on a board; \eqn{u} and \eqn{v} are
#' those coordinates less their midpoint.
#'
#' | `surface` | rho |
#' |---|---|
#' | `"H0"` | 0.5 |
#' | `"H1"` | uniform on (0, 1), drawn afresh each time |
#' | `"H2"` | 0.2 in the lower half, 0.8 in the upper |
#' | `"H3"` | 0.8 within \eqn{L / 3} of the middle along both axes, else 0.2 |
#' | `"H4"` | \eqn{0.5 c_2 / L} |
#' | `"H5"` | \eqn{\exp(-(u^2 + v^2) / 2)} |
#' | `"H6"` | \eqn{0.5 + 0.5 v \exp(-(u^2 + v^2) / 2)} |
#' | `"H7"` | \eqn{(1 + \sin(u^2 v^2 / 2)) / 2} |
#' | `"H8"` | \eqn{(1 + \sin(u^2 / 2) \sin(v^2 / 2)) / 2} |
#' | `"dome"` | \eqn{0.5 \exp(-2 (u^2 + v^2) / (L - 1)^2)}, of its Figure 1 |
#' | `"uniform"` | uniform on (-0.5, 0.5), drawn once, also of Figure 1 |
#'
#' @param surface The name of the surface.
#' @param coords A two-column matrix or data frame.
#' @inheritParams diagnose_roots
#' @return A value for each row of `coords`.
#' @inherit fit_varying references
#' @examples
#' image(matrix(rho_surface("H3", expand.grid(1:20, 1:20)), 20))
#' @export
rho_surface <- function(surface, coords, seed = NULL, ...) {
  check_dots(...)
  surface <- check_choice(if (!missing(surface)) surface, surface_names, "surface")
  board <- board_coordinates(prepare_place(coords, distances = FALSE)$coords)
  side <- sqrt(nrow(board))
  u <- board[, 1L] - (side + 1) / 2
  v <- board[, 2L] - (side + 1) / 2
  uniform <- function() {
    stats::pnorm(drop(draw_innovations(length(u), 1, "normal", seed, purpose = "surface")))
  }
  switch(
    surface,
    H0 = rep(0.5, length(u)),
    H1 = uniform(),
    H2 = ifelse(board[, 2L] <= side / 2, 0.2, 0.8),
    H3 = ifelse(pmax(abs(u), abs(v)) <= side / 3, 0.8, 0.2),
    H4 = 0.5 * board[, 2L] / side,
    H5 = exp(-(u^2 + v^2) / 2),
    H6 = 0.5 + 0.5 * v * exp(-(u^2 + v^2) / 2),
    H7 = (1 + sin(u^2 * v^2 / 2)) / 2,
    H8 = (1 + sin(u^2 / 2) * sin(v^2 / 2)) / 2,
    dome = 0.5 * exp(-2 * (u^2 + v^2) / (side - 1)^2),
    uniform = uniform() - 0.5
  )
}

surface_names <- c(paste0("H", 0:8), "dome", "uniform")

board_coordinates <- function(coords) {
  apply(unname(coords), 2L, function(x) {
    check_varies(x, "coords")
    1 + (x - min(x)) * (sqrt(length(x)) - 1) / diff(range(x))
  })
}
