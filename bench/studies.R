# The two-step paper's tables against the same draws in R.

boards <- list()
for (type in c("bishop", "queen")) {
  for (side in c(5, 10, 15, 20)) {
    boards[[paste(type, side)]] <- lattice_nb(side, type)
  }
}
designs <- c("regression", "variable", "cointegration")
cells <- do.call(
  rbind,
  lapply(designs, function(design) {
    grid <- as.data.frame(study_twostep(design, boards, nsim = 1))
    grid[setdiff(c("rho_e", "rho_x", "alpha", "beta"), names(grid))] <- NA
    grid[c("design", "map", "rho_e", "rho_x", "alpha", "beta")]
  })
)

# A function that turns a matrix of noise into draws, by one sparse factorisation.
sparse_process <- function(w, nb, rho) {
  if (rho == 0) {
    return(identity)
  }
  degree <- lengths(nb)
  groups <- Matrix::fac2sparse(spdep::n.comp.nb(nb)$comp.id)
  anchors <- (rho == 1) * !duplicated(spdep::n.comp.nb(nb)$comp.id)
  factor <- Matrix::Cholesky(Matrix::forceSymmetric(
    Matrix::Diagonal(x = degree + anchors) - rho * degree * w
  ))
  project <- function(x, along) {
    along <- Matrix::t(groups) * along
    x - as.matrix(along %*% (Matrix::crossprod(along, x) / Matrix::colSums(along^2)))
  }
  solve <- function(x) as.matrix(Matrix::solve(factor, degree * x))
  if (rho == 1) function(x) project(solve(project(x, degree)), 1) else solve
}

# The regressors and the response of `draws` draws, each a matrix with a column per draw.
draw_cell <- function(cell, w, draws) {
  noise <- function() matrix(rnorm(nrow(w) * draws), nrow(w))
  process <- function(rho) sparse_process(w, boards[[cell$map]], rho)
  if (cell$design == "cointegration") {
    root <- process(1)(noise())
    white <- noise()
    return(list(cell$alpha * root - cell$beta * white, white - root))
  }
  persistent <- if (cell$design == "regression") process(cell$rho_x)
  c(
    if (!is.null(persistent)) list(persistent(noise()), persistent(noise()), noise(), noise()),
    list(process(cell$rho_e)(noise()))
  )
}

# Gram-Schmidt on all draws at once.
lm_rate <- function(columns, w) {
  for (done in seq_len(length(columns) - 1L)) {
    x <- columns[[done]]
    squares <- colSums(x * x)
    for (later in (done + 1L):length(columns)) {
      columns[[later]] <- columns[[later]] -
        x * rep(colSums(x * columns[[later]]) / squares, each = nrow(x))
    }
  }
  e <- columns[[length(columns)]]
  mean(
    (nrow(e) * colSums(e * as.matrix(w %*% e)) / colSums(e * e))^2 / sum(w * (w + Matrix::t(w))) >
      3.84
  )
}

sparse_weights <- lapply(boards, function(nb) {
  Matrix::sparseMatrix(
    rep(seq_along(nb), lengths(nb)),
    unlist(nb),
    x = rep(1 / lengths(nb), lengths(nb))
  )
})

vectorised_cell <- function(cell, draws) {
  w <- sparse_weights[[cell$map]]
  columns <- draw_cell(cell, w, draws)
  centre <- function(x) {
    if (cell$design == "cointegration") x else x - rep(colMeans(x), each = nrow(x))
  }
  c(
    lm_rate(lapply(columns, centre), w),
    lm_rate(lapply(columns, function(x) x - as.matrix(w %*% x)), w)
  )
}

looped_cell <- function(cell, draws) {
  w <- sparse_weights[[cell$map]]
  listw <- spdep::nb2listw(boards[[cell$map]])
  columns <- draw_cell(cell, w, draws)
  seconds(function() {
    for (draw in seq_len(draws)) {
      levels <- as.data.frame(
        lapply(rev(columns), function(x) x[, draw]),
        col.names = letters[seq_along(columns)]
      )
      differences <- as.data.frame(as.matrix(levels) - as.matrix(w %*% as.matrix(levels)))
      spdep::lm.LMtests(lm(a ~ ., levels), listw)
      spdep::lm.LMtests(lm(a ~ ., differences), listw)
    }
  })
}

ours <- seconds(function() {
  for (design in designs) {
    study_twostep(design, boards, seed = 1)
  }
})
rows <- split(cells, seq_len(nrow(cells)))
# R runs a tenth of the draws, and its time is scaled up.
vectorised <- 10 *
  seconds(function() {
    for (cell in rows) {
      vectorised_cell(cell, 1000L)
    }
  })
report_speedup(
  "Tables 1-3, 272 cells of 10,000 draws; vectorised R on sparse matrices",
  c(ours, vectorised),
  10
)
sampled <- rows[seq(1L, length(rows), by = 5L)]
looped <- mean(vapply(sampled, looped_cell, 0, 8L)) / 8
report_speedup(
  "The same, per draw; a loop over `lm` and `lm.LMtests`",
  c(ours / (1e4 * length(rows)), looped),
  100
)

peaks <- vapply(
  c(1e5, 1e7),
  function(nsim) {
    in_new_process(
      NULL,
      bquote(study_twostep("variable", lattice_nb(10), rho_e = 1, nsim = .(nsim)))
    )[2L]
  },
  0
)
report(
  "Memory of a study at 100,000 and 10,000,000 draws",
  sprintf("%.3f and %.3f GB", peaks[1L], peaks[2L]),
  "no growth",
  peaks[2L] < peaks[1L] + 0.05
)
