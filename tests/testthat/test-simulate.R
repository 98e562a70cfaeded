nb <- lattice_nb(7)
w <- dense_weights(nb)
noise <- simulate_integrated(nb, 0, seed = 1)$y
pseudo <- dense_pseudo_inverse(dense_filter(w, 1))

test_that("each generator solves its own equation", {
  data <- simulate_sarar(nb, 0.3, 1, beta = c(1, 2), seed = 1)
  expect_equal(drop(dense_filter(w, 0.3) %*% data$y), drop(1 + 2 * data$x + pseudo %*% noise))
  expect_equal(simulate_sem(nb, 0.9, beta = 0, seed = 1)$y, solve(dense_filter(w, 0.9), noise))
  expect_equal(
    simulate_sar(nb, 0, c(0, 3), x = cbind(own = 1:49), sigma = 2, seed = 1),
    data.frame(y = 3 * (1:49) + 2 * noise, own = 1:49)
  )
  expect_equal(simulate_unit_root(nb, seed = 1)$y, drop(pseudo %*% noise))
  expect_equal(simulate_integrated(nb, 2, seed = 1)$y, drop(pseudo %*% pseudo %*% noise))
  expect_equal(simulate_near_root(nb, 1000, seed = 1)$y, solve(dense_filter(w, 0.999), noise))
  equal <- (1 - diag(49)) / 48
  expect_equal(simulate_equal_weights(49, 0.9, seed = 1)$y, solve(dense_filter(equal, 0.9), noise))
  expect_equal(
    simulate_equal_weights(49, 1, seed = 1)$y,
    drop(dense_pseudo_inverse(dense_filter(equal, 1)) %*% noise)
  )
  expect_refusal(simulate_sar(nb, 1.1), "inadmissible")
})

test_that("the unconnected cell is the central one", {
  trend <- simulate_trend(nb, delta = 2, seed = 1)
  expect_identical(attr(trend, "unconnected"), 25L)
  w[25, ] <- 0
  expect_equal(trend$y, solve(dense_filter(w, 1), 2 + noise))
  system <- simulate_cointegrated(nb, "error_correction", adjustment = c(0.4, -0.1), seed = 1)
  expect_equal(drop(with(system, y - w %*% y - 0.4 * w %*% (x - y))), noise)
  second <- with(
    simulate_cointegrated(nb, alpha = 0.7, beta = 0.2, seed = 1),
    cbind(x + 0.2 * y, x + 0.7 * y)
  )
  expect_equal(second[, 1], drop(pseudo %*% noise))
  expect_equal(drop(with(system, x - w %*% x + 0.1 * w %*% (x - y))), second[, 2])
  expect_length(attr(simulate_unit_root(lattice_nb(6, "bishop"), "unconnected"), "unconnected"), 2)
})

test_that("innovations have variance 1 and the shape of their name", {
  draw <- function(kind) simulate_equal_weights(2e4, 0, innovations = kind, seed = 1)$y
  expect_gt(ks.test(draw("normal"), pnorm)$p.value, 0.001)
  expect_gt(ks.test(draw("heavy_tailed") * sqrt(5 / 3), pt, 5)$p.value, 0.001)
  expect_gt(ks.test(draw("skewed") + 1, pexp)$p.value, 0.001)
  spread <- 16^seq(0, 1, length.out = 2e4)
  expect_gt(ks.test(draw("heteroskedastic") / spread * sqrt(mean(spread^2)), pnorm)$p.value, 0.001)
})
