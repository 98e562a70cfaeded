case <- small_case()
data <- cbind(case$data, expand.grid(east = 1:7, north = (1:7)^1.1))
nb <- case$nb
scpc <- fit_scpc(y ~ x + z, data, c("east", "north"))
sar <- fit_sar(y ~ x + z, data, nb)

test_that("lmtest and car report the tests and intervals of the fit itself", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  for (fit in list(scpc, sar)) {
    expect_equal(unname(lmtest::coeftest(fit, vcov)[, 4]), tidy(fit)$p.value)
    expect_equal(lmtest::coefci(fit), confint(fit))
    expect_equal(lmtest::coefci(fit, "x", 0.9), confint(fit, "x", 0.9))
    expect_equal(confint(lmtest::coeftest(fit), level = 0.9), confint(fit, level = 0.9))
    expect_equal(car::Confint(fit)[, -1], confint(fit))
    expect_match(printed(lmtest::coeftest(fit)), "test of coefficients")
  }
  wide <- 4 * vcov(sar)
  expect_equal(lmtest::coeftest(sar, wide)[, 2], 2 * errors_of(sar))
  expect_equal(
    lmtest::coefci(sar, vcov. = wide)[, 2],
    coef(sar) + qnorm(0.975) * 2 * errors_of(sar)
  )
  expect_equal(lmtest::waldtest(sar, . ~ . - z)$Chisq[2], restriction_test(sar, "z")$statistic[[1]])
  expect_equal(car::deltaMethod(sar, "2 * x")$SE, 2 * errors_of(sar)[["x"]])
  expect_equal(lmtest::lrtest(sar, "z")$Chisq, anova(sar, update(sar, . ~ x))$LR)
  expect_equal(lmtest::bptest(scpc)$p.value, lmtest::bptest(lm(y ~ x + z, data))$p.value)
})

test_that("what would be wrong is refused", {
  for (package in c("lmtest", "car", "sandwich")) {
    skip_if_not_installed(package)
  }
  own <- sar
  own$p.values <- coef(sar) * 0 + 0.5
  for (fit in list(scpc, own)) {
    expect_refusal(lmtest::coeftest(fit, 2 * vcov(fit)), "unsupported", "vcov")
    expect_refusal(lmtest::coefci(fit, df = 10), "unsupported", "df")
    expect_refusal(car::Confint(fit, vcov. = 2 * vcov(fit)), "unsupported")
    expect_refusal(lmtest::waldtest(fit, . ~ . - z), "unsupported", "waldtest")
    expect_refusal(car::deltaMethod(fit, "x / z"), "unsupported", "deltaMethod")
    expect_refusal(car::linearHypothesis(fit, "x = z"), "unsupported")
  }
  expect_refusal(restriction_test(own, "x"), "unsupported")
  for (test in list(lmtest::bptest, lmtest::resettest, lmtest::dwtest, lmtest::gqtest)) {
    expect_refusal(test(sar), "unsupported", "OLS")
    expect_refusal(test(update(scpc, transform = "nn")), "unsupported", "OLS")
  }
  for (peer in list(car::Anova, car::vif, sandwich::vcovBS)) {
    expect_refusal(peer(sar), "unsupported")
    expect_refusal(peer(scpc), "unsupported")
  }
  for (peer in list(sandwich::vcovHC, sandwich::vcovCL, sandwich::sandwich)) {
    expect_refusal(peer(sar), "unsupported")
    expect_refusal(peer(update(scpc, transform = "nn")), "unsupported")
  }
  expect_refusal(lmtest::lrtest(sar, fit_sem(y ~ x + z, data, nb)), "not_nested")
  expect_refusal(
    lmtest::waldtest(sar, fit_sar(y ~ x, data, lattice_nb(7))),
    "not_nested",
    "weights"
  )
})

test_that("anova() tests nested models only", {
  sem <- fit_sem(y ~ x + z, data, nb)
  relabelled <- structure(case$w, dimnames = list(1:49, 1:49))[c(2:49, 1), c(2:49, 1)]
  nested <- list(
    list(lm(y ~ x, data), sar),
    list(lm(y ~ x + z, data), sem),
    list(fit_sar(y ~ I(x + z), data, nb), sar),
    list(fit_sar(y ~ x + offset(z), data, nb), sar),
    list(fit_sar(y ~ x, data, relabelled, id = "key"), sar),
    list(sem, update(sar, durbin = TRUE)),
    list(sar, fit_sadl(y ~ x + z, data, nb, method = "qmle")),
    list(sar, fit_varying(y ~ x + z, data, nb, c("east", "north"), "linear"))
  )
  for (pair in nested) {
    ratio <- 2 * c(logLik(pair[[2]]) - logLik(pair[[1]]))
    expect_equal(anova(pair[[2]], pair[[1]])$LR[2], ratio)
  }
  others <- list(
    fit_sem(y ~ x, data, nb),
    fit_sar(y ~ east, data, nb),
    fit_sar(y ~ x + offset(east), data, nb),
    fit_sar(y ~ x, data, lattice_nb(7)),
    lm(y ~ x, data, weights = z)
  )
  for (other in others) {
    expect_refusal(anova(sar, other), "not_nested")
  }
  expect_refusal(anova(lm(y ~ x, data), sar), "unsupported", "before an lm")
})

test_that("the model frame and matrix are those of the fit, whatever the workspace holds", {
  rows <- transform(data, z = replace(z, 4, NA))[49:1, ]
  fit <- quietly(fit_sar(y ~ x + z, rows, nb, id = "key"))
  ols <- lm(y ~ x + z, rows)
  durbin <- fit_sar(y ~ x, rows, nb, id = "key", durbin = TRUE)
  rows <- NULL
  x <- y <- z <- 1:49
  expect_equal(model.matrix(fit), model.matrix(ols))
  expect_equal(model.frame(fit), model.frame(ols), ignore_attr = c("na.action", "terms"))
  expect_equal(unname(model.matrix(durbin)[, "lag.x"]), rev(drop(case$w %*% data$x)))
})

test_that("a fit that was saved without its frame finds its data, or says that it cannot", {
  old <- fit_sar(y ~ x + z, data, nb)
  old$inputs$frame <- NULL
  expect_equal(model.matrix(old), model.matrix(sar))
  expect_equal(anova(update(sar, . ~ x), old), anova(update(sar, . ~ x), sar))
  data$y <- rev(data$y)
  expect_refusal(model.matrix(old), "no_frame")
})
