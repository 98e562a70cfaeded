case <- small_case()
data <- case$data
numbers <- function(formula, data, ...) {
  table <- diagnose_roots(formula, data, case$nb, seed = 1, ...)$table
  unlist(table[nrow(table), c("lme", "dlme", "dlme_p", "rho", "wald", "wald_p")])
}
clean <- numbers(y ~ x, data)

test_that("every kind of data frame works", {
  for (package in c("tibble", "data.table", "sf", "sp")) {
    skip_if_not_installed(package)
  }
  points <- sf::st_as_sf(
    cbind(data, east = 1:49, north = 0),
    coords = c("east", "north"),
    crs = 3857
  )
  frames <- list(
    tibble::as_tibble(data),
    data.table::as.data.table(data),
    points,
    sf::as_Spatial(points),
    as.list(data)
  )
  for (frame in frames) {
    expect_identical(numbers(y ~ x, frame), clean)
  }
  expect_identical(numbers(y ~ ., points[c("y", "x")]), clean)
  expect_identical(numbers(y ~ ., data[c("y", "x", "key")], id = "key"), clean)
})

test_that("wrapped and rescaled numbers give the clean result", {
  for (package in c("haven", "units")) {
    skip_if_not_installed(package)
  }
  wrappers <- list(
    function(x) units::set_units(x, "m"),
    function(x) haven::labelled(x, c(none = 0)),
    array,
    scale,
    I,
    function(x) 1e8 * x,
    function(x) 1e-8 * x,
    function(x) x + 1e4
  )
  for (wrap in wrappers) {
    data$y <- wrap(case$data$y)
    data$x <- wrap(case$data$x)
    expect_within(numbers(y ~ x, data), clean, 1e-8)
  }
})

test_that("codes that SPSS declares missing are missing", {
  skip_if_not_installed("haven")
  data$x <- haven::labelled_spss(replace(data$x, 4, -99), na_values = -99)
  expect_message(numbers(y ~ x, data), "row 4", class = "spatialroots_dropped_rows")
})

test_that("formulas work as in lm", {
  data$`my x` <- data$x
  data$group <- rep(c("a", "b", "c"), length.out = 49)
  data$count <- rep(1:7, 7)
  expect_identical(
    diagnose_roots(y ~ `my x`, data, case$nb)$table$term,
    c("y", "my x", "(residuals)")
  )
  expect_equal(numbers(y ~ x + I(2 * x), data), clean)
  expect_equal(numbers(y ~ x + offset(z), data), numbers(I(y - z) ~ x, data))
  expect_message(levels <- numbers(y ~ 0 + group + x, data), class = "spatialroots_level_terms")
  expect_equal(levels, numbers(y ~ factor(group) + x, data))
  formulas <- c(
    y ~ poly(x, 2) + log(z),
    y ~ x * group,
    count ~ I(x > 0),
    I(y > 1) ~ x,
    y ~ 0 + x,
    y ~ 0
  )
  for (formula in formulas) {
    e <- residuals(lm(formula, data))
    lme <- (49 * e %*% case$w %*% e / sum(e^2))^2 / sum(case$w * (case$w + t(case$w)))
    expect_within(numbers(formula, data)[["lme"]], lme, 1e-9)
  }
})

test_that("a vector or an lm stands in for formula and data", {
  expected <- twostep_test(y ~ 1, data, case$nb)$dlme$statistic
  expect_identical(twostep_test(data$y, listw = case$nb)$dlme$statistic, expected)
  expect_identical(twostep_test(data$y, case$nb)$dlme$statistic, expected)
  expect_identical(twostep_test(lm(y ~ 1, data), listw = case$nb)$dlme$statistic, expected)
  expect_refusal(
    twostep_test(lm(y ~ x, data, weights = z), listw = case$nb),
    "unsupported",
    "cannot honour `weights`"
  )
})

test_that("bad columns are refused by their cause", {
  with_x <- function(x, formula = y ~ x) numbers(formula, replace(data, "x", list(x)))
  expect_refusal(with_x(replace(data$x, 3, Inf)), "infinite_values", "`x`.*row 3")
  expect_refusal(with_x(1e200 * data$x), "extreme_values", "Rescale")
  expect_refusal(with_x(format(data$x)), "numbers_as_text", "`x`")
  expect_refusal(with_x(replace(format(data$z), 2, "n/a"), y ~ log(x)), "numbers_as_text", "n/a")
  expect_refusal(with_x(format(data$x, decimal.mark = ",")), "numbers_as_text", "1,37")
  expect_refusal(
    with_x(factor(format(data$x, decimal.mark = ","))),
    "numbers_as_text",
    "[0-9],[0-9]"
  )
  expect_refusal(with_x(sprintf("%.1f %%", data$z)), "numbers_as_text")
  expect_refusal(with_x(sprintf("$%.2f", data$z)), "numbers_as_text")
  expect_length(with_x(rep(c("caf\xe9", "tea"), length.out = 49)), 6)
  expect_refusal(with_x(3), "constant_variable", "`x`")
  expect_refusal(with_x(3, x ~ y), "constant_variable", "`x`")
  expect_refusal(with_x("a"), "constant_variable", "one level")
  expect_refusal(with_x(2 * data$y + 1), "perfect_fit")
  expect_refusal(with_x(gl(7, 7), x ~ y), "bad_response", "factor")
  expect_refusal(with_x(gl(49, 1)), "too_few_rows")
  expect_refusal(with_x(NA), "too_few_rows")
  expect_refusal(numbers(y ~ absent, data), "bad_formula", "absent")
  expect_refusal(numbers(~y, data), "bad_formula", "left side")
})

test_that("bad arguments are refused by name", {
  expect_refusal(numbers(y ~ x, data, nsims = 9), "unknown_argument", "`nsims`.*`nsim`")
  bad <- list(
    nsim = 0,
    nsim = 99.5,
    level = 0.95,
    threads = 0,
    errors = "t",
    method = NA,
    zero.policy = NA,
    na.action = "drop"
  )
  for (i in seq_along(bad)) {
    expect_refusal(do.call(numbers, c(list(y ~ x, data), bad[i])), "bad_argument", names(bad)[i])
  }
})
