test_that("on weights that point one way, any rho can be found", {
  withr::local_seed(1)
  n <- 120
  generation <- rep(1:3, each = 40)
  w <- outer(generation, generation, ">") * matrix(rexp(n^2) * (runif(n^2) < 0.1), n)
  data <- data.frame(x = rnorm(n))
  for (rho in c(-8, 0.05, 3, 40)) {
    data$y <- solve(diag(n) - rho * w, 1 + data$x + rnorm(n))
    lag <- expect_no_warning(quietly(fit_sar(y ~ x, data, w)))
    expect_within(coef(lag), coef(lm(y ~ I(w %*% y) + x, data))[c(2, 1, 3)], 1e-6)
    expect_identical(lag$interval, c(-Inf, Inf))
    expect_true(all(is.finite(confint(lag))))
    data$y <- 1 + data$x + solve(diag(n) - rho * w, rnorm(n))
    squares <- function(lambda) {
      filter <- diag(n) - lambda * w
      sum(lm.fit(filter %*% cbind(1, data$x), filter %*% data$y)$residuals^2)
    }
    best <- optimize(squares, rho + c(-1, 1), tol = 1e-10)$minimum
    expect_within(quietly(fit_sem(y ~ x, data, w))$lambda, best, 1e-5)
  }
})
