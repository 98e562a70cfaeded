nb <- lattice_nb(10)
w <- dense_weights(nb)
bounds <- function(table) unname(as.matrix(table[c("conf.low", "conf.high")]))
dynamic_fit <- function(lags, seed, beta = 1) {
  panel <- simulate_sdpd(nb, 10, lags[1], lags[2], lags[3], beta = beta, seed = seed)
  fit_sdpd(y ~ x, panel, nb, c("unit", "time"))
}
long_effects <- function(fit, ...) {
  effects <- suppressMessages(spatial_effects(fit, ...))
  effects[effects$horizon == "long run", ]
}

test_that("a long-run total effect has Fieller's interval and the test of its slope", {
  fit <- dynamic_fit(c(0.3, 0.5, 0.05), seed = 1, beta = 0.1)
  sides <- rbind(c(0, 0, 0, 1), c(-1, -1, -1, 0))
  ratio <- drop(sides %*% coef(fit)) + 0:1
  bounded <- vapply(
    c(0.5, 0.8, 0.95),
    function(level) {
      form <- ratio %o% ratio - qnorm((1 + level) / 2)^2 * sides %*% vcov(fit) %*% t(sides)
      roots <- sort(Re(polyroot(c(form[1, 1], -2 * form[1, 2], form[2, 2]))))
      # The other branch of an unbounded set belongs to explosive processes.
      fieller <- if (form[2, 2] > 0) roots else c(roots[2], Inf)
      total <- long_effects(fit, level = level)[3, ]
      expect_equal(drop(bounds(total)), fieller, tolerance = 1e-5)
      expect_equal(total$statistic, tidy(fit)$statistic[4], tolerance = 1e-5)
      form[2, 2] > 0
    },
    NA
  )
  expect_setequal(bounded, c(TRUE, FALSE))
})

test_that("the intervals of effects are their range over the confidence ellipsoid", {
  fit <- fit_sar(y ~ x, simulate_sar(nb, 0.4, seed = 1), nb, durbin = TRUE)
  expect_null(fit$near_root)
  roots <- Re(eigen(w, only.values = TRUE)$values)
  normal <- withr::with_seed(1, matrix(rnorm(6e4), 3))
  sphere <- qnorm(0.975) * sweep(normal, 2, sqrt(colSums(normal^2)), "/")
  surface <- coef(fit)[-2] + t(chol(vcov(fit)[-2, -2])) %*% sphere
  effects <- apply(surface, 2, function(theta) {
    direct <- mean((theta[2] + theta[3] * roots) / (1 - theta[1] * roots))
    total <- (theta[2] + theta[3]) / (1 - theta[1])
    c(direct, total - direct, total)
  })
  dense <- t(apply(effects, 1, range))
  # The direct effect is interpolated between three values of rho.
  expect_lt(max(abs(bounds(spatial_effects(fit)) - dense) / (dense[, 2] - dense[, 1])), 0.02)
})

test_that("next to the root, a p-value and an interval never contradict each other", {
  withr::local_seed(1)
  found <- replicate(40, {
    x <- rnorm(100)
    mean <- 1 + runif(1, 0, 0.5) * x - runif(1, 0, 0.2) * w %*% x
    y <- drop(solve(dense_filter(w, 1 - 10^runif(1, -4, -1.3)), mean + rnorm(100)))
    fit <- fit_sadl(y ~ x, data.frame(x, y), nb)
    effects <- spatial_effects(fit)
    multiplier <- long_run(fit)[2, ]
    expect_equal(bounds(multiplier), bounds(effects[3, ]))
    expect_equal(multiplier$p.value, effects$p.value[3])
    expect_equal(spatial_effects(fit, level = 0.8)$p.value, effects$p.value)
    expect_equal(effects$p.value < 0.05, effects$conf.low > 0 | effects$conf.high < 0)
    effects$p.value[3] < 0.05
  })
  expect_setequal(found, c(TRUE, FALSE))
})

test_that("a clear slope has clear effects, however near the root is", {
  for (rho in c(0.9, 0.99, 0.9999)) {
    data <- simulate_sar(nb, rho, seed = 1)
    effects <- spatial_effects(fit_sar(y ~ x, data, nb))
    expect_lt(max(effects$p.value), 0.01)
    expect_gt(min(effects$conf.low), 0)
  }
})

test_that("long-run effects are covered next to either root of a dynamic panel", {
  for (lags in list(c(0.3, 0.6, 0.07), c(-0.3, 0.6, -0.07))) {
    spread <- solve((1 - lags[2]) * diag(100) - (lags[1] + lags[3]) * w)
    truth <- c(
      mean(diag(spread)),
      mean(rowSums(spread)) - mean(diag(spread)),
      mean(rowSums(spread))
    )
    missed <- lapply(1:100, function(seed) {
      effects <- long_effects(dynamic_fit(lags, seed))
      if (nrow(effects) > 0) effects$conf.low > truth | effects$conf.high < truth
    })
    missed <- do.call(rbind, missed)
    expect_gt(nrow(missed), 50)
    apply(missed, 2, expect_seldom)
  }
})

test_that("a multiplier is unbounded both ways if rho may lie on either side of 1", {
  halved <- w / 2
  y <- withr::with_seed(1, solve(dense_filter(halved, 1), 1 + seq_len(100) %% 3 + rnorm(100)))
  data <- data.frame(y, x = seq_len(100) %% 3)
  expect_warning(fit <- fit_sadl(y ~ x, data, halved), "not row-standardised")
  expect_equal(findInterval(1, confint(fit)[1, ]), 1)
  expect_equal(drop(bounds(long_run(fit)[2, ])), c(-Inf, Inf))
})
