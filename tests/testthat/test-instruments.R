test_that("the instruments in M give the survey's three steps", {
  case <- reference_case("columbus")
  second <- reference_case("columbus_knn4")$nb
  fit <- fit_sarar(case$formula, case$data, case$nb, listw2 = second, error_instruments = TRUE)
  w <- dense_weights(case$nb)
  m <- dense_weights(second)
  x <- model.matrix(case$formula, case$data)
  y <- case$data$CRIME
  h <- cbind(x, w %*% x, w %*% w %*% x)
  h <- qr(cbind(h, m %*% h))
  two_stage <- function(y, z) qr.coef(qr(qr.fitted(h, z)), y)
  z <- cbind(w %*% y, x)
  u <- y - z %*% two_stage(y, z)
  misfit <- function(lambda) {
    e <- dense_filter(m, lambda) %*% u
    moments <- c(sum(e^2), sum((m %*% e)^2), sum(e * m %*% e))
    sum(lm.fit(cbind(c(49, sum(m^2), 0)), moments)$residuals^2)
  }
  lambda <- optimize(misfit, c(-1, 1), tol = 1e-10)$minimum
  filter <- dense_filter(m, lambda)
  expect_within(coef(fit), c(two_stage(filter %*% y, filter %*% z), lambda), 1e-6)
  expect_equal(fit$first_stage$parameter[["df1"]], 10)
  expect_match(printed(summary(fit)), "M X, M W X, M W\\^2 X. Dropped as dependent: none")
})

test_that("a summary gives the order of the instruments, and names those dropped", {
  case <- reference_case("columbus")
  fit <- fit_sar(case$formula, case$data, case$nb, "2sls", durbin = ~INC)
  expect_equal(fit$instruments$dropped, c("W INC", "W^2 INC"))
  expect_length(fit$instruments$used, fit$first_stage$parameter[["df1"]])
  expect_match(printed(summary(fit)), "order 2: X, W X, W\\^2 X. .*: W INC and W\\^2 INC")
  best <- update(fit, method = "b2sls", order = 1)
  expect_match(printed(summary(best)), "first step with those of order 1: X, W X. .*: W INC\\.")
  same <- fit_sarar(case$formula, case$data, case$nb, error_instruments = TRUE)
  expect_equal(same$instruments$dropped, c("M INC", "M HOVAL", "M W INC", "M W HOVAL"))
})

test_that("the overall Wald statistics of the error correction forms match their definition", {
  case <- reference_case("columbus")
  fit <- fit_sadl(case$formula, case$data, case$nb, "sba", "qmle")
  wald <- function(terms) {
    drop(coef(fit)[terms] %*% solve(vcov(fit)[terms, terms], coef(fit)[terms]))
  }
  expect_within(c(fit$wald$statistic, fit$wald_slopes$statistic), c(wald(1:6), wald(-2)), 1e-9)
  expect_equal(c(fit$wald$parameter, fit$wald_slopes$parameter), c(df = 6, df = 5))
  # As in the paper's Tables 5.3 and 5.4.
  expect_equal(update(fit, form = "sec")$wald, fit$wald)
  expect_match(printed(summary(fit)), "all coefficients are 0: Wald = ")
})
