test_that("each form equals its own instrumental regression", {
  skip_if_not_installed("AER")
  case <- reference_case("boston")
  w <- dense_weights(case$nb)
  y <- log(case$data$CMEDV)
  x <- cbind(log(case$data$LSTAT), case$data$CRIM)
  wy <- drop(w %*% y)
  wx <- w %*% x
  z <- w %*% fitted(lm(y ~ x + wx))
  peers <- list(
    sadl = y ~ wy + x + wx | z + x + wx,
    sba = I(y - wy) ~ wy + I(x - wx) + wx | z + x + wx,
    sec = I(y - wy) ~ I(wy - rowSums(wx)) + I(x - wx) + wx | z + x + wx,
    sbe = y ~ I(y - wy) + x + I(x - wx) | z + x + wx
  )
  order <- c(2, 1, 3:6)
  for (form in names(peers)) {
    peer <- AER::ivreg(peers[[form]])
    fit <- suppressWarnings(fit_sadl(y ~ x, listw = case$nb, form = form, method = "iv"))
    expect_within(coef(fit), coef(peer)[order], 1e-8)
    expect_within(vcov(fit), vcov(peer)[order, order] * 500 / 506, 1e-7)
    expect_equal(unname(fitted(fit)), unname(fitted(peer)))
  }
  expect_within(
    fit$first_stage$statistic,
    summary(AER::ivreg(peers$sadl), diagnostics = TRUE)$diagnostics[1, "statistic"],
    1e-8
  )
  inside <- suppressWarnings(update(fit, form = "sec", cointegrated = TRUE))
  expect_within(
    c(coef(inside)[5:6], errors_of(inside)[5:6]),
    c(coef(fit)[3:4], errors_of(fit)[3:4]),
    1e-10
  )
  expect_within(
    long_run(inside)[1:3, c("estimate", "std.error")],
    c(coef(fit)[2:4], errors_of(fit)[2:4]),
    1e-10
  )
  expect_identical(long_run(inside)$term, c("(Intercept)", "x1", "x2", "adjustment"))
})

test_that("the mapping gives Tables 5.3 and 5.4 of the paper from its Table 5.2", {
  coefficients <- c(rho = 0.722, `(Intercept)` = 3.007, h = 0.303, lag.h = -0.302)
  fit <- list(
    structural = list(coefficients = coefficients, vcov = coefficients %o% coefficients),
    beta = coefficients[-1],
    lags = 2L
  )
  expect_equal(
    unname(map_coefficients(fit, form_expressions$sba)$coefficients),
    c(-0.278, 3.007, 0.303, 0.001)
  )
  expect_equal(map_coefficients(fit, form_expressions$sec)$coefficients[["lag.h"]], -0.277)
})

test_that("known long-run multipliers are recovered", {
  withr::local_seed(1)
  for (nb in list(lattice_nb(20), reference_case("boston")$nb)) {
    w <- dense_weights(nb)
    inverse <- solve(dense_filter(w, 0.6))
    hits <- replicate(150, {
      x <- rnorm(nrow(w), sd = 2)
      mean <- 1 + x + 0.2 * w %*% x
      y <- drop(inverse %*% (mean + rnorm(nrow(w))))
      correlated <- drop(inverse %*% (mean + inverse %*% rnorm(nrow(w), sd = 0.5)))
      fits <- list(
        fit_sadl(y ~ x, listw = nb, method = "iv"),
        fit_sadl(y ~ x, listw = nb),
        fit_sadl(correlated ~ x, listw = nb, autocorrelated = TRUE)
      )
      vapply(fits, function(fit) with(long_run(fit)[2, ], conf.low < 3 && 3 < conf.high), NA)
    })
    for (row in 1:3) {
      expect_rate(hits[row, ], 0.95)
    }
  }
})

test_that("a weak instrument draws a warning", {
  case <- reference_case("columbus")
  expect_warning(
    fit_sadl(case$formula, case$data, case$nb, method = "iv"),
    "weak",
    class = "spatialroots_weak_instrument"
  )
})

test_that("aliased terms stay NA in every form", {
  case <- small_case()
  fit <- fit_sadl(y ~ x + I(2 * x), case$data, case$nb, "sbe", "qmle")
  expect_equal(tidy(fit)[c(1:3, 5), -1], tidy(update(fit, . ~ x))[-1], ignore_attr = TRUE)
  expect_true(all(is.na(coef(fit)[c(4, 6)])))
})

test_that("next to the root every form inherits the interval of rho", {
  board <- lattice_nb(12)
  for (rho in c(0.85, 0.9999)) {
    data <- simulate_sar(board, rho, seed = 1)
    fit <- fit_sadl(y ~ x, data, board, method = "qmle")
    expect_equal(confint(fit)[1, 2] == 1, rho > 0.99)
    expect_false(is.null(fit$near_root))
    for (level in c(0.8, 0.95)) {
      ends <- unname(confint(fit, level = level))
      forms <- lapply(c(sba = "sba", sec = "sec", sbe = "sbe"), function(form) {
        confint(update(fit, form = form), level = level)
      })
      expect_equal(unname(forms$sba[1:3, ]), ends[1:3, ] - c(1, 0, 0))
      expect_equal(forms$sec[1:3, ], forms$sba[1:3, ])
      expect_equal(unname(forms$sbe["diff.y", ]), rev(-ends[1, ] / (1 - ends[1, ])))
      multipliers <- as.matrix(long_run(fit, level)[c("conf.low", "conf.high")])
      expect_equal(multipliers, rbind(forms$sbe[2:3, ], ends[1, ] - 1), ignore_attr = TRUE)
      expect_equal(unname(is.infinite(multipliers[1:2, 2])), rep(ends[1, 2] == 1, 2))
    }
    table <- tidy(update(fit, form = "sec", cointegrated = TRUE), conf.int = TRUE)
    expect_equal(table$p.value[table$term == "long_run.x"], long_run(fit)$p.value[2])
    expect_false(any(table$p.value < 0.05 & table$conf.low * table$conf.high <= 0, na.rm = TRUE))
  }
})

test_that("well inside the root, each form gives a multiplier the interval of long_run()", {
  board <- lattice_nb(15)
  fit <- fit_sadl(y ~ x, simulate_sar(board, 0.7, seed = 1), board)
  expect_null(fit$near_root)
  for (level in c(0.8, 0.95)) {
    multiplier <- long_run(fit, level)[2, ]
    ends <- c(multiplier$conf.low, multiplier$conf.high)
    inside <- update(fit, form = "sec", cointegrated = TRUE)
    expect_equal(unname(confint(inside, level = level)["long_run.x", ]), ends)
    expect_equal(unname(confint(update(fit, form = "sbe"), level = level)["x", ]), ends)
    expect_gt(mean(ends), multiplier$estimate)
    expect_equal(rowMeans(confint(inside, level = level))[1:3], coef(inside)[1:3])
  }
})
