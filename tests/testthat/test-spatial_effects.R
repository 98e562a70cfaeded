case <- small_case()
effects_of <- function(formula) spatial_effects(fit_sar(formula, case$data, case$nb))

test_that("effects say when they are not those of a variable", {
  formulas <- c(
    y ~ x * z,
    y ~ x:z,
    y ~ x + I(x^2),
    y ~ poly(x, 2),
    y ~ I(x * z),
    y ~ x + exp(x),
    y ~ x + offset(x / 2)
  )
  for (formula in formulas) {
    expect_message(effects <- effects_of(formula), "`x`", class = "spatialroots_partial_effects")
    expect_match(printed(effects), "not the effects of `x`.*held fixed")
    expect_false(grepl("rises by 1", printed(effects)))
  }
  panel <- simulate_sdpd(case$nb, 8, seed = 1)
  expect_message(
    spatial_effects(fit_sdpd(y ~ x + I(x^2), panel, case$nb, c("unit", "time"))),
    class = "spatialroots_partial_effects"
  )
})

test_that("a variable with a term of its own has the effect that predictions show", {
  expect_silent(effects_of(y ~ case$data$x + scale(case$data$z)))
  fit <- fit_sar(y ~ x + log(z), case$data, case$nb)
  change <- predict(fit, transform(case$data, x = x + 1)) - predict(fit, case$data)
  expect_equal(expect_silent(spatial_effects(fit))$estimate[3], mean(change))
})

test_that("a regressor called rho in an error model is only a regressor", {
  effects <- spatial_effects(fit_sem(y ~ x + rho, transform(case$data, rho = z), case$nb))
  expect_equal(effects[-1], spatial_effects(fit_sem(y ~ x + z, case$data, case$nb))[-1])
})
