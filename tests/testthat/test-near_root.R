board <- lattice_nb(15)
w <- dense_weights(board)

near_root_data <- function(seed, rho, lag) {
  withr::local_seed(seed)
  x <- rnorm(225)
  mean <- 1 + x
  data.frame(x, y = solve(dense_filter(w, rho), rnorm(225) + lag * mean) + (!lag) * mean)
}

test_that("the ends are where the dense likelihood ratio meets its critical value", {
  values <- sort(Re(eigen(w, only.values = TRUE)$values))[-225]
  for (lag in c(FALSE, TRUE)) {
    data <- near_root_data(3, 0.995, lag)
    fit <- (if (lag) fit_sar else fit_sem)(y ~ x, data, board)
    expect_false(is.null(fit$near_root))
    likelihood <- function(rho) {
      a <- dense_filter(w, rho)
      x <- cbind(1, if (lag) data$x else a %*% data$x)
      squares <- sum(lm.fit(x, a %*% data$y)$residuals^2)
      sum(log(1 - rho * values)) - 223 / 2 * log(squares) - (!lag) * log(det(crossprod(x))) / 2
    }
    top <- optimize(likelihood, c(0.5, 1), maximum = TRUE, tol = 1e-10)$objective
    for (level in c(0.8, 0.95)) {
      ends <- confint(fit, 1, level)
      ratios <- 2 * (top - vapply(ends[ends < 1], likelihood, 0))
      expect_within(ratios, rep(qchisq(level, 1), length(ratios)), 1e-4)
    }
  }
})

test_that("at the root the intercept of the error model is unbounded, and says why", {
  fit <- fit_sem(y ~ x, near_root_data(1, 0.999999, FALSE), board)
  table <- tidy(fit, conf.int = TRUE)
  expect_identical(c(table$conf.high[1:2], table$conf.low[2]), c(1, Inf, -Inf))
  expect_identical(table$p.value[2], NA_real_)
  expect_match(printed(fit), "not identified")
  expect_equal(
    unname(confint(fit)["x", ]),
    table$estimate[3] + c(-1, 1) * qnorm(0.975) * table$std.error[3]
  )
})

test_that("next to the root the default intervals cover", {
  skip_unless_slow()
  for (lag in c(FALSE, TRUE)) {
    truth <- stats::setNames(c(0.9999, 1, 1), c(if (lag) "rho" else "lambda", "(Intercept)", "x"))
    fit <- if (lag) fit_sar else fit_sem
    covered <- vapply(
      1:300,
      function(seed) covers(fit(y ~ x, near_root_data(seed, 0.9999, lag), board), truth),
      logical(3)
    )
    expect_gte(min(rowMeans(covered)), 0.92)
  }
})

test_that("next to the root, the intervals of GM and of OLS slopes cover too", {
  study <- study_estimators(
    board,
    "sem",
    c(0.9, 0.9999),
    c("qmle", "gm", "ols"),
    nsim = 400,
    seed = 1
  )
  expect_gte(min(study$coverage), 0.95 - 3 * sqrt(0.0475 / 400))
  fit <- function(method) fit_sem(y ~ x, near_root_data(1, 0.99, FALSE), board, method)
  expect_equal(confint(fit("gm"))["lambda", ], confint(fit("qmle"))["lambda", ])
  expect_match(printed(fit("gm")), "biased this close")
  expect_gt(diff(confint(fit("ols"))["x", ]), 2 * qnorm(0.975) * errors_of(fit("ols"))[["x"]])
  expect_null(fit_sem(y ~ x, near_root_data(1, 0.3, FALSE), board, "gm")$near_root)
})
