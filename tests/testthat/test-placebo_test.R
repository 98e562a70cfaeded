test_that("the real t is the usual one, and the result follows from the draws", {
  skip_if_not_installed("sandwich")
  map <- proving_map("carolina")
  data <- data.frame(
    y = walk_on(map, 1),
    x = walk_on(map, 2),
    z = walk_on(map, 3),
    g = 1:100 %% 9,
    w = 1:100
  )
  run <- function(...) {
    placebo_test(
      y ~ z + x,
      data,
      map$nb,
      map$xy,
      term = "x",
      weights = w,
      cluster = g,
      seed = 1,
      ...
    )
  }
  result <- run(threads = 1)
  peer <- lm(y ~ z + x, data, weights = w)
  expect_within(
    result$statistic,
    coef(peer)[["x"]] / sqrt(sandwich::vcovCL(peer, ~g)["x", "x"]),
    1e-9
  )
  expect_equal(result$p.value, (1 + sum(abs(result$draws) >= abs(result$statistic))) / 1000)
  expect_gt(result$significant, 0.2)
  expect_identical(run(threads = 2), result)
  expect_true(endsWith(printed(result), result$conclusion))
  expect_plots(result)
})

test_that("a true relation beats its placebos, also for dummies and instruments", {
  map <- proving_map("board")
  withr::local_seed(1)
  data <- data.frame(z = walk_on(map, 1) + rnorm(400), treated = as.double(walk_on(map, 2) > 0.5))
  data <- transform(data, x = z + rnorm(400), u = walk_on(map, 3) / 5 + rnorm(400))
  p_value <- function(formula) {
    placebo_test(formula, data, map$nb, map$xy, nsim = 199, seed = 1)$p.value
  }
  expect_lte(p_value(I(u + 2 * treated) ~ treated), 0.01)
  expect_lte(p_value(I(u + x) ~ 1 | x ~ z), 0.01)
  reduced <- placebo_test(I(u + x) ~ z, data, map$nb, nsim = 19, seed = 1)
  second <- placebo_test(I(u + x) ~ 1 | x ~ z, data, map$nb, nsim = 19, seed = 1)
  expect_within(second$statistic, reduced$statistic, 1e-9)
  expect_refusal(placebo_test(u ~ z + I(2 * z), data, map$nb, term = "I(2 * z)"), "not_identified")
})

test_that("the p-value keeps its size on walks and on treated regions", {
  skip_unless_slow()
  map <- proving_map("carolina")
  for (cut in c(FALSE, TRUE)) {
    rejected <- vapply(
      1:300,
      function(seed) {
        data <- data.frame(y = walk_on(map, seed), x = walk_on(map, -seed))
        data$x <- if (cut) as.double(data$x > 0) else data$x
        placebo_test(y ~ x, data, map$nb, map$xy, nsim = 99, seed = seed)$p.value <= 0.05
      },
      NA
    )
    expect_rate(rejected, 0.05)
  }
})

test_that("the size holds when both variables are skewed", {
  skip_unless_slow()
  withr::local_seed(1)
  places <- random_places(100)
  root <- t(chol(2 - as.matrix(dist(places))))
  skewed <- function() exp(as.vector(scale(root %*% rnorm(100))) + rnorm(100) / 2)
  p_values <- replicate(600, {
    placebo_test(y ~ x, data.frame(y = skewed(), x = skewed()), coords = places, nsim = 99)$p.value
  })
  expect_lte(mean(p_values <= 0.05), 0.08)
})
