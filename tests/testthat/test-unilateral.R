grid <- simulate_unilateral(c(30, 40), 0.6, 0.3, innovations = "heavy_tailed", seed = 1)
cells <- data.frame(
  y = c(grid[-1, -1]),
  up = c(grid[-30, -1]),
  left = c(grid[-1, -40]),
  both = c(grid[-30, -40])
)

test_that("the estimators are those of lm, nls and rlm", {
  linear <- lm(y ~ 0 + up + left + both, cells)
  fit <- fit_unilateral(grid, intercept = FALSE)
  expect_within(c(coef(fit), vcov(fit)), c(coef(linear), vcov(linear)), 1e-9)
  start <- list(a = coef(linear)[[1]], b = coef(linear)[[2]])
  product <- nls(y ~ a * up + b * left - a * b * both, cells, start, control = list(tol = 1e-8))
  expect_within(tidy(update(fit, form = "product"))[2:3], coef(summary(product))[, 1:2], 1e-6)
  step <- with(
    c(cells, start),
    lm(y - a * up - b * left + a * b * both ~ 0 + I(up - b * both) + I(left - a * both))
  )
  stepped <- fit_unilateral(grid, "gauss_newton", intercept = FALSE)
  expect_within(coef(stepped), unlist(start) + coef(step), 1e-9)
  skip_if_not_installed("MASS")
  robust <- MASS::rlm(y ~ 0 + up + left + both, cells, acc = 1e-10)
  expect_within(coef(fit_unilateral(grid, "m", "general", intercept = FALSE)), coef(robust), 1e-4)
  expect_plots(fit)
})

test_that("the parameters are recovered, at the faster rate on the boundary", {
  for (root in c(0.5, 1)) {
    study <- study_unilateral(c(20, 80), root, root, nsim = 400, seed = 1)
    sides <- split(study, ~side)
    expect_within(log(sides$`20`$rmse / sides$`80`$rmse, 4), rep(0.5 + root, 6), 0.15, FALSE)
    expect_within(sides$`80`$coverage, rep(0.95, 6), 3.5 * 0.0109, FALSE)
  }
})

test_that("the position against the stable region is reported", {
  position <- function(..., order = c(1, 1)) {
    fit_unilateral(simulate_unilateral(60, ..., seed = 1), order = order)$stability$position
  }
  expect_identical(
    c(position(0.3, 0.3, 0.1), position(1, 1), position(0.5, 0.5, 0), position(0.55, 0.55, 0)),
    c("inside", "boundary", "boundary", "outside")
  )
  expect_identical(
    c(position(0.3, 0.3, 0.1, order = 2:1), position(0.55, 0.55, 0, order = 2:1)),
    c("inside", "outside")
  )
})

test_that("missing cells are left out, and bad grids refused", {
  expect_message(fit <- fit_unilateral(replace(grid, 100, NA)), "4 cells")
  expect_equal(nobs(fit), 29 * 39 - 4)
  expect_refusal(fit_unilateral(c(grid)), "bad_argument", "matrix")
  expect_refusal(fit_unilateral(grid[1:2, 1:3]), "too_few_rows")
  expect_refusal(fit_unilateral(grid, "gauss_newton", "general"), "bad_argument", "form")
})

test_that("the triangular form is least squares on two neighbours", {
  grid <- simulate_unilateral(40, 0.6, -0.4, gamma = 0, seed = 1)
  fit <- fit_unilateral(grid, form = "triangular", intercept = FALSE)
  ols <- lm(c(grid[-1, -1]) ~ c(grid[-40, -1]) + c(grid[-1, -40]) - 1)
  expect_named(coef(fit), c("alpha", "beta"))
  expect_within(c(coef(fit), vcov(fit)), c(coef(ols), vcov(ols)), 1e-9)
  expect_equal(fit$stability$margin, 1 - sum(abs(coef(ols))))
  expect_equal(fit$stability$position, "boundary")
  expect_within(coef(update(fit, method = "m")), coef(fit), 0.02, relative = FALSE)
  expect_refusal(update(fit, method = "gauss_newton"), "bad_argument", "product")
  expect_refusal(update(fit, order = c(2, 1)), "bad_argument", "triangular")
})
