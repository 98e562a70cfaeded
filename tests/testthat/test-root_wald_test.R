# With 99 draws the test is still exact at 5%, so each replication is cheap.
rejections <- function(draws, nb, ...) {
  apply(draws, 2, function(y) root_wald_test(y, listw = nb, nsim = 99, ...)$p.value <= 0.05)
}

test_that("critical values are the reference's, within simulation error", {
  reference <- na.omit(read_fixture("root-tests.csv"))
  for (row in seq_len(nrow(reference))) {
    case <- reference_case(reference$case[row])
    result <- root_wald_test(case$formula, case$data, case$nb, nsim = 19999, seed = 1)
    expect_named(result$critical, c("10%", "5%", "1%"))
    # The two 5% points differ by a standard error of 0.0027 in probability.
    beyond <- mean(null_sample(result) > reference$wald_critical_5[row])
    expect_within(beyond, 0.05, 3.5 * 0.0027, relative = FALSE)
    expect_within(result$critical[["5%"]], quantile(null_sample(result), 0.95), 0.005)
  }
})

test_that("the estimate and the statistic are those of dense code next to the root", {
  withr::local_seed(1)
  for (nb in list(lattice_nb(15, "bishop"), closed_classes_nb(), small_components(30))) {
    w <- dense_weights(nb)
    for (rho in c(-0.7, 0.9, 1 - 1e-6)) {
      x <- rnorm(nrow(w))
      y <- x + dense_draws(w, rho, 1)[, 1]
      result <- root_wald_test(y ~ x, listw = nb, nsim = 19)
      expect_within(1 - result$estimate, 1 - dense_ml(y, cbind(1, x), w)$rho, 1e-4)
      expect_within(result$statistic, dense_wald(w, result$estimate), 1e-6)
    }
  }
})

test_that("the size is 5% on queen, bishop and nearest-neighbour maps", {
  skip_unless_slow()
  withr::local_seed(1)
  for (nb in list(lattice_nb(10, "queen"), lattice_nb(10, "bishop"), closed_classes_nb())) {
    expect_rate(rejections(dense_draws(dense_weights(nb), 1, 1000), nb), 0.05)
  }
})

test_that("wild draws keep the size under heteroskedasticity", {
  skip_unless_slow()
  withr::local_seed(1)
  nb <- lattice_nb(12, "queen")
  draws <- dense_draws(dense_weights(nb), 1, 1000, sd = 16^(rep(0:11, each = 12) / 11))
  expect_rate(rejections(draws, nb, errors = "wild"), 0.05)
})

test_that("data next to the root are not called stationary on a nearest-neighbour graph", {
  withr::local_seed(1)
  nb <- closed_classes_nb()
  expect_gt(root_wald_test(rnorm(150), listw = nb)$unit_eigenvalues, 2)
  expect_false(any(rejections(dense_draws(dense_weights(nb), 1 - 1e-6, 50), nb)))
})

test_that("a map that drains into an island has no unit eigenvalue and still has the right size", {
  withr::local_seed(1)
  nb <- lattice_nb(7)
  nb[[25]] <- 0L
  expect_equal(quietly(root_wald_test(rnorm(49), listw = nb))$unit_eigenvalues, 0)
  expect_rate(quietly(rejections(dense_draws(dense_weights(nb), 1, 400), nb)), 0.05)
})

test_that("the result says when the levels of many components take the power away", {
  nb <- small_components()
  data <- simulate_near_root(nb, 10, seed = 1)
  expect_match(root_wald_test(y ~ 1, data, nb, seed = 1)$conclusion, "levels of their own")
  expect_identical(diagnose_roots(y ~ 1, data, nb, seed = 1)$table$verdict[1], "stationary")
  expect_lt(root_interval(y ~ 1, data, nb, nsim = 99, seed = 1)$conf.int[2], 1)
})

test_that("too few draws for a level give NA or a refusal", {
  case <- small_case()
  result <- root_wald_test(y ~ x, case$data, case$nb, nsim = 19)
  expect_identical(is.na(result$critical), c(`10%` = FALSE, `5%` = FALSE, `1%` = TRUE))
  expect_refusal(root_wald_test(y ~ x, case$data, case$nb, nsim = 5), "bad_argument", "19 draws")
})

test_that("on a large map the recycled draws have the law of full ones, on any number of threads", {
  skip_unless_slow()
  withr::local_options(spatialroots.cache = FALSE)
  nb <- lattice_nb(100)
  data <- simulate_sem(nb, 0.9, seed = 1)
  draws <- function(...) root_wald_test(y ~ x, data, nb, ...)$draws
  recycled <- draws(seed = 1, threads = 2)
  expect_identical(draws(seed = 1, threads = 1), recycled)
  # So few draws are always full ones.
  full <- c(draws(nsim = 399, seed = 2), draws(nsim = 399, seed = 3))
  expect_gt(stats::ks.test(recycled, full)$p.value, 0.001)
})

test_that("`durbin` controls for lags as if they were columns, in the two-step test too", {
  case <- small_case()
  data <- transform(case$data, wx = drop(case$w %*% x), wz = drop(case$w %*% z))
  for (pair in list(list(TRUE, y ~ x + z + wx + wz), list(~z, y ~ x + z + wz))) {
    own <- root_wald_test(y ~ x + z, data, case$nb, 99, seed = 1, durbin = pair[[1]])
    typed <- root_wald_test(pair[[2]], data, case$nb, 99, seed = 1)
    shared <- c("statistic", "p.value", "critical")
    expect_equal(own[shared], typed[shared])
    expect_match(printed(own), "given the lags of (x and )?z")
    for (lag in c(FALSE, TRUE)) {
      expect_equal(
        tidy(twostep_test(y ~ x + z, data, case$nb, lag = lag, durbin = pair[[1]])),
        tidy(twostep_test(pair[[2]], data, case$nb, lag = lag))
      )
    }
  }
  expect_refusal(twostep_test(y ~ x, data, case$nb, durbin = ~z), "bad_argument", "durbin")
})
