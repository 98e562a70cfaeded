index <- c("unit", "time")
board <- lattice_nb(4)

walks <- function(seed, lambda = 0.5, periods = 15) {
  walk <- function(seed) {
    simulate_sdpd(board, periods, lambda, 1, -lambda, beta = NULL, effect_sd = 0, seed = seed)
  }
  transform(walk(2 * seed), x = walk(2 * seed + 1)$y)
}

test_on <- function(panel, ..., formula = y ~ x, nsim = 19, seed = 1) {
  panel_cointegration_test(formula, panel, board, index, ..., nsim = nsim, seed = seed, threads = 1)
}

dickey_fuller <- function(e, lags) {
  changes <- embed(diff(e), lags + 1)
  data <- list(y = changes[, 1], x = cbind(e[(lags + 1):(length(e) - 1)], changes[, -1]))
  coef(summary(lm(y ~ x - 1, data)))[1, "t value"]
}

test_that("the statistic is the mean t value from lm()", {
  panel <- walks(1)
  panel$lag.x <- c(dense_weights(board) %*% matrix(panel$x, 16))
  later <- panel[panel$time > 0, ]
  compare <- function(test, formula, lags) {
    ols <- lm(formula, later)
    units <- apply(matrix(residuals(ols), 16), 1, dickey_fuller, lags)
    expect_within(test$unit_statistics, units, 1e-8)
    expect_within(test$statistic, mean(units), 1e-9)
    expect_equal(test$coefficients, coef(ols)[names(test$coefficients)])
  }
  compare(test_on(panel, effects = "individual", lags = 0), y ~ x + unit, 0)
  chosen <- test_on(panel)
  compare(chosen, y ~ x + unit + factor(time), chosen$lags)
  compare(
    test_on(panel, effects = "twoways", durbin = TRUE, trend = TRUE, lags = 2),
    y ~ x + lag.x + unit * time + factor(time),
    2
  )
})

test_that("the draws follow those of dense code, at the dense estimate of lambda", {
  panel <- walks(1, 0.8)
  test <- test_on(panel, effects = "individual", lags = 0, errors = "normal", nsim = 1999)
  w <- dense_weights(board)
  later <- lapply(panel[panel$time > 0, c("y", "x")], matrix, 16)
  changes <- lapply(later, function(values) c(values[, -1] - values[, -15]))
  steps <- matrix(lm.fit(cbind(changes$x), changes$y)$residuals, 16)
  likelihood <- function(lambda) {
    c(determinant(dense_filter(w, lambda))$modulus) -
      8 * log(sum((dense_filter(w, lambda) %*% steps)^2))
  }
  lambda <- optimize(likelihood, c(-1, 1), maximum = TRUE, tol = 1e-10)$maximum
  expect_within(test$estimate, lambda, 1e-6)
  withr::local_seed(1)
  x <- later$x - rowMeans(later$x)
  dense <- replicate(2000, {
    u <- dense_draws(w, lambda, 15) %*% upper.tri(diag(15), diag = TRUE)
    e <- u - rowMeans(u) - x * sum(x * u) / sum(x^2)
    past <- e[, -15]
    slopes <- rowSums(past * (e[, -1] - past)) / rowSums(past^2)
    mean(slopes * sqrt(13 * rowSums(past^2) / rowSums((e[, -1] - (1 + slopes) * past)^2)))
  })
  expect_gt(ks.test(test$draws, dense)$p.value, 0.001)
})

test_that("the size holds under weak and strong dependence", {
  skip_unless_slow()
  for (errors in c("normal", "wild")) {
    for (lambda in c(0.2, 0.95)) {
      p <- vapply(
        1:300,
        function(i) test_on(walks(i, lambda), errors = errors, seed = i)$p.value,
        0
      )
      expect_rate(p <= 0.05, 0.05)
    }
  }
})

test_that("cointegration is found, whatever the scale, the row order or the threads", {
  panel <- walks(1, periods = 30)
  panel$y <- panel$x + simulate_sdpd(board, 30, seed = 9)$y
  for (errors in c("normal", "wild")) {
    test <- test_on(panel, errors = errors, nsim = 199)
    expect_lte(test$p.value, 0.01)
    other <- transform(panel, x = 1e8 * x, y = y - 3 * x + 1e4)[rev(seq_len(nrow(panel))), ]
    again <- panel_cointegration_test(
      y ~ x,
      other,
      board,
      index,
      errors = errors,
      nsim = 199,
      seed = 1
    )
    expect_equal(again[c("statistic", "draws")], test[c("statistic", "draws")])
  }
  expect_match(printed(test), "16 units.*Critical values.*fit_robust")
  expect_plots(test)
  expect_match(test_on(panel, formula = y ~ 1)$method, "unit roots in time")
  expect_true(is.na(test_on(panel, formula = y ~ x + as.numeric(unit))$coefficients[[2]]))
})

test_that("what cannot be tested is refused", {
  panel <- walks(1)
  expect_refusal(test_on(panel, lags = 6), "too_few_rows", "fewer `lags`")
  expect_refusal(test_on(panel, lags = -1), "bad_argument", "lags")
  expect_refusal(test_on(panel, nsim = 5), "bad_argument", "nsim")
  expect_refusal(test_on(transform(panel, y = 2 * x)), "perfect_fit")
  expect_refusal(test_on(panel, formula = y ~ 1, durbin = TRUE), "bad_argument", "durbin")
  panel[panel$unit == "3", c("x", "y")] <- 1
  expect_refusal(test_on(panel, effects = "individual"), "perfect_fit", "unit 3")
})
