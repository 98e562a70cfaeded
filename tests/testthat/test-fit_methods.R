case <- small_case()
data <- case$data
nb <- case$nb
fits <- list(
  fit_sar(y ~ x + z, data, nb),
  fit_sar(y ~ x + z, data, nb, "2sls"),
  fit_sem(y ~ x + z, data, nb),
  fit_sem(y ~ x + z, data, nb, "ols"),
  fit_sarar(y ~ x + z, data, nb),
  fit_sadl(y ~ x + z, data, nb, method = "qmle")
)

test_that("every model answers the usual methods", {
  for (package in c("lmtest", "car")) {
    skip_if_not_installed(package)
  }
  for (fit in fits) {
    table <- tidy(fit, conf.int = TRUE)
    symmetric <- setdiff(table$term, rownames(fit$near_root$ends))
    expect_equal(confint(fit, symmetric), confint.default(fit, symmetric))
    expect_equal(table$conf.low, unname(confint(fit)[, 1]))
    expect_equal(unname(lmtest::coeftest(fit)[, 4]), table$p.value)
    expect_equal(coef(summary(fit))[, "Estimate"], coef(fit))
    expect_equal(unname(fitted(fit) + residuals(fit)), data$y)
    expect_equal(c(nobs(fit), glance(fit)$nobs), c(49, 49))
    expect_equal(formula(fit), y ~ x + z, ignore_attr = TRUE)
    expect_false("z" %in% names(coef(update(fit, . ~ . - z))))
    expect_true(endsWith(printed(fit), fit$conclusion))
    expect_match(printed(summary(fit)), "admissible interval.*psi.*Lee-Yu.*unit eigenvalue")
    expect_equal(spatial_effects(unserialize(serialize(fit, NULL))), spatial_effects(fit))
    expect_plots(fit)
    peer <- car::linearHypothesis(fit, c("x - 2 z = 1", "(Intercept) = 0"))
    own <- suppressWarnings(
      restriction_test(fit, c("x = 2 * z + 1", "(Intercept)")),
      classes = "spatialroots_near_root"
    )
    expect_within(own[c("statistic", "p.value")], peer[2, c("Chisq", "Pr(>Chisq)")], 1e-9)
  }
  expect_refusal(logLik(fits[[2]]), "no_likelihood")
  expect_equal(
    anova(update(fits[[1]], . ~ x), fits[[1]])$LR[2],
    2 * (fits[[1]]$loglik - update(fits[[1]], . ~ x)$loglik)
  )
})

test_that("restrictions that make no sense are refused", {
  for (text in list("x * z = 0", "w = 0", "x = ", c("x", "2 * x"), "x = x", matrix(1, 1, 2))) {
    expect_refusal(restriction_test(fits[[1]], text), "bad_argument", "hypothesis")
  }
  expect_equal(
    restriction_test(fits[[1]], c(0, 0, 1, -1), 2)$p.value,
    restriction_test(fits[[1]], "(x - z) / 2 == 1")$p.value
  )
})

test_that("aliased terms are NA, missing rows are padded, and rows keep their order", {
  data$x[5] <- NA
  shuffled <- data[49:1, ]
  for (fitter in list(fit_sar, fit_sem, fit_sarar)) {
    clean <- quietly(fitter(y ~ x, data, nb, na.action = na.exclude))
    fit <- quietly(fitter(y ~ x + I(2 * x), shuffled, nb, id = "key", na.action = na.exclude))
    expect_equal(coef(fit, complete = FALSE), coef(clean))
    expect_equal(vcov(fit, complete = FALSE), vcov(clean))
    expect_equal(residuals(fit), rev(residuals(clean)))
    expect_identical(which(is.na(fitted(clean))), c(`5` = 5L))
    expect_equal(predict(fit, shuffled), rev(predict(clean, data)))
  }
})

test_that("rescaling a column rescales its coefficient and nothing else", {
  scaled <- transform(data, x = 1e8 * x, y = 1e-8 * y)
  for (fit in fits) {
    expect_within(tidy(update(fit, data = scaled))$statistic, tidy(fit)$statistic, 1e-7)
  }
})

test_that("predictions are the reduced form", {
  fit <- fits[[6]]
  x <- cbind(1, data$x, data$z)
  expected <- solve(dense_filter(case$w, fit$rho), cbind(x, case$w %*% x[, -1]) %*% coef(fit)[-1])
  expect_within(predict(fit, data), expected, 1e-9)
  expect_within(predict(fits[[3]], data[1:3, ]), x[1:3, ] %*% coef(fits[[3]])[-1], 1e-9)
  expect_refusal(predict(fit, data[1:3, ]), "size_mismatch")
  expect_length(predict(fit, data[1:9, ], listw = lattice_nb(3)), 9)
})

test_that("effects are spatialreg's, with delta-method standard errors", {
  skip_if_not_installed("spatialreg")
  columbus <- reference_case("columbus_knn4")
  listw <- spdep::nb2listw(columbus$nb)
  for (durbin in c(FALSE, TRUE)) {
    peer <- spatialreg::impacts(
      spatialreg::lagsarlm(columbus$formula, columbus$data, listw, Durbin = durbin),
      listw = listw
    )
    effects <- spatial_effects(fit_sar(columbus$formula, columbus$data, listw, durbin = durbin))
    expect_within(effects$estimate, t(as.data.frame(unclass(peer)[1:3])), 1e-5)
  }
  binary <- dense_weights(nb, standardise = FALSE)
  fit <- fit_sar(y ~ x, data, binary, durbin = ~x)
  effects_at <- function(theta) {
    spread <- solve(dense_filter(binary, theta[1]), theta[3] * diag(49) + theta[4] * binary)
    c(mean(diag(spread)), mean(rowSums(spread)) - mean(diag(spread)), mean(rowSums(spread)))
  }
  gradient <- apply(1e-6 * diag(4), 2, function(step) {
    (effects_at(coef(fit) + step) - effects_at(coef(fit) - step)) / 2e-6
  })
  found <- spatial_effects(fit)
  expect_within(found$estimate, effects_at(coef(fit)), 1e-9)
  expect_within(found$std.error, sqrt(diag(gradient %*% vcov(fit) %*% t(gradient))), 1e-6)
})
