case <- small_case()
zones <- data.frame(zone = state.name[1:49], Income = case$data$y, rent = case$data$z)
fit_to <- function(data, formula = Income ~ rent, ...) fit_sar(formula, data, case$nb, ...)

test_that("an absent variable is set beside a column of nearly that name", {
  expect_refusal(fit_to(zones, income ~ rent), "bad_formula", "mean the column `Income`")
  expect_refusal(fit_to(zones, id = "ZONE"), "bad_argument", "mean the column `zone`")
  expect_refusal(i1_test(Income ~ 1, zones, c("Rent", "Income")), "bad_coords", "column `rent`")
  expect_refusal(fit_sdpd(Income ~ 1, zones, case$nb, c("Zone", "rent")), "bad_argument", "`zone`")
})

test_that("empty columns are named", {
  expect_refusal(fit_to(transform(zones, rent = NA)), "too_few_rows", "`rent` is missing")
  expect_refusal(fit_to(transform(zones, zone = NA), id = "zone"), "too_few_rows", "`zone` is")
})

test_that("labels that differ only by case or outer spaces draw a warning", {
  for (odd in c("north", "North ", "\u00a0North")) {
    zones$side <- replace(rep_len(c("North", "South", "East"), 49), 1:2, odd)
    for (formula in c(Income ~ side, Income ~ factor(side))) {
      expect_warning(fit_to(zones, formula), "side", class = "spatialroots_similar_labels")
    }
    expect_warning(
      spatial_transform(zones$rent, method = "cluster", cluster = zones$side),
      class = "spatialroots_similar_labels"
    )
  }
})

test_that("SPSS missing codes are missing by their attributes alone", {
  expected <- quietly(coef(fit_to(
    transform(zones, rent = replace(rent, 2:3, NA)),
    Income ~ log(rent)
  )))
  # No package has methods for this class, as for haven's when it is not loaded.
  zones$rent <- structure(
    replace(zones$rent, 2:3, c(99, 997)),
    na_values = 99,
    na_range = c(990, 999),
    class = c("unloaded_spss", "labelled")
  )
  expect_message(fit <- fit_to(zones, Income ~ log(rent)), "row 2 and 3")
  expect_equal(coef(fit), expected)
})
