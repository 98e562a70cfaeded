panel <- published_panel()

test_that("groups follow the algebra of formulas, and `^` gives their cells", {
  dummies <- function(formula) coef(lm(formula, panel))["x"]
  expect_equal(slopes_in(y ~ x | (kind + state), panel), dummies(y ~ x + kind + state))
  expect_equal(slopes_in(y ~ x | kind + state - kind, panel), dummies(y ~ x + state))
  cells <- dummies(y ~ x + interaction(kind, treat, year))
  for (formula in c(y ~ x | kind^treat^year, y ~ x | (kind^treat)^year, y ~ x | kind:treat^year)) {
    expect_equal(slopes_in(formula, panel), cells)
  }
  expect_equal(slopes_in(y ~ x | kind^(w > 1), panel), dummies(y ~ x + kind * (w > 1)))
  expect_equal(slopes_in(y ~ x:(w > 1) | kind, panel), coef(lm(y ~ x:(w > 1) + kind, panel))[5:6])
  expect_equal(slopes_in(y ~ x | 0, panel), coef(lm(y ~ x, panel)))
})

test_that("a power is one beside a bar, and draws a warning without", {
  expect_equal(slopes_in(y ~ x + x^2 | kind, panel), slopes_in(y ~ x + I(x^2) | kind, panel))
  expect_equal(slopes_in(y ~ 1 | e^2 ~ z^2, panel), slopes_in(y ~ 1 | I(e^2) ~ I(z^2), panel))
  expect_warning(input_of(y ~ x + x^2, panel), "I\\(x\\^2\\)", class = "spatialroots_idle_power")
  expect_equal(expect_silent(slopes_in(y ~ (x + z)^2, panel)), coef(lm(y ~ x * z, panel)))
})

test_that("what is outside the grammar is refused by name", {
  cases <- list(
    "kind \\* state" = y ~ x | kind * state,
    "kind/state" = y ~ x | kind / state,
    "Varying slopes" = y ~ x | kind^state[w],
    "Varying slopes" = y ~ x | kind + state[[w]],
    "one variable on each side" = y ~ x | (kind + state)^year,
    "one variable on each side" = y ~ x | kind^2,
    "has a dot" = y ~ x | .,
    "interactions in lm" = y ~ (x + z)^2 | kind,
    "write `:`" = y ~ x^z | kind,
    "several models" = y ~ sw(x, z) | kind,
    "second `~`" = y ~ x | e ~ z + offset(w),
    "second `~`" = y ~ x | e - 1 ~ z,
    "`e` is instrumented" = y ~ x + e | e ~ z,
    "Clusters go in" = y ~ x | kind | 0 | state
  )
  for (at in seq_along(cases)) {
    expect_refusal(input_of(cases[[at]], panel), "bad_formula", names(cases)[at])
  }
  expect_refusal(input_of(y ~ x, panel, cluster = ~ kind * state), "bad_formula", "two sets")
})

test_that("an update keeps the parts that it does not mention", {
  whole <- y ~ x | a + b^c | d ~ z
  cases <- list(
    c(whole, . ~ . + w, y ~ x + w | a + b^c | d ~ z),
    c(whole, log(.) ~ w, log(y) ~ w | a + b^c | d ~ z),
    c(whole, ~ . + x^2, y ~ x + I(x^2) | a + b^c | d ~ z),
    c(whole, . ~ . | . - c^b, y ~ x | a | d ~ z),
    c(whole, . ~ . | g + ., y ~ x | g + a + b^c | d ~ z),
    c(whole, . ~ . | 0, y ~ x | d ~ z),
    c(whole, . ~ . | . ~ . + v, y ~ x | a + b^c | d ~ z + v),
    c(whole, . ~ . + d | . | 0 ~ 0, y ~ x + d | a + b^c),
    c(y ~ x, . ~ . | a, y ~ x | a),
    c(y ~ x + d, . ~ . - d | d ~ z, y ~ x | d ~ z),
    c(y ~ x + offset(w) | a, . ~ . | . - a, y ~ x + offset(w))
  )
  for (case in cases) {
    expect_identical(deparse1(update_bars(case[[1]], case[[2]])), deparse1(case[[3]]))
  }
  expect_refusal(update_bars(whole, . ~ . | . ~ . - z), "bad_formula", "empty")
  data <- panel[c("y", "x", "z", "kind")]
  fit <- quietly(fit_scpc(y ~ . | kind, data, panel[plane], method = "scpc"))
  expect_named(coef(quietly(update(fit, . ~ . - z))), "x")
})

test_that("a lag that would cross the units of a panel is refused", {
  lag <- function(x) c(NA, x[-length(x)])
  expect_refusal(input_of(y ~ lag(x), panel), "bad_formula", "units of the panel")
  expect_refusal(input_of(lm(y ~ c(NA, diff(x)), panel)), "bad_formula", "units of the panel")
  within <- y ~ ave(x, id, FUN = function(v) lag(v))
  expect_equal(slopes_in(within, panel), coef(lm(within, panel)))
})
