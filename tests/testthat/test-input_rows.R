case <- small_case()
report <- function(data, listw = case$nb, ...) {
  diagnose_roots(y ~ x, data, listw, seed = 1, ...)$table
}
clean <- report(case$data)
shuffled <- case$data[withr::with_seed(1, sample(case$n)), ]

test_that("`id` makes the order of rows irrelevant", {
  expect_identical(expect_silent(report(shuffled, id = "key")), clean)
  expect_identical(report(shuffled, id = as.integer(shuffled$key)), clean)
  expect_identical(
    diagnose_roots(lm(y ~ x, shuffled), listw = case$nb, id = "key", seed = 1)$table,
    clean
  )
})

test_that("relabelling the map changes no statistic", {
  order <- as.integer(shuffled$key)
  columns <- c("lme", "dlme", "dlme_p", "rho", "wald")
  expect_within(report(shuffled, case$w[order, order])[columns], clean[columns], 1e-9)
})

test_that("shuffled row names draw a warning that names `id`", {
  expect_warning(report(shuffled), "`id`", class = "spatialroots_row_order")
})

test_that("ids that were read as numbers still match", {
  zeros <- structure(case$nb, region.id = sprintf("%05d", seq_len(case$n)))
  shuffled$number <- as.double(shuffled$key)
  expect_message(
    found <- report(shuffled, zeros, id = "number"),
    class = "spatialroots_numeric_ids"
  )
  expect_identical(found, clean)
  large <- structure(case$nb, region.id = sprintf("%d00000", seq_len(case$n)))
  expect_identical(expect_silent(report(shuffled, large, id = shuffled$number * 1e5)), clean)
})

test_that("ids that do not match are refused", {
  expect_refusal(report(case$data, id = "absent"), "bad_argument", "not a column")
  expect_refusal(report(case$data, id = replace(case$data$key, 2, "1")), "bad_id", "repeated: 1")
  expect_refusal(report(case$data, id = replace(case$data$key, 2, "x")), "bad_id", "data: x")
  expect_refusal(report(case$data, case$w, id = "key"), "bad_id", "region.id")
  expect_refusal(report(case$data[-3, ], id = "key"), "size_mismatch", "No row has the id 3")
})

test_that("missing rows leave the data and the weights together", {
  gone <- c(2, 8, 9)
  holed <- case$data
  holed$x[gone] <- NA
  messages <- capture_messages(found <- report(holed))
  expect_match(messages[1], "Dropped 3 rows.*`x`: row 2, 8 and 9. That isolated unit 1.")
  rest <- case$data[-gone, ]
  expect_equal(found, quietly(report(rest, case$w[-gone, -gone])))
  from_fit <- function(listw) {
    quietly(diagnose_roots(lm(y ~ x, holed), listw = listw, seed = 1))$table
  }
  expect_equal(from_fit(case$nb), found)
  expect_equal(from_fit(case$w[-gone, -gone]), found)
  expect_equal(quietly(report(holed[rownames(shuffled), ], id = "key")), found)
  expect_refusal(report(holed, na.action = na.fail), "missing_values", "row 2, 8 and 9")
})

test_that("a fitted lm brings its own na.action", {
  case$data$x[3] <- NA
  ols <- lm(y ~ x, case$data, na.action = na.exclude)
  expect_message(fit <- fit_sem(ols, listw = case$nb), "the fitted lm: row 3")
  expect_identical(is.na(residuals(fit)), is.na(residuals(ols)))
})
