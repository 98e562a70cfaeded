test_that("the estimate maximises the dense restricted likelihood, on both paths", {
  withr::local_seed(1)
  for (nb in list(lattice_nb(8, "bishop"), closed_classes_nb())) {
    w <- dense_weights(nb)
    x <- rnorm(nrow(w))
    y <- x + dense_draws(w, 0.8, 1)[, 1]
    parts <- svd(dense_filter(w, 1))
    span <- qr(cbind(parts$v[, parts$d < 1e-9], 1, x))
    contrasts <- qr.Q(span, complete = TRUE)[, -seq_len(span$rank)]
    likelihood <- function(rho) {
      root <- chol(tcrossprod(crossprod(contrasts, solve(dense_filter(w, rho)))))
      -sum(log(diag(root))) -
        ncol(root) / 2 * log(sum(backsolve(root, crossprod(contrasts, y), transpose = TRUE)^2))
    }
    best <- optimize(likelihood, c(0, 0.999), maximum = TRUE, tol = 1e-9)
    for (limit in c(0, 200)) {
      withr::local_options(spatialroots.small_limit = limit)
      result <- root_interval(y ~ x, listw = nb, nsim = 199, seed = 1)
      expect_within(result$estimate, best$maximum, 1e-6)
      expect_within(result$statistic, 2 * (best$objective - likelihood(1 - 1e-7)), 1e-4)
      expect_true(result$conf.int[1] < best$maximum && best$maximum < result$conf.int[2])
    }
  }
})

test_that("smooth data give an estimate and an upper end of exactly 1", {
  result <- root_interval(
    as.vector(volcano[seq(1, 61, 3), seq(1, 61, 3)]),
    listw = lattice_nb(21),
    seed = 1
  )
  expect_identical(c(result$estimate[[1]], result$conf.int[2]), c(1, 1))
  expect_lt(result$conf.int[1], 1)
  expect_match(printed(result), "includes the unit root")
  expect_refusal(
    root_interval(sin(1:9), listw = lattice_nb(3), level = 0.05),
    "bad_argument",
    "confidence"
  )
})

test_that("the interval covers", {
  skip_unless_slow()
  withr::local_seed(1)
  nb <- reference_case("columbus")$nb
  # The limit at 1 differs from these draws only by a constant, which the method ignores.
  for (rho in c(0.5, 0.9, 0.99, 1)) {
    hits <- apply(dense_draws(dense_weights(nb), min(rho, 1 - 1e-8), 400), 2, function(y) {
      ends <- root_interval(y, listw = nb, nsim = 99)$conf.int
      ends[1] <= rho && rho <= ends[2]
    })
    expect_rate(hits, 0.95)
  }
})
