case <- small_case()
data <- cbind(case$data, expand.grid(east = 1:7, north = (1:7)^1.1), g = gl(3, 1, 49))
slopes <- function(formula, data, ...) unname(coef(fit_sar(formula, data, case$nb, ...)))

test_that("terms see the units and the labels of their columns", {
  skip_if_not_installed("units")
  skip_if_not_installed("haven")
  data$near <- units::set_units(1000 * data$x, "m")
  data$far <- units::set_units(data$z, "km")
  data$mass <- units::set_units(data$z, "kg")
  expect_equal(slopes(y ~ I(far + near), data), slopes(y ~ I(z + x), data))
  expect_equal(
    slopes(y ~ units::set_units(near, km) + log(mass + 1), data),
    slopes(y ~ x + log(z + 1), data)
  )
  expect_refusal(slopes(y ~ I(far + mass), data), "bad_formula", "convert")
  data$kind <- haven::labelled(as.integer(data$g), c(farm = 1L, town = 2L, city = 3L))
  fit <- fit_sar(y ~ haven::as_factor(kind) + far, data, case$nb)
  expect_match(names(coef(fit))[3], "town$")
  expect_equal(predict(fit, data), predict(fit_sar(y ~ g + z, data, case$nb), data))
  data$far <- units::set_units(data$far, "m")
  expect_refusal(predict(fit, data), "bad_units", "`far`")
})

test_that("a lag never passes as the identity", {
  for (formula in c(y ~ lag(x), y ~ log(stats::lag(z, 2)))) {
    expect_refusal(slopes(formula, data), "bad_formula", "leaves the values")
    expect_refusal(fit_scpc(lm(formula, data), coords = plane), "bad_formula", "leaves the values")
  }
  skip_if_not_installed("spdep")
  skip_if_not_installed("plm")
  skip_if_not_installed("dplyr")
  listw <- spdep::nb2listw(case$nb)
  expect_equal(slopes(y ~ x + spdep::lag.listw(listw, x), data), slopes(y ~ x, data, durbin = TRUE))
  panel <- plm::pdata.frame(
    cbind(data, unit = data$east, time = rep(1:7, each = 7)),
    c("unit", "time")
  )
  for (formula in c(y ~ plm::lag(x), y ~ dplyr::lag(x))) {
    expect_refusal(fit_scpc(formula, panel, plane), "bad_formula", "column of `data`")
  }
})

test_that("an offset counts however it was given", {
  moved <- transform(data, z = z + x)
  for (fitter in list(
    function(...) fit_sar(..., listw = case$nb),
    function(...) fit_scpc(..., coords = plane)
  )) {
    expected <- fitter(y ~ x + offset(2 * z), data)
    expect_equal(unname(fitted(expected) + residuals(expected)), data$y)
    for (fit in list(
      fitter(lm(y ~ x, data, offset = 2 * z)),
      fitter(lm(y ~ x + offset(z), data, offset = z)),
      fitter(y ~ x + stats::offset(2 * z), data)
    )) {
      expect_equal(coef(fit), coef(expected))
      expect_equal(predict(fit, moved), predict(expected, moved))
    }
  }
  expect_equal(predict(expected, moved), predict(lm(y ~ x + offset(2 * z), data), moved))
  ols <- lm(y ~ x + g, data, offset = z)
  smaller <- update(fit_sar(ols, listw = case$nb), . ~ . - g)
  expect_equal(unname(coef(smaller)), slopes(y ~ x + offset(z), data))
})

test_that("terms match however they are spelled", {
  expect_equal(slopes(y ~ x * z, data, durbin = ~ z:x), slopes(y ~ x * z, data, durbin = ~ x:z))
  expect_equal(slopes(y ~ x + z, data, durbin = ~ . - x), slopes(y ~ x + z, data, durbin = ~z))
  data$`my z` <- data$z
  fit <- fit_sar(y ~ x * `my z` + factor(g) + poly(north, 2), data, case$nb)
  wald <- function(hypothesis) restriction_test(fit, hypothesis)$statistic
  row <- function(name) as.double(names(coef(fit)) == name)
  expect_equal(wald("`my z`:x = 0"), wald(row("x:`my z`")))
  expect_equal(wald("factor(g)2 = 2 * factor(g)3"), wald(row("factor(g)2") - 2 * row("factor(g)3")))
  expect_equal(wald("poly(north,2)1 - x"), wald(row("poly(north, 2)1") - row("x")))
  expect_equal(confint(fit, "my z"), confint(fit)["`my z`", , drop = FALSE])
  expect_refusal(confint(fit, "w"), "bad_argument", "parm")
  critical <- function(terms) fit_scpc(y ~ g + I(x^2), data, plane, terms = terms)$critical
  expect_equal(critical(c("g", "I(x ^ 2)")), critical(c("g2", "g3", "I(x^2)")))
})

test_that("bars are refused where they cannot be honoured, and their plain meanings are not", {
  for (formula in c(y ~ x | g, y ~ x + (1 | g))) {
    expect_refusal(slopes(formula, data), "error", "factor\\(g\\)")
  }
  expect_refusal(slopes(y ~ 1 | g | x ~ z, data), "unsupported", "instruments")
  expect_equal(slopes(y ~ I(x > 0 | z > 0.8), data), slopes(y ~ pmax(x > 0, z > 0.8), data))
  # So few clusters can give a negative variance, whose warning is tested elsewhere.
  errors <- function(cluster) {
    vcov(suppressWarnings(fit_scpc(y ~ x, data, plane, method = "cluster", cluster = cluster)))
  }
  for (cluster in list(c("north", "east"), data[c("north", "east")])) {
    expect_equal(errors(cluster), errors(~ north + east))
  }
  expect_equal(errors(~ g:east), errors(paste(data$g, data$east)))
})

test_that("a time limit that passes inside a term is not swallowed", {
  limits <- 1
  slow <- function(x) {
    limits <<- limits - 1
    if (limits == 0) {
      stop(gettext("reached elapsed time limit", domain = "R"))
    }
    x
  }
  expect_error(slopes(y ~ slow(x), data), gettext("reached elapsed time limit", domain = "R"))
})
