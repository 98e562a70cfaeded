case <- small_case()
data <- cbind(case$data, expand.grid(east = 1:7, north = (1:7)^1.1), block = rep(1:7, each = 7))
shuffle <- withr::with_seed(1, sample(49))
clean <- fit_sar(y ~ x, data, case$nb, id = "key")

test_that("an lm finds its rows again after the data were sorted or filtered", {
  for (holes in list(integer(), c(3, 20))) {
    data$x[holes] <- NA
    ols <- lm(y ~ poly(z, 2) + x, data)
    results <- function() {
      quietly(list(
        coef(fit_sar(ols, listw = case$nb, id = "key")),
        fit_scpc(ols, coords = plane, cluster = ~block, method = "cluster")$p.values,
        i1_test(ols, coords = plane)$p.value
      ))
    }
    before <- results()
    data <- data[shuffle, ]
    expect_equal(results(), before)
    data <- data[order(shuffle), ]
  }
  part <- lm(y ~ z, data, subset = block > 1)
  expect_equal(i1_test(part, coords = plane)$p.value, i1_test(y ~ z, data[-(1:7), ], plane)$p.value)
})

test_that("an lm whose rows cannot be found again is refused, unless nothing is read", {
  ols <- lm(y ~ x, data)
  frameless <- lm(y ~ x, data, model = FALSE)
  data$x <- 2 * data$x
  expect_equal(coef(fit_sar(ols, listw = case$nb, id = "key")), coef(clean))
  data <- data.frame(data[shuffle, ], row.names = NULL)
  expect_refusal(fit_sar(ols, listw = case$nb, id = "key"), "stale_data", "sorted")
  expect_refusal(i1_test(ols, coords = plane), "stale_data")
  expect_refusal(fit_sar(frameless, listw = case$nb), "stale_data")
  expect_message(fit <- fit_sar(ols, listw = case$nb), class = "spatialroots_sorted_data")
  expect_equal(coef(fit), coef(clean))
  expect_warning(i1_test(ols, coords = data[plane]), "`coords`", class = "spatialroots_sorted_data")
})

test_that("a pdata.frame is read by its columns when its index has gone stale", {
  skip_if_not_installed("plm")
  skip_if_not_installed("dplyr")
  panel <- simulate_sdpd(case$nb, 6, seed = 1)
  expected <- coef(fit_sdpd(y ~ x, panel, case$nb, c("unit", "time")))
  for (drop in c(FALSE, TRUE)) {
    indexed <- plm::pdata.frame(panel, c("unit", "time"), drop.index = drop)
    # What arrange() does, without the method of newer plm, which sorts only by the index.
    stale <- dplyr::dplyr_row_slice(indexed, order(as.numeric(indexed$x)))
    expect_identical(attr(stale, "index"), attr(indexed, "index"))
    expect_equal(coef(fit_sdpd(y ~ x, stale, case$nb)), expected)
  }
})

test_that("predictions follow the ids, or warn", {
  expected <- predict(clean, data)
  mixed <- data[shuffle, ]
  from_mixed <- fit_sar(y ~ x, mixed, case$nb, id = ~key)
  expect_equal(predict(clean, mixed), expected[shuffle])
  expect_equal(predict(from_mixed, data), expected)
  expect_equal(predict(from_mixed, mixed, listw = case$nb), expected[shuffle])
  by_position <- fit_sar(y ~ x, data, case$nb)
  expect_equal(predict(by_position, mixed, id = "key"), expected[shuffle])
  renumbered <- data.frame(mixed["x"], row.names = NULL)
  for (newdata in list(mixed["x"] + 1, renumbered)) {
    expect_warning(predict(by_position, newdata), class = "spatialroots_row_order")
  }
  expect_warning(predict(from_mixed, renumbered, listw = case$nb), class = "spatialroots_row_order")
  expect_equal(unname(expect_silent(predict(from_mixed, renumbered))), unname(expected[shuffle]))
  expect_refusal(predict(clean, listw = case$nb), "bad_argument", "newdata")
})

test_that("a neighbour list column that moved with its rows is named as the cause", {
  skip_if_not_installed("tibble")
  table <- tibble::as_tibble(data)
  table$nb <- structure(case$nb, class = c("nb", "list"))
  for (rows in list(-5, shuffle)) {
    expect_refusal(fit_sar(y ~ x, table[rows, ], table[rows, ]$nb), "bad_weights", "build it again")
  }
  # No unit becomes its own neighbour in this order.
  rotated <- c(21:49, 1:20)
  for (nb in list(table[rotated, ]$nb, unclass(case$nb)[rotated])) {
    expect_warning(fit_sar(y ~ x, table[rotated, ], nb), "mutual", class = "spatialroots_row_order")
  }
})

test_that("the row-order warning tells fresh weights from stale ones by the locations", {
  skip_if_not_installed("sf")
  sorted <- data[order(data$x), ]
  points <- sf::st_as_sf(sorted, coords = plane)
  fresh <- nearest_nb(as.matrix(sorted[plane]), 4)
  stale <- nearest_nb(as.matrix(data[plane]), 4)
  for (rows in list(points, sorted)) {
    expect_silent(fit_sar(y ~ x, rows, fresh))
    expect_warning(fit_sar(y ~ x, rows, stale), class = "spatialroots_row_order")
  }
  rownames(points) <- NULL
  expect_silent(fit_sar(y ~ x, points, fresh))
  expect_warning(fit_sar(y ~ x, points, stale), "no closer", class = "spatialroots_row_order")
  expect_warning(fit_sar(y ~ x, sorted[c("y", "x")], fresh), "as they are now, that is right")
})
