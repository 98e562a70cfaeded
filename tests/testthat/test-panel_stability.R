index <- c("unit", "time")

dense_transition <- function(fit, nb) {
  lags <- coef(fit)
  w <- dense_weights(nb)
  solve(dense_filter(w, lags[[1]]), lags[[2]] * diag(nrow(w)) + lags[[3]] * w)
}

test_that("the spectral radius is that of the dense transition matrix", {
  nearest <- nearest_nb(random_places(260), 4)
  maps <- list(lattice_nb(6), closed_classes_nb(), lattice_nb(15, "queen"), nearest)
  for (nb in maps) {
    for (lags in list(c(0.2, 0.3, 0.2), c(0.1, 0.7, -0.4), c(0.3, -0.6, 0.1))) {
      panel <- simulate_sdpd(nb, 8, lags[1], lags[2], lags[3], seed = 1)
      fit <- fit_sdpd(y ~ x, panel, nb, index)
      radius <- max(Mod(eigen(dense_transition(fit, nb), only.values = TRUE)$values))
      # Beyond 200 units the eigenvalues of W come from an iteration.
      expect_within(fit$spectral_radius, radius, if (length(nb) > 200) 1e-4 else 1e-7)
    }
  }
})

test_that("the radius has its delta-method standard error", {
  nb <- lattice_nb(6)
  fit <- fit_sdpd(y ~ x, simulate_sdpd(nb, 20, 0.1, 0.6, -0.3, seed = 1), nb, index)
  radius <- function(step) {
    fit$coefficients[1:3] <- fit$coefficients[1:3] + step
    max(Mod(eigen(dense_transition(fit, nb))$values))
  }
  gradient <- apply(diag(1e-6, 3), 1, function(step) radius(step) - radius(-step)) / 2e-6
  expect_within(fit$spectral_radius_se^2, gradient %*% vcov(fit)[1:3, 1:3] %*% gradient, 1e-6)
})

test_that("a sum below 1 does not make an explosive panel stable", {
  nb <- lattice_nb(7)
  panel <- simulate_sdpd(nb, 15, rho = 0, time_lag = 0.9, space_time_lag = -0.3, seed = 1)
  fit <- fit_sdpd(y ~ x, panel, nb, index)
  expect_within(fit$spectral_radius, 1.2, 0.01)
  expect_lt(fit$lag_sum, 0.8)
  expect_match(fit$conclusion, "is explosive")
  expect_message(effects <- spatial_effects(fit), class = "spatialroots_no_long_run")
  expect_equal(unique(effects$horizon), "short run")
  test <- panel_root_test(fit, nsim = 39, seed = 1)
  expect_equal(test$regime, "explosive")
  expect_equal(test$spectral_radius, fit$spectral_radius)
})

test_that("a panel splits into the part on the unit eigenvalues and the rest", {
  nb <- lattice_nb(5, "bishop")
  panel <- simulate_sdpd(nb, 12, 0.4, 0.4, 0.2, seed = 1)
  shuffled <- withr::with_seed(1, panel[sample(nrow(panel)), ])
  fit <- fit_sdpd(y ~ x, shuffled, nb, index)
  parts <- root_decompose(fit)
  spectrum <- eigen(dense_weights(nb))
  vectors <- spectrum$vectors
  projector <- Re(vectors %*% diag(abs(spectrum$values - 1) < 1e-9) %*% solve(vectors))
  later <- panel[panel$time > 0, ]
  expect_equal(unname(parts$unstable[rownames(later)]), c(projector %*% matrix(later$y, 25)))
  expect_equal(unname((parts$unstable + parts$stable)[rownames(later)]), later$y)
  expect_equal(dense_transition(fit, nb) %*% projector, parts$rho * projector)
  expect_match(printed(parts), "25 units")
})
