test_that("both steps match spatialreg, and the adjusted test spdep", {
  skip_if_not_installed("spatialreg")
  for (name in c("columbus", "columbus_knn4", "boston")) {
    case <- reference_case(name)
    listw <- spdep::nb2listw(case$nb)
    test <- quietly(twostep_test(case$formula, case$data, case$nb, "asymptotic", lag = TRUE))
    ols <- lm(case$formula, case$data, x = TRUE, y = TRUE)
    difference <- dense_filter(dense_weights(case$nb), 1)
    changes <- data.frame(y = difference %*% ols$y, difference %*% ols$x[, -1])
    levels <- spatialreg::lagsarlm(case$formula, case$data, listw)
    differences <- spatialreg::lagsarlm(y ~ . - 1, changes, listw)
    # The peer's rho is good to about 1e-7, and a small statistic magnifies that.
    expect_within(test$lme$statistic, levels$LMtest, 1e-4)
    expect_within(test$dlme$statistic, differences$LMtest, 1e-4)
    expect_within(test$rho, c(levels$rho, differences$rho), 1e-6, relative = FALSE)
    adjusted <- quietly(spdep::lm.LMtests(ols, listw, test = "RLMerr"))[[1]]
    expect_within(test$adjusted_lme$statistic, adjusted$statistic, 1e-9)
  }
})

test_that("the corrected second step is the same test on the range of I - W", {
  for (nb in list(lattice_nb(7, "bishop"), closed_classes_nb())) {
    data <- simulate_sarar(nb, 0.4, 1, seed = 1)
    test <- quietly(twostep_test(y ~ x, data, nb, lag = TRUE))
    difference <- dense_filter(dense_weights(nb), 1)
    range <- with(svd(difference), u[, d > 1e-9])
    w <- t(range) %*% dense_weights(nb) %*% range
    y <- t(range) %*% difference %*% data$y
    x <- t(range) %*% difference %*% data$x
    fit <- dense_ml(y, x, w, "lag")
    e <- y - fit$rho * w %*% y - x * fit$beta
    g <- w %*% solve(dense_filter(w, fit$rho))
    pair <- function(a, b) sum(a * t(b)) + sum(a * b) - 2 * sum(diag(a)) * sum(diag(b)) / nrow(w)
    signal <- sum(lm.fit(x, g %*% x * fit$beta)$residuals^2) / fit$variance
    score <- sum(e * w %*% e) / fit$variance - sum(diag(w))
    spread <- pair(w, w) - pair(w, g)^2 / (pair(g, g) + signal)
    expect_within(test$dlme$score, score / sqrt(spread), 1e-5, relative = FALSE)
  }
})

test_that("an omitted lag is no longer taken for autocorrelated errors", {
  nb <- lattice_nb(15)
  data <- simulate_sar(nb, 0.7, seed = 1)
  expect_equal(twostep_test(y ~ x, data, nb)$verdict, "stationary")
  test <- twostep_test(y ~ x, data, nb, lag = TRUE)
  expect_equal(test$verdict, "no autocorrelation")
  expect_match(printed(summary(test)), "with a spatial lag.*adjusted LME")
  expect_plots(test)
  expect_refusal(twostep_test(y ~ 1, data, nb, lag = TRUE), "not_identified", "regressor")
  expect_refusal(twostep_test(y ~ x, data, nb, lag = TRUE, robust = TRUE), "bad_argument", "robust")
})
