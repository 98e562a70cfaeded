test_that("LME and Moran's I are spdep's", {
  case <- reference_case("columbus_knn4")
  fit <- lm(case$formula, case$data)
  listw <- spdep::nb2listw(case$nb)
  result <- quietly(twostep_test(fit, listw = listw))
  moran <- spdep::lm.morantest(fit, listw)
  expect_within(result$moran[c("estimate", "p.value")], moran[c("estimate", "p.value")], 1e-8)
  expect_within(result$lme$p.value, quietly(spdep::lm.LMtests(fit, listw))[[1]]$p.value, 1e-8)
})

test_that("LMEH and the robust score follow their formulas", {
  case <- small_case()
  result <- twostep_test(y ~ x, case$data, case$nb, variance = ~ x + z, method = "asymptotic")
  e <- residuals(lm(y ~ x, case$data))
  pagan <- sum(fitted(lm(I(e^2 / mean(e^2) - 1) ~ x + z, case$data))^2) / 2
  expect_within(result$lmeh$statistic, result$lme$statistic + pagan, 1e-10)
  expect_equal(result$lmeh$parameter, c(df = 3))
  pairs <- ((case$w + t(case$w))^2 * outer(e^2, e^2))[upper.tri(case$w)]
  expect_within(result$robust$lme$z, e %*% case$w %*% e / sqrt(sum(pairs)), 1e-10)
  expect_within(result$dlme$p.value, pchisq(result$dlme$statistic, 1, lower.tail = FALSE), 1e-10)
})

test_that("DLME keeps its size on many small components, where chi-squared fails", {
  withr::local_seed(1)
  nb <- small_components()
  results <- apply(dense_draws(dense_weights(nb), 1, 1000), 2, twostep_test, listw = nb)
  expect_rate(vapply(results, function(x) x$dlme$p.value <= 0.05, NA), 0.05)
  expect_rate(vapply(results, function(x) x$robust$dlme$p.value <= 0.05, NA), 0.05)
  expect_gt(mean(vapply(results, function(x) x$dlme$statistic > 3.84, NA)), 0.8)
})

test_that("the robust DLME keeps its size under heteroskedasticity", {
  withr::local_seed(1)
  nb <- lattice_nb(12, "queen")
  draws <- dense_draws(dense_weights(nb), 1, 1000, sd = 16^(rep(0:11, each = 12) / 11))
  results <- apply(draws, 2, twostep_test, listw = nb)
  expect_rate(vapply(results, function(x) x$robust$dlme$p.value <= 0.05, NA), 0.05)
  expect_gt(mean(vapply(results, function(x) x$dlme$p.value <= 0.05, NA)), 0.12)
})

test_that("each kind of data gets its verdict", {
  withr::local_seed(1)
  nb <- lattice_nb(20)
  usual_verdict <- function(rho) {
    draws <- dense_draws(dense_weights(nb), rho, 15)
    names(which.max(table(apply(draws, 2, function(y) twostep_test(y, listw = nb)$verdict))))
  }
  expect_identical(
    vapply(c(0, 0.5, 1), usual_verdict, ""),
    c("no autocorrelation", "stationary", "unit root")
  )
})

test_that("several closed classes draw a warning", {
  expect_warning(
    twostep_test(sin(1:150), listw = closed_classes_nb()),
    "Wald",
    class = "spatialroots_closed_classes"
  )
})

test_that("weights on which the statistic is fixed are refused", {
  expect_refusal(twostep_test(sin(1:10), listw = 1 - diag(10)), "degenerate_weights")
})

test_that("a unit root that DLME merely fails to reject is sent to the Wald post-test", {
  case <- reference_case("columbus")
  test <- twostep_test(case$formula, case$data, case$nb)
  expect_match(printed(test), "level: unit root.*Wald post-test, root_wald_test")
  expect_lt(root_wald_test(case$formula, case$data, case$nb, seed = 1)$p.value, 0.05)
  expect_no_match(printed(twostep_test(case$formula, case$data, case$nb, level = 0.1)), "post-test")
})

test_that("the study takes the map first, as the others do", {
  board <- lattice_nb(5)
  run <- function(...) study_twostep(..., nsim = 20, seed = 1)
  expect_identical(run(board), run("regression", board))
  expect_identical(run(board, "variable"), run("variable", board))
})
