board <- lattice_nb(4)
panel <- simulate_sdpd(board, 13, seed = 1)
panel <- panel[withr::with_seed(1, sample(nrow(panel))), ]
keys <- c("unit", "time")
clean <- coef(fit_sdpd(y ~ x, panel, board, keys))
fit_with <- function(labels, data = panel) {
  data$time <- labels[data$time + 1]
  fit_sdpd(y ~ x, data, board, keys)
}
months <- seq(as.Date("2019-07-01"), by = "month", length.out = 14)
days <- as.Date("2019-12-25") + 0:13
year <- as.integer(format(months, "%Y"))
month <- as.integer(format(months, "%m"))
quarters <- list(year = 1998 + (2:15) %/% 4, part = (2:15) %% 4 + 1)

test_that("labels are put in the order of time, as text and as alphabetical factors", {
  spellings <- list(
    paste0(year, "m", month),
    sprintf("%dM%02d", year, month),
    paste(month.name[month], year),
    paste0(month.abb[month], "-", year %% 100),
    paste0("01", tolower(month.abb[month]), year),
    paste0(month.name[month], " 1, ", year),
    paste0(month, "/", year),
    format(months, "%Y-%m"),
    format(months, "%Y%m"),
    format(months, "%d-%m-%Y"),
    format(months - 1, "%d.%m.%y"),
    format(months, "%m/%d/%Y"),
    format(days, "%d/%m/%Y"),
    format(days, "%Y%m%d"),
    format(as.POSIXct("2020-01-31 18:00", "UTC") + 3600 * 0:13, "%d/%m/%Y %H:%M"),
    paste0(quarters$year, "q", quarters$part),
    paste0("Q", quarters$part, " ", quarters$year),
    format(as.Date("2020-11-02") + 7 * 0:13, "%G-W%V"),
    sprintf("%d/%02d", 1995:2008, (1996:2009) %% 100),
    paste0("t", 1:14),
    paste("wave", 0:13)
  )
  for (labels in spellings) {
    fit <- expect_silent(fit_with(labels))
    expect_identical(coef(fit), clean)
    expect_identical(fit$time_span, labels[c(1, 14)])
    expect_identical(coef(fit_with(factor(labels))), clean)
  }
})

test_that("the period classes of other packages work", {
  skip_if_not_installed("zoo")
  classes <- list(
    zoo::as.yearmon(months),
    zoo::as.yearqtr(2000 + 0:13 / 4),
    factor(zoo::as.yearmon(months)),
    structure(as.double(months), class = c("yearmonth", "vctrs_vctr")),
    as.POSIXct(format(as.Date("2020-03-22") + 0:13), "Europe/Berlin"),
    as.POSIXlt(months),
    as.difftime(0:13, units = "weeks"),
    100 * year + month
  )
  for (labels in classes) {
    expect_identical(coef(fit_with(labels)), clean)
  }
})

test_that("an order that cannot be known is announced or refused", {
  short <- panel[panel$time < 12, ]
  expected <- coef(fit_sdpd(y ~ x, short, board, keys))
  expect_message(fit <- fit_with(factor(month.abb), short), class = "spatialroots_period_order")
  expect_identical(coef(fit), expected)
  season <- month.name[c(7:12, 1:6)]
  expect_identical(coef(expect_silent(fit_with(factor(season, season), short))), expected)
  words <- rev(letters[1:14])
  expect_identical(coef(expect_silent(fit_with(factor(words, words)))), clean)
  expect_warning(fit_with(factor(words)), "a, b, c", class = "spatialroots_period_order")
  expect_refusal(fit_with(words), "bad_index", "order is unknown")
  expect_refusal(fit_with(paste0("t", -14:-1)), "bad_index", "order is unknown")
  expect_refusal(
    fit_with(paste0("2020m", c(1:5, 7:12)), panel[panel$time < 11, ]),
    "time_gap",
    "m5"
  )
})

test_that("printouts give the first and the last period", {
  fit <- fit_with(paste0(year, "m", month))
  for (result in list(fit, summary(fit), panel_root_test(fit, nsim = 39, seed = 1))) {
    expect_match(printed(result), "Periods: 2019m7 to 2020m8")
  }
})

test_that("regressors may be missing in the first period, and nothing else may", {
  first <- panel$time == 0
  for (filler in c(NA, -Inf)) {
    holed <- transform(panel, x = replace(x, first, filler))
    expect_identical(coef(expect_silent(fit_sdpd(y ~ x, holed, board, keys))), clean)
    by_unit <- holed[order(holed$unit, holed$time), ]
    expect_identical(coef(fit_sdpd(y ~ x, by_unit, board, keys)), clean)
  }
  expect_refusal(
    fit_sdpd(y ~ x, transform(panel, y = replace(y, first, NA)), board, keys),
    "unbalanced_panel",
    "`y`.*all units in period 0"
  )
})
