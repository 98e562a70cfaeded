keys <- c("unit", "time")
board <- lattice_nb(6, "queen")
directed <- nearest_nb(withr::with_seed(1, matrix(runif(72), 36)), 3)
fit_on <- function(nb, data, ...) fit_sdpd(y ~ x, data, nb, keys, ...)

# The adjusted likelihood from powers of the transition matrix. `units` spans what the effects of
# periods leave of a map.
dense_adjusted <- function(theta, data, w, units) {
  y <- t(units) %*% matrix(data$y, nrow(w))
  x <- t(units) %*% matrix(data$x, nrow(w))
  w <- t(units) %*% w %*% units
  periods <- ncol(y) - 1
  filter <- dense_filter(w, theta[1])
  past <- theta[2] * diag(nrow(w)) + theta[3] * w
  errors <- filter %*% y[, -1] - past %*% y[, -ncol(y)] - theta[4] * x[, -1]
  powers <- Reduce(`%*%`, rep(list(solve(filter, past)), periods - 1), accumulate = TRUE)
  s <- seq_along(powers)
  sum((periods - s) / (periods * s) * vapply(powers, function(power) sum(diag(power)), 0)) +
    (periods - 1) * (log(det(filter)) - nrow(w) / 2 * log(sum((errors - rowMeans(errors))^2)))
}

test_that("the estimates are the peak of the adjusted likelihood, on both paths", {
  for (nb in list(board, directed)) {
    data <- simulate_sdpd(nb, 5, 0.3, 0.4, 0.1, beta = 3, time_effect_sd = 0.3, seed = 1)
    for (effects in c("individual", "twoways")) {
      units <- if (effects == "twoways") qr.Q(qr(cbind(1, diag(36)[, -1])))[, -1] else diag(36)
      fit <- fit_on(nb, data, effects = effects)
      likelihood <- function(theta) dense_adjusted(theta, data, dense_weights(nb), units)
      slope <- function(step) (likelihood(coef(fit) + step) - likelihood(coef(fit) - step)) / 2e-5
      concavity <- -optimHess(coef(fit), likelihood)
      expect_gt(min(eigen(concavity)$values), 0)
      expect_lt(max(abs(solve(concavity, apply(1e-5 * diag(4), 2, slope)))), 1e-6)
      sparse <- withr::with_options(
        list(spatialroots.small_limit = 0),
        fit_on(nb, data, effects = effects)
      )
      # The quadrature is an approximation, good to a thousandth of a standard error.
      differences <- cbind(coef(sparse) - coef(fit), errors_of(sparse) - errors_of(fit))
      expect_lt(max(abs(differences) / errors_of(fit)), 1e-3)
    }
  }
})

test_that("they solve Yang's equations, as sdpdth 0.2 has them", {
  fit <- fit_on(board, simulate_sdpd(board, 5, 0.3, 0.4, 0.1, beta = 3, seed = 1))
  expect_within(coef(fit)[1:3], c(0.44811097, 0.43723547, 0.11996834), 1e-7, FALSE)
})

test_that("a study measures the same correction", {
  study <- study_panel(lattice_nb(10), 4, bias_correct = TRUE, nsim = 400, seed = 1)
  earlier <- study_panel(
    lattice_nb(10),
    4,
    bias_correct = TRUE,
    nsim = 400,
    seed = 1,
    correction = "asymptotic"
  )
  expect_lt(abs(study$bias[2]), 0.5 * abs(earlier$bias[2]))
  expect_gt(min(study$coverage), 0.92)
})

test_that("in a long panel the two corrections agree, and so do their standard errors", {
  data <- simulate_sdpd(board, 400, seed = 1)
  exact <- fit_on(board, data)
  asymptotic <- fit_on(board, data, correction = "asymptotic")
  expect_lt(max(abs(coef(exact) - coef(asymptotic)) / errors_of(exact)), 0.02)
  expect_within(errors_of(exact), errors_of(asymptotic), 0.02)
})

test_that("intervals hold in short panels of many units with a weak regressor", {
  nb <- lattice_nb(20)
  for (truth in list(c(0.2, 0.2, 0.2, 0.1), c(0.3, 0.7, -0.2, 0.1), c(0.3, 1, -0.3, 0.1))) {
    missed <- vapply(
      1:60,
      function(seed) {
        data <- simulate_sdpd(nb, 5, truth[1], truth[2], truth[3], truth[4], 0, seed = seed)
        ends <- confint(fit_on(nb, data))
        ends[, 1] > truth | ends[, 2] < truth
      },
      logical(4)
    )
    apply(missed, 1, expect_seldom)
  }
})

test_that("a likelihood with no peak is named, and still gives finite errors", {
  fits <- lapply(1:10, function(seed) {
    fit_on(board, simulate_sdpd(board, 8, 0.3, 1, -0.3, beta = 0, effect_sd = 0, seed = seed))
  })
  expect_setequal(
    vapply(fits, function(fit) grepl("no peak", printed(summary(fit))), NA),
    c(TRUE, FALSE)
  )
  expect_lt(max(vapply(fits, function(fit) max(errors_of(fit)), 0)), 0.5)
})

test_that("the fit follows the units of y and x, and needs no regressor", {
  data <- simulate_sdpd(board, 6, seed = 1)
  fit <- fit_on(board, data)
  scaled <- fit_on(board, transform(data, y = 1e6 * y, x = x / 1e3))
  expect_within(coef(scaled) / c(1, 1, 1, 1e9), coef(fit), 1e-6)
  expect_within(errors_of(scaled) / c(1, 1, 1, 1e9), errors_of(fit), 1e-6)
  expect_true(all(is.finite(confint(fit_sdpd(y ~ 1, data, board, keys)))))
})

test_that("the root test takes the correction of its fit, also of one that names none", {
  data <- simulate_sdpd(board, 10, seed = 1)
  for (correction in c("exact", "asymptotic")) {
    fit <- fit_on(board, data, correction = correction)
    expect_equal(unname(panel_root_test(fit, nsim = 39, seed = 1)$estimate), fit$lag_sum)
  }
  fit$correction <- NULL
  expect_equal(unname(panel_root_test(fit, nsim = 39, seed = 1)$estimate), fit$lag_sum)
  expect_error(panel_root_test(fit, correction = "exact"), "brings its own")
  expect_error(fit_on(board, data, bias_correct = FALSE, correction = "exact"), "`correction`")
})
