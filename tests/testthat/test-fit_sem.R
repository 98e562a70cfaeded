test_that("the moment estimators are spatialreg's", {
  skip_if_not_installed("spatialreg")
  case <- reference_case("columbus")
  listw <- spdep::nb2listw(case$nb)
  peer <- spatialreg::GMerrorsar(case$formula, case$data, listw)
  expect_within(
    coef(fit_sem(case$formula, case$data, listw, "gm")),
    c(peer$lambda, peer$coefficients),
    1e-4
  )
  second <- spdep::nb2listw(reference_case("columbus_knn4")$nb)
  # From spatialreg 1.4 on, the divisor is n less the coefficients only on request.
  divisor <- if ("sig2n_k" %in% names(formals(spatialreg::gstsls))) list(sig2n_k = TRUE)
  arguments <- list(case$formula, case$data, listw, listw2 = second)
  peer <- do.call(spatialreg::gstsls, c(arguments, divisor))
  fit <- fit_sarar(case$formula, case$data, listw, "gs2sls", listw2 = second)
  expect_within(coef(fit), c(peer$coefficients, peer$lambda), 1e-4)
  expect_within(errors_of(fit)[1:4], peer$rest.se, 1e-4)
})

test_that("GLS and OLS follow their formulas", {
  case <- small_case()
  x <- cbind(1, case$data$x)
  a <- dense_filter(case$w, 0.7)
  filtered <- lm.fit(a %*% x, a %*% case$data$y)
  variance <- mean(filtered$residuals^2)
  gls <- fit_sem(y ~ x, case$data, case$nb, "gls", lambda = 0.7)
  expect_within(
    c(coef(gls), vcov(gls)),
    c(filtered$coefficients, variance * solve(crossprod(a %*% x))),
    1e-9
  )
  ols <- update(gls, method = "ols")
  influence <- solve(crossprod(x), t(x))
  expect_within(coef(ols), influence %*% case$data$y, 1e-9)
  expect_within(vcov(ols), variance * tcrossprod(influence %*% solve(a)), 1e-9)
  check <- spurious_check(y ~ x, case$data, case$nb, lambda = 0.7)
  naive <- lm(y ~ x, case$data)
  expect_within(check$table$inflation, errors_of(ols) / errors_of(naive), 1e-9)
  e <- residuals(naive)
  expect_within(
    check[c("r.squared", "moran")],
    c(summary(naive)$r.squared, e %*% case$w %*% e / sum(e^2)),
    1e-9
  )
})

test_that("GLS at 1 is the regression in differences", {
  case <- small_case()
  fit <- fit_sem(y ~ x, case$data, case$nb, "gls", lambda = 1)
  expected <- coef(lm(y ~ 0 + x, spatial_diff(case$data[c("y", "x")], case$nb)))
  expect_equal(coef(fit), c(`(Intercept)` = NA, expected))
  expect_refusal(update(fit, lambda = 1.2), "inadmissible")
  expect_refusal(update(fit, lambda = NULL), "bad_argument", "lambda")
  expect_refusal(update(fit, method = "qmle"), "bad_argument", "lambda")
})

test_that("intervals of the moment and instrumental estimators cover", {
  skip_unless_slow()
  withr::local_seed(1)
  nb <- lattice_nb(25)
  inverses <- lapply(c(0.4, 0.5), function(rho) solve(dense_filter(dense_weights(nb), rho)))
  hits <- replicate(600, {
    x <- rnorm(625, sd = 2)
    u <- drop(inverses[[2]] %*% (rexp(625) - 1))
    y <- drop(inverses[[1]] %*% (x + u))
    c(
      covers(fit_sem(x + u ~ x, listw = nb, method = "gm"), c(lambda = 0.5, x = 1)),
      covers(fit_sarar(y ~ x, listw = nb), c(rho = 0.4, x = 1, lambda = 0.5)),
      covers(fit_sarar(y ~ x, listw = nb, method = "bgs2sls"), c(rho = 0.4, x = 1))
    )
  })
  for (row in seq_len(nrow(hits))) {
    expect_rate(hits[row, ], 0.95)
  }
})

test_that("a second map is matched by id and loses the same rows", {
  case <- small_case()
  case$data$x[3] <- NA
  rook <- structure(dense_weights(lattice_nb(7)), dimnames = list(1:49, 1:49))
  fit <- function(second) {
    coef(quietly(fit_sarar(y ~ x, case$data, case$nb, listw2 = second, id = "key")))
  }
  order <- c(20:49, 1:19)
  expect_equal(fit(rook[order, order]), fit(lattice_nb(7)))
  expect_refusal(fit(lattice_nb(6)), "size_mismatch", "listw2")
})

test_that("the unstable part is the projection of Lee and Yu", {
  withr::local_seed(1)
  for (nb in list(small_components(10), closed_classes_nb())) {
    w <- dense_weights(nb)
    null <- with(svd(dense_filter(w, 1)), list(left = u[, d < 1e-9], right = v[, d < 1e-9]))
    projector <- null$right %*% solve(crossprod(null$left, null$right), t(null$left))
    y <- dense_draws(w, 0.95, 1)[, 1]
    parts <- root_decompose(y, listw = nb)
    expect_within(parts$unstable, projector %*% y, 1e-9, relative = FALSE)
    expect_equal(unname(parts$unstable + parts$stable), y)
    fit <- fit_sar(y ~ 1, listw = nb)
    stable <- solve(dense_filter(w - projector, fit$rho), dense_filter(w, fit$rho) %*% y)
    expect_within(root_decompose(fit)$stable, stable, 1e-9, relative = FALSE)
  }
})

test_that("on a large board the error of lambda is what the known eigenvalues give", {
  skip_if_not_installed("spdep")
  nb <- lattice_nb(101)
  binary <- spdep::nb2listw(nb, style = "B")
  waves <- 2 * cos(pi * (1:101) / 102)
  eigenvalues <- c(outer(waves, waves, `+`))
  for (rho in c(-0.5, 0.3, 0.99)) {
    fit <- fit_sem(y ~ x, simulate_sem(nb, rho, seed = 1), binary)
    g <- eigenvalues / (1 - coef(fit)[["lambda"]] * eigenvalues)
    expect_equal(vcov(fit)[["lambda", "lambda"]], 0.5 / sum((g - mean(g))^2), tolerance = 1e-5)
  }
})
