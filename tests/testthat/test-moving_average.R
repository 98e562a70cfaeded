# The likelihood at (lambda, theta), with beta and the variance concentrated out.
dense_arma <- function(spatial, y, x, w) {
  whiten <- solve(dense_filter(w, -spatial[2]), dense_filter(w, spatial[1]))
  fit <- lm.fit(whiten %*% x, whiten %*% y)
  variance <- mean(fit$residuals^2)
  list(
    loglik = c(determinant(whiten)$modulus) - length(y) / 2 * (log(2 * pi * variance) + 1),
    beta = c(fit$coefficients),
    vcov = variance * solve(crossprod(whiten %*% x))
  )
}

test_that("moving-average errors match spautolm", {
  skip_if_not_installed("spatialreg")
  for (name in c("columbus", "columbus_knn4", "boston")) {
    case <- reference_case(name)
    fit <- fit_sem(case$formula, case$data, case$nb, process = "sma")
    peer <- suppressWarnings(
      spatialreg::spautolm(case$formula, case$data, spdep::nb2listw(case$nb), family = "SMA")
    )
    # The peer stops its search at about 1e-7, and takes its Hessian by differences.
    expect_within(coef(fit), c(peer$lambda, peer$fit$coefficients), 1e-5)
    expect_within(logLik(fit), peer$LL, 1e-9)
    expect_within(errors_of(fit)[-1], sqrt(peer$fit$s2 * diag(peer$fit$imat)), 1e-5)
    expect_within(errors_of(fit)[[1]], peer$lambda.se, 1e-2)
  }
})

test_that("the ARMA fit is the peak of the dense likelihood, with its curvature", {
  for (nb in list(lattice_nb(11), closed_classes_nb())) {
    data <- simulate_sem(nb, 0.7, process = "sarma", theta = 0.4, seed = 1)
    at <- function(spatial) dense_arma(spatial, data$y, cbind(1, data$x), dense_weights(nb))
    fit <- fit_sem(y ~ x, data, nb, process = "sarma")
    spatial <- coef(fit)[c("lambda", "theta")]
    expect_within(logLik(fit), at(spatial)$loglik, 1e-10)
    expect_within(coef(fit)[3:4], at(spatial)$beta, 1e-9)
    expect_within(vcov(fit)[3:4, 3:4], at(spatial)$vcov, 1e-8)
    steps <- diag(1e-5, 2)
    score <- apply(steps, 1, function(h) at(spatial + h)$loglik - at(spatial - h)$loglik) / 2e-5
    expect_within(score, c(0, 0), 1e-5, relative = FALSE)
    hessian <- optimHess(spatial, function(value) -at(value)$loglik)
    expect_within(vcov(fit)[1:2, 1:2], solve(hessian), 1e-3)
    withr::with_options(
      list(spatialroots.small_limit = 0),
      expect_within(coef(update(fit)), coef(fit), 1e-5)
    )
  }
})

test_that("the generators filter the same innovations", {
  nb <- lattice_nb(5)
  w <- dense_weights(nb)
  draw <- function(...) simulate_sem(nb, ..., beta = 0, seed = 1)$y
  expect_equal(draw(0.6, process = "sma"), drop(dense_filter(w, -0.6) %*% draw(0)))
  expect_equal(
    draw(0.8, process = "sarma", theta = -0.3),
    drop(solve(dense_filter(w, 0.8), dense_filter(w, 0.3) %*% draw(0)))
  )
  expect_refusal(draw(0.5, theta = 0.2), "bad_argument", "theta")
  expect_refusal(draw(0.5, process = "sarma"), "bad_argument", "theta")
})

test_that("a moving-average fit answers the usual methods, and refuses what it cannot do", {
  case <- reference_case("columbus")
  fit <- fit_sem(CRIME ~ INC + HOVAL + I(2 * INC), case$data, case$nb, process = "sma")
  expect_named(which(is.na(coef(fit))), "I(2 * INC)")
  expect_match(printed(summary(fit)), "invertible on .*fit_robust")
  expect_equal(attr(logLik(fit), "df"), 5)
  expect_plots(fit)
  fit <- update(fit, . ~ INC + HOVAL)
  expect_equal(predict(fit, case$data), case$data$CRIME - fit$errors)
  expect_equal(spatial_effects(fit)$estimate[3], coef(fit)[["INC"]])
  expect_refusal(update(fit, method = "gm"), "bad_argument", "QMLE")
  expect_refusal(update(fit, vcov = "sandwich"), "bad_argument", "QMLE")
  expect_refusal(root_decompose(fit), "bad_argument", "no unstable part")
})

test_that("a likelihood without a peak is reported", {
  nb <- lattice_nb(8, "queen")
  data <- simulate_sem(nb, -1, process = "sma", seed = 1)
  expect_warning(fit <- fit_sem(y ~ x, data, nb, process = "sma"), class = "spatialroots_at_bound")
  expect_within(fit$theta, -1, 0.01)
  expect_match(printed(fit), "no peak")
})

test_that("only the ARMA process nests the others", {
  nb <- lattice_nb(11)
  data <- simulate_sem(nb, 0.7, process = "sarma", theta = 0.4, seed = 1)
  both <- fit_sem(y ~ x, data, nb, process = "sarma")
  for (process in c("sar", "sma")) {
    one <- fit_sem(y ~ x, data, nb, process = process)
    expect_equal(anova(one, both)$LR[2], 2 * (both$loglik - one$loglik))
  }
  expect_refusal(anova(fit_sem(y ~ 1, data, nb), one), "not_nested")
})
