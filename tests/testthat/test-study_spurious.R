test_that("several regressors agree with lm() on dense draws", {
  nb <- lattice_nb(6)
  w <- dense_weights(nb)
  study <- study_spurious(
    nb,
    rho = 0.9,
    rho_x = c(0.99, 0),
    differenced_intercept = FALSE,
    seed = 1
  )
  withr::local_seed(1)
  difference <- dense_filter(w, 1)
  covariance <- solve(crossprod(dense_filter(w, 0.9)))
  trial <- function() {
    y <- dense_draws(w, 0.9, 1)
    x <- cbind(1, dense_draws(w, 0.99, 1), rnorm(36))
    fit <- summary(lm(y ~ x[, -1]))
    changes <- coef(summary(lm(difference %*% y ~ difference %*% x[, -1] - 1)))
    ols <- solve(crossprod(x), t(x))
    ols <- ols %*% covariance %*% t(ols)
    gls <- solve(t(x) %*% solve(covariance, x))
    c(
      rejection_x1 = coef(fit)[2, 4] < 0.05,
      rejection_x2 = coef(fit)[3, 4] < 0.05,
      mse_x2 = coef(fit)[3, 1]^2,
      rejection_f = fit$fstatistic[[1]] > qf(0.95, 2, 33),
      r_squared = fit$r.squared,
      rejection_differenced = changes[1, 4] < 0.05,
      efficiency = sum(gls * crossprod(x)) / sum(ols * crossprod(x)),
      efficiency_slope = gls[2, 2] / ols[2, 2]
    )
  }
  dense <- replicate(600, trial())
  errors <- sqrt(apply(dense, 1, var) / 600 + unlist(study[paste0(rownames(dense), "_se")])^2)
  expect_lt(max(abs(unlist(study[rownames(dense)]) - rowMeans(dense)) / errors), 4)
})

test_that("one regressor at rho is the plain study, and white noise is exact", {
  for (design in c("autoregressive", "trend", "equal_weights")) {
    plain <- study_spurious(lattice_nb(5), design, c(0, 1), nsim = 200, seed = 1)
    wider <- study_spurious(lattice_nb(5), design, c(0, 1), nsim = 200, seed = 1, rho_x = NA)
    expect_equal(as.list(wider)[names(plain)], as.list(plain)[names(plain)])
    expect_equal(wider$rejection_f, wider$rejection)
    expect_equal(c(wider$efficiency[1], wider$efficiency_slope[1]), c(1, 1))
    expect_equal(is.na(wider$efficiency[2]), design != "trend")
  }
  expect_refusal(study_spurious(lattice_nb(5), rho_x = 2), "bad_argument", "rho_x")
  expect_refusal(study_spurious(lattice_nb(2), rho_x = 1:3 / 4), "too_few_rows")
})

test_that("the error correction design agrees with fit_sadl() on the generator's data", {
  nb <- lattice_nb(8)
  study <- study_spurious(nb, "error_correction", adjustment = c(0.4, -0.1), nsim = 500, seed = 1)
  w <- dense_weights(nb)
  w[attr(simulate_trend(nb, seed = 1), "unconnected"), ] <- 0
  trial <- function(seed) {
    data <- simulate_cointegrated(nb, "error_correction", adjustment = c(0.4, -0.1), seed = seed)
    gap <- w %*% (data$x - data$y)
    qmle <- long_run(quietly(fit_sadl(y ~ x, data, w, method = "qmle")))$estimate
    c(-lm.fit(gap, data$y - w %*% data$y)$coefficients, coef(lm(y ~ x, data))[2], qmle[3:2])
  }
  errors <- vapply(1:80, trial, numeric(4)) - c(-0.4, 1)
  rows <- study[study$method != "iv", ]
  expect_equal(rows$term, rep(c("adjustment", "long_run"), 2))
  expect_lt(
    max(abs(rows$bias - rowMeans(errors)) / sqrt(rows$bias_se^2 + apply(errors, 1, var) / 80)),
    4
  )
  expect_plots(study)
  expect_refusal(study_spurious(nb, "error_correction", rho = 1), "bad_argument", "rho")
  expect_refusal(
    study_spurious(nb, "error_correction", adjustment = 0:1),
    "bad_argument",
    "at least"
  )
})

test_that("the Wald study with a redrawn uniform regressor follows dense code", {
  w <- dense_weights(lattice_nb(4))
  study <- study_wald(lattice_nb(4), x = "uniform", nsim = 4000, seed = 1)
  withr::local_seed(1)
  dense <- apply(dense_draws(w, 1, 400), 2, function(y) dense_ml(y, cbind(1, runif(16)), w)$rho)
  expect_gt(ks.test(attr(study, "draws"), dense)$p.value, 0.001)
  expect_within(study$critical, vapply(study$rho, dense_wald, 0, w = w), 1e-8)
})
