combined_data <- function(w, rho, lambda, m = w, slope = 1, seed = 1) {
  withr::local_seed(seed)
  x <- rnorm(nrow(w))
  errors <- solve(dense_filter(m, lambda), rnorm(nrow(w)))
  data.frame(x = x, y = solve(dense_filter(w, rho), 1 + slope * x + errors))
}

# The concentrated log-likelihood, as a function of the logarithms of the two gaps.
dense_combined <- function(data, w, m = w) {
  values <- lapply(list(w, m), function(each) eigen(each, only.values = TRUE)$values)
  z <- cbind(1, data$x, data$y, w %*% data$y)
  lags <- m %*% z
  function(log_gaps) {
    at <- 1 - exp(log_gaps)
    b <- z - at[2] * lags
    e <- .lm.fit(b[, 1:2], b[, 3] - at[1] * b[, 4], tol = 1e-14)$residuals
    jacobian <- sum(log(Mod(1 - at[1] * values[[1]])), log(Mod(1 - at[2] * values[[2]])))
    jacobian - length(e) / 2 * (log(2 * pi * mean(e^2)) + 1)
  }
}

dense_peak <- function(likelihood) {
  grid <- as.matrix(expand.grid(rep(list(seq(-12, 0.6, by = 0.3)), 2)))
  heights <- apply(grid, 1, likelihood)
  climb <- function(side) {
    start <- grid[side, ][which.max(heights[side]), ]
    optim(start, likelihood, control = list(fnscale = -1, reltol = 1e-15))
  }
  peaks <- list(climb(grid[, 1] < grid[, 2]), climb(grid[, 1] >= grid[, 2]))
  peaks[[which.max(vapply(peaks, `[[`, 0, "value"))]]
}

# From the mean and the precision of y, with no use of the model's structure.
dense_combined_covariance <- function(fit, x, w, m = w) {
  a <- dense_filter(w, fit$rho)
  b <- dense_filter(m, fit$lambda)
  shocks <- list(b %*% w %*% solve(a) %*% solve(b), m %*% solve(b), diag(nrow(w)))
  quadratic <- vapply(shocks, function(each) c(each + t(each)), numeric(length(w)))
  linear <- b %*% cbind(w %*% solve(a, x %*% fit$beta), x)
  k <- ncol(linear)
  information <- matrix(0, k + 2, k + 2)
  information[1:k, 1:k] <- crossprod(linear) / fit$sigma2
  at <- c(1, k + 1:2)
  information[at, at] <- information[at, at] + crossprod(quadratic) / 2
  scale <- tcrossprod(1 / sqrt(diag(information)))
  (solve(information * scale, tol = 0) * scale)[1:(k + 1), 1:(k + 1)]
}

test_that("the combined QMLE equals sacsarlm on two real maps", {
  skip_if_not_installed("spatialreg")
  skip_if_not_installed("spData")
  columbus <- load_data("oldcol", "spdep")
  boston <- load_data("boston", "spData")
  nearest <- nearest_nb(cbind(columbus$COL.OLD$X, columbus$COL.OLD$Y), 4)
  cases <- list(
    list(CRIME ~ INC + HOVAL, columbus$COL.OLD, columbus$COL.nb, columbus$COL.nb, FALSE),
    list(CRIME ~ INC + HOVAL, columbus$COL.OLD, columbus$COL.nb, nearest, TRUE),
    list(log(CMEDV) ~ CRIM + RM + log(LSTAT), boston$boston.c, boston$boston.soi, NULL, FALSE)
  )
  for (case in cases) {
    maps <- lapply(list(case[[3]], case[[4]] %||% case[[3]]), spdep::nb2listw)
    peer <- spatialreg::sacsarlm(
      case[[1]],
      case[[2]],
      maps[[1]],
      maps[[2]],
      Durbin = case[[5]],
      control = list(opt_control = list(rel.tol = 1e-12, sing.tol = 1e-20))
    )
    fit <- suppressWarnings(do.call(fit_sarar, append(case, "qmle", 3)))
    expect_within(coef(fit), c(peer$rho, peer$coefficients, peer$lambda), 1e-4)
    expect_within(errors_of(fit), c(peer$rho.se, peer$rest.se, peer$lambda.se), 1e-4)
    expect_within(c(AIC(fit), fit$sigma2), c(AIC(peer), peer$s2), 1e-6)
  }
})

test_that("it finds the highest peak of dense code, next to either root too", {
  for (side in c(10, 16)) {
    nb <- lattice_nb(side)
    w <- dense_weights(nb)
    truths <- list(c(0.9999, 0.3, 1), c(0.3, 0.9999, 1), c(0.999, 0.999, 1), c(-0.5, 0.8, 0.1))
    for (truth in truths) {
      data <- combined_data(w, truth[1], truth[2], slope = truth[3])
      fit <- suppressWarnings(fit_sarar(y ~ x, data, nb, "qmle"))
      peak <- dense_peak(dense_combined(data, w))
      expect_within(1 - c(fit$rho, fit$lambda), exp(peak$par), 1e-4)
      expect_within(fit$loglik, peak$value, 1e-6, FALSE)
      expected <- dense_combined_covariance(fit, cbind(1, data$x), w)
      expect_within(errors_of(fit), sqrt(diag(expected)), 1e-5)
      expect_within(cov2cor(vcov(fit)), cov2cor(expected), 1e-5, FALSE)
    }
  }
})

test_that("a second map may be asymmetric, and the first need not be standardised", {
  w <- dense_weights(lattice_nb(15), standardise = FALSE) / 4
  m <- withr::with_seed(2, dense_weights(nearest_nb(matrix(runif(450), 225), 5)))
  data <- combined_data(w, 0.7, 0.95, m)
  fit <- quietly(fit_sarar(y ~ x, data, w, "qmle", listw2 = m))
  expect_within(1 - c(fit$rho, fit$lambda), exp(dense_peak(dense_combined(data, w, m))$par), 1e-4)
  expect_within(vcov(fit), dense_combined_covariance(fit, cbind(1, data$x), w, m), 1e-5)
  errors <- quietly(fit_sem(y ~ x, data, m))
  expect_equal(anova(errors, fit)$LR[2], 2 * (fit$loglik - errors$loglik))
  expect_refusal(anova(fit_sem(y ~ x, data, w), fit), "not_nested")
  one_map <- suppressWarnings(fit_sarar(y ~ 0 + x, data, w, "qmle"))
  expect_refusal(anova(one_map, fit), "not_nested")
})

test_that("a large map gets the curvature of the likelihood", {
  # A ring has known eigenvalues.
  n <- 4100
  ring <- structure(lapply(1:n, function(i) sort((i + c(-2L, 0L)) %% 4100L + 1L)), class = "nb")
  lag <- function(v) (c(v[-1], v[1]) + c(v[n], v[-n])) / 2
  values <- cos(2 * pi * (1:n - 1) / n)
  undo <- function(v, rho) Re(fft(fft(v) / (1 - rho * values), inverse = TRUE)) / n
  withr::local_seed(1)
  data <- data.frame(x = rnorm(n), z = rnorm(n))
  data$y <- undo(1 + data$x + data$z + undo(rnorm(n), 0.4), 0.8)
  fit <- fit_sarar(y ~ x + offset(z), data, ring, "qmle")
  likelihood <- function(at) {
    u <- data$y - at[1] * lag(data$y) - at[2] - at[3] * data$x - data$z
    sum(log(1 - at[c(1, 4)] %o% values)) - n / 2 * log(sum((u - at[4] * lag(u))^2))
  }
  curvature <- optimHess(coef(fit), likelihood, control = list(ndeps = errors_of(fit) / 100))
  expect_equal(fit$vcov_type, "observed information")
  expect_within(errors_of(fit), sqrt(diag(solve(-curvature))), 1e-4)
  expect_within(cov2cor(vcov(fit)), cov2cor(solve(-curvature)), 1e-4, FALSE)
})

test_that("it says when the data cannot tell rho from lambda, and refuses what does not apply", {
  nb <- lattice_nb(12)
  data <- combined_data(dense_weights(nb), 0.8, -0.3, slope = 0.05)
  expect_warning(fit <- fit_sarar(y ~ x, data, nb, "qmle"), class = "spatialroots_second_peak")
  peak <- fit$second_peak
  expect_equal(dense_combined(data, dense_weights(nb))(log(1 - unname(peak[1:2]))), peak[[3]])
  expect_match(printed(fit), "second peak")
  expect_refusal(update(fit, vcov = "robust"), "bad_argument", "heteroskedasticity")
  expect_refusal(update(fit, order = 3), "bad_argument", "order")
  expect_refusal(update(fit, error_instruments = TRUE), "bad_argument", "error_instruments")
  expect_refusal(update(fit, I(2 * x) ~ x), "perfect_fit")
})
