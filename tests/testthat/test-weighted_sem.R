test_that("weighted rows give the fit of errorsarlm", {
  skip_if_not_installed("spatialreg")
  for (name in c("columbus", "columbus_knn4", "boston")) {
    case <- reference_case(name)
    data <- transform(case$data, size = exp(2 * sin(seq_along(case$nb))))
    fit <- fit_sem(case$formula, data, case$nb, weights = size)
    peer <- spatialreg::errorsarlm(case$formula, data, spdep::nb2listw(case$nb), weights = size)
    # The peer stops its search at about 1e-7.
    expect_within(coef(fit), coef(peer), 1e-5)
    expect_within(logLik(fit), logLik(peer), 1e-9)
    expect_within(c(fit$sigma2, errors_of(fit)[-1]), c(peer$s2, peer$rest.se), 1e-5)
    expect_within(residuals(fit), residuals(peer), 1e-5 * sqrt(peer$s2), relative = FALSE)
  }
})

board <- lattice_nb(8, "bishop")
w <- dense_weights(board)
zones <- withr::with_seed(1, data.frame(x = rnorm(64), size = rexp(64), e = rnorm(64)))
zones$y <- 1 + zones$x + solve(dense_filter(w, 0.95), zones$e / sqrt(zones$size))
x <- cbind(1, zones$x)

test_that("the error of lambda and the other methods follow dense code", {
  fit <- fit_sem(y ~ x, zones, board, weights = size)
  g <- sqrt(zones$size %o% (1 / zones$size)) * w %*% solve(dense_filter(w, fit$lambda))
  information <- sum(g * t(g)) + sum(g^2) - 2 * sum(diag(g))^2 / 64
  expect_within(vcov(fit)[1, 1], 1 / information, 1e-8)
  for (lambda in c(0.7, 1)) {
    a <- dense_filter(w, lambda)
    known <- fit_sem(y ~ x, zones, board, "gls", lambda, weights = size)
    dense <- lm.wfit(zapsmall(a %*% x, 14), drop(a %*% zones$y), zones$size)
    expect_equal(coef(known), dense$coefficients, ignore_attr = TRUE)
    expect_equal(known$sigma2, sum(zones$size * dense$residuals^2) / (64 - 2 * (lambda == 1)))
  }
  ols <- fit_sem(y ~ x, zones, board, "ols", 0.7, weights = size)
  expect_equal(coef(ols), coef(lm(y ~ x, zones, weights = size)))
  spread <- solve(crossprod(x, zones$size * x), t(zones$size * x)) %*% solve(dense_filter(w, 0.7))
  expect_within(vcov(ols), ols$sigma2 * spread %*% (t(spread) / zones$size), 1e-9)
  expect_refusal(update(ols, lambda = 1), "inadmissible")
})

test_that("equal weights change nothing, and the interval next to the root allows for others", {
  plain <- fit_sem(y ~ x, zones, board)
  equal <- fit_sem(y ~ x, zones, board, weights = rep(7, 64))
  expect_equal(tidy(equal, TRUE), tidy(plain, TRUE), tolerance = 1e-6)
  expect_equal(logLik(equal), logLik(plain))
  fit <- fit_sem(y ~ x, zones, board, weights = size)
  likelihood <- function(lambda) {
    a <- sqrt(zones$size) * dense_filter(w, lambda)
    squares <- sum(lm.fit(a %*% x, a %*% zones$y)$residuals^2)
    c(determinant(a)$modulus) - 31 * log(squares) - log(det(crossprod(a %*% x))) / 2
  }
  top <- optimize(likelihood, c(0.5, 1), maximum = TRUE, tol = 1e-10)$objective
  ratios <- 2 * (top - vapply(confint(fit, "lambda"), likelihood, 0))
  expect_within(ratios, rep(qchisq(0.95, 1), 2), 1e-4)
})

test_that("a subset or a weight of 0 is a missing row, and a weighted lm brings its weights", {
  gaps <- transform(zones, y = replace(y, x < -1, NA))
  expected <- coef(quietly(fit_sem(y ~ x, gaps, board, weights = size)))
  expect_equal(
    coef(quietly(fit_sem(y ~ x, zones, board, weights = size, subset = x >= -1))),
    expected
  )
  expect_equal(coef(quietly(fit_sem(y ~ x, zones, board, weights = size * (x >= -1)))), expected)
  ols <- lm(y ~ x, zones, weights = size)
  fit <- fit_sem(ols, listw = board)
  expect_equal(coef(fit), coef(fit_sem(y ~ x, zones, board, weights = "size")))
  expect_equal(unname(weights(fit)), zones$size)
  expect_match(printed(fit), "weighted")
  expect_equal(anova(fit, ols)$LR[2], 2 * c(logLik(fit) - logLik(ols)))
  expect_refusal(anova(fit, lm(y ~ x, zones)), "not_nested", "weighted")
})

test_that("methods that cannot honour weights say which can", {
  pointer <- "`weights`.*fit_robust"
  expect_refusal(fit_sem(y ~ x, zones, board, "gm", weights = size), "unsupported", pointer)
  expect_refusal(
    fit_sem(y ~ x, zones, board, process = "sma", weights = size),
    "unsupported",
    pointer
  )
  expect_refusal(fit_sar(y ~ x, zones, board, weights = size), "unknown_argument", pointer)
  expect_refusal(fit_sem(y ~ x, zones, board, weights = -size), "bad_argument", "weights")
})
