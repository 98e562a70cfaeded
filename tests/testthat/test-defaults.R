# Each default is right where it once was wrong, and the earlier choice is an argument away.

nb <- lattice_nb(10)
w <- dense_weights(nb)
spread <- function(rho, x = rnorm(100)) drop(solve(dense_filter(w, rho), x))
misses <- function(ends, truth) ends[[1]] > truth || ends[[2]] < truth

test_that("nothing calls a unit root under noise stationary", {
  withr::local_seed(1)
  root <- dense_pseudo_inverse(dense_filter(w, 1))
  said <- replicate(80, {
    y <- drop(root %*% rnorm(100)) + rnorm(100)
    steps <- twostep_test(y, listw = nb)
    wald <- root_wald_test(y, listw = nb, nsim = 39)
    c(
      paper = wald$p.value <= 0.05,
      wald = grepl("^A unit root is rejected", wald$conclusion),
      steps = grepl("and a unit root is rejected", steps$conclusion),
      report = diagnose_roots(y, listw = nb, nsim = 39)$table$verdict[1] == "stationary",
      order = isTRUE(integration_order(y, listw = nb, nsim = 39)$order == 0)
    )
  })
  expect_gt(mean(said["paper", ]), 0.25)
  apply(said[-1, ], 1, expect_seldom)
  expect_identical(integration_order(spread(0.3), listw = nb, seed = 1)$order, 0L)
})

test_that("Boston's distances are not decided, in every place that says so", {
  boston <- load_data("boston", "spData")
  run <- function(test, ...) test(log(DIS) ~ 1, boston$boston.c, boston$boston.soi, ...)
  report <- run(diagnose_roots, seed = 1)
  expect_identical(report$table$verdict[1], "not decided")
  expect_match(printed(report), "not one with noise on top.*noise may hide a root")
  for (result in list(run(twostep_test), run(root_wald_test, seed = 1))) {
    expect_match(printed(result), "stationarity is not decided")
  }
  expect_match(printed(run(integration_order, seed = 1)), "order is 0 or 1, and not decided")
  expect_identical(run(integration_order, method = "wald", seed = 1)$order, 0L)
})

test_that("stationary data on many components have order 0", {
  withr::local_seed(1)
  pieces <- small_components()
  inverse <- solve(dense_filter(dense_weights(pieces), 0.9))
  orders <- replicate(10, {
    integration_order(drop(inverse %*% rnorm(length(pieces))), listw = pieces, nsim = 39)$order
  })
  expect_identical(orders, rep(0L, 10))
})

test_that("spurious_check() answers from the robust fit, beside the error model's inflation", {
  data <- withr::with_seed(1, data.frame(expand.grid(a = 1:10, b = 1:10), x = spread(0.99)))
  data$y <- withr::with_seed(2, spread(0.99))
  check <- spurious_check(y ~ x, data, nb, coords = c("a", "b"))
  answer <- c("term", "estimate", "std.error", "p.value")
  expect_equal(tidy(check)[answer], tidy(fit_robust(y ~ x, data, nb, c("a", "b")))[answer])
  expect_equal(check$table$ols, unname(coef(lm(y ~ x, data))))
  paper <- spurious_check(y ~ x, data, nb, method = "error_model")$table
  expect_equal(check$table$inflation, paper$ols_t / paper$statistic)
})

test_that("the combined model's intervals invert the likelihood ratio of dense code", {
  data <- withr::with_seed(1, data.frame(x = rnorm(100), u = spread(0.85)))
  data$y <- spread(0.5, 1 + 2 * data$x + data$u)
  fit <- fit_sarar(y ~ x, data, nb)
  values <- sort(Re(eigen(w, only.values = TRUE)$values))[-100]
  likelihood <- function(rho, lambda) {
    filter <- dense_filter(w, lambda)
    left <- lm.fit(filter %*% cbind(1, data$x), filter %*% dense_filter(w, rho) %*% data$y)
    sum(log((1 - rho * values) * (1 - lambda * values))) - 99 / 2 * log(sum(left$residuals^2))
  }
  best <- function(f) optimize(f, c(-0.5, 0.99999), maximum = TRUE, tol = 1e-8)$objective
  of_rho <- function(rho) best(function(lambda) likelihood(rho, lambda))
  of_lambda <- function(lambda) best(function(rho) likelihood(rho, lambda))
  ends <- confint(fit, level = 0.9)
  heights <- c(sapply(ends["rho", ], of_rho), of_lambda(ends["lambda", 1]))
  expect_within(2 * (best(of_rho) - heights), rep(qchisq(0.9, 1), 3), 0.01)
  expect_match(printed(fit), "inverts a likelihood ratio")
  expect_identical(fit_sarar(y ~ x, data, nb, vcov = "robust")$method, "gs2sls")
})

test_that("next to the root, intervals hold the intercept and the effects, and Hausman is silent", {
  withr::local_seed(1)
  direct <- mean(diag(solve(dense_filter(w, 0.999))))
  wrong <- replicate(100, {
    x <- rnorm(100)
    fit <- function(method, y) suppressWarnings(method(y ~ x, data.frame(x, y), nb))
    combined <- fit(fit_sarar, spread(0.5, 1 + x + spread(0.9999)))
    effects <- spatial_effects(fit(fit_sar, spread(0.999, 1 + x + rnorm(100))))
    c(
      misses(confint(combined)["(Intercept)", ], 1),
      misses(effects[1, c("conf.low", "conf.high")], direct),
      misses(effects[3, c("conf.low", "conf.high")], 1000),
      isTRUE(summary(fit(fit_sem, x + spread(0.9999)))$hausman$p.value <= 0.05),
      fit(fit_sadl, spread(0.9, 1 + x - 0.5 * w %*% x + rnorm(100)))$rho >= 1
    )
  })
  apply(wrong, 1, expect_seldom)
})

test_that("far from the root, the intervals of effects are nearly the delta method's", {
  data <- simulate_sar(lattice_nb(30), 0.3, seed = 1)
  for (method in list(fit_sar, fit_sem, fit_sadl)) {
    effects <- spatial_effects(method(y ~ x, data, lattice_nb(30)), level = 0.9)[c(1, 3), ]
    expect_within(effects$conf.high - effects$conf.low, 2 * qnorm(0.95) * effects$std.error, 0.05)
  }
})

test_that("a drifting intercept is no drift in rho, and a grid's mean is no root", {
  withr::local_seed(1)
  places <- expand.grid(east = 1:10, north = 1:10)
  expect_seldom(replicate(100, {
    x <- rnorm(100)
    y <- spread(0.5, 2 + places$north / 4 + x + rnorm(100))
    stability_test(y ~ x, listw = nb, coords = places)$p.value <= 0.05
  }))
  grid <- simulate_unilateral(20, 0.3, 0.3, seed = 1)
  for (method in c("ls", "gauss_newton", "m")) {
    lags <- function(grid) coef(fit_unilateral(grid, method))[1:2]
    expect_within(lags(grid + 10), lags(grid), 1e-5)
  }
})

test_that("neither a common shock nor noise makes a panel's walks look stationary", {
  withr::local_seed(1)
  noise <- function() matrix(rnorm(25 * 25), 25)
  walks <- function(steps = noise()) apply(steps, 2, cumsum)
  rejects <- function(test, y, x) {
    panel <- data.frame(unit = rep(1:25, each = 25), time = 1:25, y = c(y), x = c(x))
    found <- suppressWarnings(test(y ~ x, panel, lattice_nb(5), c("unit", "time"), nsim = 39))
    found$p.value <= 0.05
  }
  wrong <- replicate(80, {
    c(
      rejects(panel_root_test, walks(noise() + rnorm(25)), noise()),
      rejects(panel_cointegration_test, walks() + noise() / 2, walks()),
      rejects(panel_cointegration_test, walks(noise() + rnorm(25) %o% runif(25, 0, 2)), walks())
    )
  })
  apply(wrong, 1, expect_seldom)
})
