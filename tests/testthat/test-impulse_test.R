test_that("impulses on a line match equations 112 and 113 of the survey", {
  lambda <- 0.45
  root <- (1 / lambda - sqrt(lambda^-2 - 4)) / 2
  impulses <- spatial_impulse(lattice_nb(c(201, 1)), lambda)
  expect_identical(attr(impulses, "unit"), "101")
  expect_within(impulses$response[1:30], root^(0:29) / (lambda * (1 / root - root)), 1e-9)
  variance <- (1 + root^2) / (lambda^2 * (1 - root^2) * (1 / root - root)^2)
  expect_within(sum(attr(impulses, "responses")^2), variance, 1e-9)
  expect_plots(impulses)
})

test_that("impulses follow the direction of asymmetric links", {
  nb <- closed_classes_nb()
  impulses <- spatial_impulse(nb, 0.3, unit = 7)
  column <- solve(dense_filter(dense_weights(nb, FALSE), 0.3))[, 7]
  expect_within(attr(impulses, "responses"), column, 1e-12, relative = FALSE)
  expect_equal(sum(impulses$units), sum(column > 1e-14))
  expect_refusal(spatial_impulse(nb, 0.4), "inadmissible")
})

test_that("the default root is 1 / k on lattices, and our formula elsewhere", {
  root <- function(nb) spatial_impulse(nb)$lambda[1]
  lattices <- list(
    lattice_nb(c(9, 1)),
    lattice_nb(c(5, 8)),
    lattice_nb(6, "queen"),
    lattice_nb(6, "bishop")
  )
  expect_equal(vapply(lattices, root, 0), 1 / c(2, 4, 8, 4))
  nb <- reference_case("boston")$nb
  largest <- eigen(dense_weights(nb, FALSE), only.values = TRUE)$values[1]
  expect_within(root(nb), cos(pi / (sqrt(506) + 1)) / largest, 1e-10)
})

test_that("the test holds its size and rejects stationary data", {
  skip_unless_slow()
  withr::local_seed(1)
  for (nb in simulation_maps()) {
    binary <- dense_weights(nb, FALSE)
    root <- spatial_impulse(nb)$lambda[1]
    rejects <- function(y) impulse_test(5 + y, listw = nb, nsim = 19)$p.value <= 0.05
    expect_rate(apply(dense_draws(binary, root, 400), 2, rejects), 0.05)
    expect_gt(mean(apply(dense_draws(binary, root / 4, 20), 2, rejects)), 0.7)
  }
})

test_that("each end of the interval leaves the estimate in a tail of its draws", {
  nb <- lattice_nb(8)
  w <- dense_weights(nb, FALSE)
  y <- withr::with_seed(1, drop(dense_draws(w, 0.15, 1)))
  test <- impulse_test(y, listw = nb, nsim = 399, level = 0.1, seed = 1, conf.int = TRUE)
  expect_equal(attr(test$conf.int, "conf.level"), 0.9)
  expect_equal(test$p.value, impulse_test(y, listw = nb, nsim = 399, seed = 1)$p.value)
  # Fresh dense draws at each end; the quantile behind an end has a standard error of 0.011.
  values <- eigen(w, only.values = TRUE)$values
  slope_at_estimate <- function(draws) {
    e <- qr.resid(
      qr(dense_filter(w, test$estimate) %*% rep(1, 64)),
      dense_filter(w, test$estimate) %*% draws
    )
    u <- solve(dense_filter(w, test$estimate), e)
    64 * colSums(e * w %*% u) / colSums(e^2) - sum(values / (1 - test$estimate * values))
  }
  withr::local_seed(2)
  above <- vapply(
    test$conf.int,
    function(end) mean(slope_at_estimate(dense_draws(w, end, 4000)) > 0),
    0
  )
  expect_within(above, c(0.05, 0.95), 0.04, relative = FALSE)
  expect_refusal(impulse_test(y, listw = nb, nsim = 19, conf.int = TRUE), "bad_argument", "nsim")
})

test_that("a hexagonal board links the cells one step apart, and has the root 1 / 6", {
  for (side in list(c(5, 6), c(4, 7), c(1, 4))) {
    cells <- expand.grid(row = seq_len(side[1]), column = seq_len(side[2]))
    centres <- cbind(cells$row + (cells$column %% 2 == 0) / 2, cells$column * sqrt(3) / 2)
    touching <- unname(abs(as.matrix(dist(centres)) - 1) < 1e-9)
    expect_equal(dense_weights(lattice_nb(side, "hexagonal"), FALSE), touching + 0)
  }
  expect_equal(spatial_impulse(lattice_nb(c(5, 6), "hexagonal"))$lambda[1], 1 / 6)
})
