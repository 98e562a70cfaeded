panel <- published_panel()

test_that("a name is a column before it is a variable, as in lm()", {
  state <- rev(panel$state)
  w <- rev(panel$w)
  expect_equal(
    input_of(y ~ x, panel, weights = w, cluster = state)$usual,
    input_of(y ~ x, panel, weights = panel$w, cluster = panel$state)$usual
  )
  by <- function(state) input_of(y ~ x, panel, cluster = state)
  expect_warning(by(~kind), class = "spatialroots_hidden_argument")
})

test_that("other names are those of the place where the argument was written", {
  expected <- coef(lm(y ~ x, panel[panel$z < 1, ]))
  formula <- y ~ x
  limit <- -1
  passing_on <- function(..., limit = 0) slopes_in(...)
  in_closure <- function(...) lapply(1, function(limit) slopes_in(...))[[1]]
  callers <- list(
    function(limit) slopes_in(formula, panel, subset = z < limit),
    function(limit) passing_on(formula, panel, subset = z < limit),
    function(limit) in_closure(formula, panel, subset = z < limit),
    function(limit) lapply(c(formula), slopes_in, panel, subset = z < limit)[[1]],
    function(limit) do.call(slopes_in, list(formula, panel, subset = quote(z < limit)))
  )
  for (caller in callers) {
    expect_equal(caller(1), expected)
  }
  beside_formula <- local({
    top <- 1
    y ~ x
  })
  expect_equal(slopes_in(beside_formula, panel, subset = z < top), expected)
  expect_refusal(input_of(y ~ x, panel, weights = W), "bad_argument", "did you mean the column `w`")
})

test_that("a row that is left out cannot cause a refusal", {
  skip_if_not_installed("spdep")
  case <- small_case()
  data <- cbind(case$data, lon = case$data$z, lat = 50 + case$data$x, w = 1:49, g = 1:7)
  run <- function(data, ...) {
    formula <- y ~ log(z) | g
    coef(quietly(fit_robust(formula, data, case$nb, c("lon", "lat"), weights = w, id = "key", ...)))
  }
  bad <- data
  bad[5, c("z", "lat", "w", "key", "g")] <- list(0, -999, -1, "7", 0.5)
  expected <- suppressWarnings(run(data, subset = -5))
  expect_equal(suppressWarnings(run(bad, subset = -5)), expected)
  expect_equal(suppressWarnings(run(transform(bad, y = replace(y, 5, NA)))), expected)
  bad <- transform(data, lon = replace(lon, 5, NA), z = replace(z, 5, 0), key = replace(key, 5, NA))
  expect_equal(suppressWarnings(run(bad)), expected)
})

test_that("a level whose rows have no location is not the base of the others", {
  data <- transform(panel, east = replace(east, kind == "a", NA))
  expect_equal(slopes_in(y ~ kind, data), coef(lm(y ~ kind, data[data$kind != "a", ])))
})

test_that("a result does not change when data.table edits the data in place", {
  skip_if_not_installed("data.table")
  case <- small_case()
  table <- data.table::as.data.table(cbind(case$data, east = 1:7, north = rep(1:7, each = 7)))
  fits <- list(
    fit_sem(y ~ x + offset(z), table, case$nb, id = "key"),
    fit_scpc(y ~ x, table, plane, weights = z, method = "scpc")
  )
  before <- deparse1(fits)
  data.table::setorderv(table, "x")
  data.table::set(table, 1L, c("y", "z"), list(0, 0))
  expect_true(deparse1(fits) == before)
})

test_that("slips in the order and the spelling of arguments are told or taken", {
  case <- small_case()
  expect_refusal(case$data |> diagnose_roots(y ~ x), "bad_formula", "data = _")
  expect_refusal(
    fit_robust(y ~ x, rbind(case$data, case$data), case$nb),
    "size_mismatch",
    "`index`"
  )
  expect_identical(
    coef(fit_sar(y ~ x, case$data, case$nb, zero.policy = NULL, Durbin = TRUE)),
    coef(fit_sar(y ~ x, case$data, case$nb, durbin = TRUE))
  )
  expect_refusal(
    fit_sar(y ~ x, case$data, case$nb, zero_policy = TRUE),
    "unknown_argument",
    "Write"
  )
})
