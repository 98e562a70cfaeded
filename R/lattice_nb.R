#' Neighbours on a board
#'
#' The neighbour list of a square or rectangular grid. Rook neighbours share an edge, bishop
#' neighbours share only a corner, and queen neighbours share either. A bishop board falls into two
#' components, like the two colours of a chessboard. On a hexagonal board every second column lies
#' half a cell lower, which gives an inner cell six neighbours.
#'
#' @param side The number of cells along each side, or two numbers: rows and columns.
#' @param type `"rook"`, `"queen"`, `"bishop"` or `"hexagonal"`.
#' @inheritParams diagnose_roots
#' @return An spdep `nb`. Cells are numbered down the columns, as in an R matrix, so
#'   `as.vector(m)` lines up with `lattice_nb(dim(m))`.
#' @examples
#' lattice_nb(3, "queen")[[5]]
#' twostep_test(as.vector(volcano), listw = lattice_nb(dim(volcano)))$verdict
#' @export
lattice_nb <- function(side, type = c("rook", "queen", "bishop", "hexagonal"), ...) {
  check_dots(...)
  type <- check_choice(type)
  side <- check_sides(if (!missing(side)) side)
  check_memory(60 * prod(side), "a board of that `side`")
  cells <- seq_len(prod(side))
  steps <- expand.grid(down = -1:1, across = -1:1)
  reach <- abs(steps$down) + abs(steps$across)
  steps <- steps[reach %in% switch(type, rook = 1L, bishop = 2L, 1:2), ]
  row <- outer(steps$down, (cells - 1L) %% side[1L], `+`)
  column <- outer(steps$across, (cells - 1L) %/% side[1L], `+`)
  inside <- row >= 0L & row < side[1L] & column >= 0L & column < side[2L]
  if (type == "hexagonal") {
    lowered <- (cells - 1L) %/% side[1L] %% 2L == 1L
    inside <- inside & (steps$across == 0L | outer(steps$down, ifelse(lowered, -1L, 1L), `!=`))
  }
  owner <- structure(col(row)[inside], levels = as.character(cells), class = "factor")
  nb <- unname(split((row + side[1L] * column + 1L)[inside], owner))
  nb[lengths(nb) == 0L] <- list(0L)
  structure(nb, class = "nb", region.id = as.character(cells), sym = TRUE)
}

check_sides <- function(side) {
  if (!is.numeric(side) || !length(side) %in% 1:2) {
    refuse_argument("side", "one or two whole numbers", side)
  }
  side <- rep_len(vapply(side, check_count, 1L, name = "side"), 2L)
  if (prod(side) < 2 || prod(side) > 2e8) {
    refuse(
      if (prod(side) < 2) "bad_argument" else "too_large",
      "`side` gives a board of ",
      count_of(prod(side), "cell"),
      ", which is too small or too large. Use 2 to 200 million."
    )
  }
  side
}
