board <- lattice_nb(14)
w <- dense_weights(board)
cells <- withr::with_seed(1, data.frame(x = rnorm(196), size = runif(196, 1, 5), e = rnorm(196)))
cells$y <- cells$x + solve(dense_filter(w, 0.6), cells$e * exp(cells$x))
cells$key <- 1:196
x <- cbind(1, cells$x)

# What each estimator's slopes take from each innovation.
dense_loadings <- function(lambda, weights = rep(1, 196)) {
  a <- dense_filter(w, lambda)
  influence <- function(z) t(qr.coef(qr(sqrt(weights) * z, tol = 1e-14), diag(sqrt(weights))))
  list(ols = solve(t(a), influence(x)), gls = influence(a %*% x))
}

# spatialreg leaves a transpose out of the covariance of OLS, which only symmetric weights forgive.
test_that("the Hausman test equals spatialreg's on two real maps with symmetric weights", {
  skip_if_not_installed("spatialreg")
  skip_if_not_installed("spData")
  columbus <- load_data("oldcol", "spdep")
  boston <- load_data("boston", "spData")
  cases <- list(
    list(CRIME ~ INC + HOVAL, columbus$COL.OLD, columbus$COL.nb),
    list(log(CMEDV) ~ CRIM + RM + log(LSTAT), boston$boston.c, boston$boston.soi)
  )
  for (case in cases) {
    for (durbin in c(FALSE, TRUE)) {
      listw <- spdep::nb2listw(case[[3]], style = "C")
      peer <- spatialreg::errorsarlm(case[[1]], case[[2]], listw, Durbin = durbin)
      fit <- fit_sem(case[[1]], case[[2]], listw, durbin = durbin)
      shared <- c("statistic", "parameter")
      expect_within(summary(fit)$hausman[shared], spatialreg::Hausman.test(peer)[shared], 1e-4)
      expect_equal(spatialreg::Hausman.test(fit), summary(fit)$hausman)
    }
  }
  expect_match(printed(summary(fit)), "Hausman test of OLS against GLS")
  expect_refusal(spatialreg::Hausman.test(fit_sar(y ~ x, cells, board)), "unsupported")
})

test_that("it equals dense code next to the root, with weights, and in any row order", {
  for (lambda in c(0.01, 0.6, 1 - 1e-6)) {
    cells$y <- cells$x + solve(dense_filter(w, lambda), cells$e)
    for (weights in list(rep(1, 196), cells$size)) {
      shuffled <- cbind(cells, weights)[196:1, ]
      fit <- fit_sem(y ~ x, shuffled, board, "gls", lambda, id = "key", weights = weights)
      e <- rev(residuals(fit))
      contrasts <- Reduce(`-`, dense_loadings(lambda, weights)) / sqrt(weights)
      explained <- qr.fitted(qr(contrasts, tol = 1e-14), e * sqrt(weights))
      expect_within(summary(fit)$hausman$statistic, sum(explained^2) / fit$sigma2, 1e-5)
    }
  }
  for (fit in list(update(fit, lambda = 1), update(fit, lambda = 0))) {
    expect_null(summary(fit)$hausman)
  }
  expect_null(summary(fit_sem(e ~ x, cells, board, process = "sma"))$hausman)
})

test_that("its robust form keeps the size under heteroskedasticity", {
  withr::local_seed(1)
  errors <- dense_draws(w, 0.6, 300, exp(cells$x / 2))
  rejects <- apply(errors, 2, function(u) {
    summary(fit_sem(u ~ x, cbind(cells, u), board, vcov = "robust"))$hausman$p.value <= 0.05
  })
  expect_rate(rejects, 0.05)
})

test_that("robust errors are White's, by every method and with weights", {
  fits <- list(
    fit_sem(y ~ x, cells, board),
    fit_sem(y ~ x, cells, board, "gm"),
    fit_sem(y ~ x, cells, board, "gls", 0.9999),
    fit_sem(y ~ x, cells, board, "ols"),
    fit_sem(y ~ x, cells, board, weights = size),
    fit_sem(y ~ x, cells, board, "ols", 0.5, weights = size)
  )
  for (plain in fits) {
    fit <- update(plain, vcov = "robust")
    loadings <- dense_loadings(fit$lambda, fit$weights %||% rep(1, 196))
    scores <- loadings[[if (fit$method == "ols") "ols" else "gls"]] * residuals(fit)
    slopes <- names(fit$beta)
    expect_equal(coef(fit), coef(plain))
    expect_within(vcov(fit)[slopes, slopes], crossprod(scores), 1e-7)
    expect_equal(errors_of(fit)["lambda"], errors_of(plain)["lambda"])
    if (fit$method != "ols" && requireNamespace("sandwich", quietly = TRUE)) {
      expect_equal(sandwich::vcovHC(plain, type = "HC0"), vcov(fit))
    }
  }
  expect_refusal(fit_sem(y ~ x, cells, board, vcov = "robust", process = "sma"), "bad_argument")
})

test_that("impacts() gives the effects, and a factor's is a change of level", {
  skip_if_not_installed("spatialreg")
  cells$kind <- factor(c("a", "b", "c")[1 + 1:196 %% 3])
  listw <- spdep::nb2listw(board)
  fit <- fit_sar(y ~ x + kind, cells, listw)
  peer <- spatialreg::impacts(spatialreg::lagsarlm(y ~ x + kind, cells, listw), listw = listw)
  expect_message(own <- spatialreg::impacts(fit, listw = listw, R = 100), "`R` and `listw`")
  expect_equal(own, spatial_effects(fit))
  expect_within(own$estimate, t(cbind(peer$direct, peer$indirect, peer$total)), 1e-4)
  expect_match(printed(own), "rises by 1 everywhere, or `kind` changes everywhere from \"a\"")
  expect_no_match(printed(spatial_effects(update(fit, . ~ kind))), "rises by 1")
  expect_match(printed(spatial_effects(update(fit, . ~ ordered(kind)))), "not one change of level")
})
