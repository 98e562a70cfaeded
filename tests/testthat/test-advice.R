# What the package tells a researcher to believe, and to do.

claims <- "not spurious|is real|are cointegrated|look cointegrated|can stay in levels"

test_that("the main job leads with the slopes, and recommends one call that runs", {
  tracts <- boston_tracts()
  report <- quietly(diagnose_roots(log(CMEDV) ~ log(NOX) + log(LSTAT), tracts, seed = 1))
  expect_named(
    report$slopes,
    c("term", "ols", "ols_p", "estimate", "conf.low", "conf.high", "p.value")
  )
  lines <- capture.output(print(report))
  expect_lt(grep("OLS", lines)[1], grep("DLME", lines)[1])
  expect_length(grep("fit_[a-z]+\\(", lines), 1)
  fit <- quietly(eval(str2lang(report$recommendation)))
  expect_equal(
    unname(confint(fit)[-1, ]),
    unname(as.matrix(report$slopes[c("conf.low", "conf.high")]))
  )
  expect_equal(report$slopes$ols, unname(coef(lm(log(CMEDV) ~ log(NOX) + log(LSTAT), tracts))[-1]))
  expect_plots(report, type = "slopes")
})

test_that("unrelated walks are never called related on a root test alone", {
  map <- proving_map("boston")
  cleared <- 0
  for (seed in 1:6) {
    data <- data.frame(y = walk_on(map, seed), x = walk_on(map, -seed))
    report <- diagnose_roots(y ~ x, data, map$nb, nsim = 99, seed = 1)
    expect_lte(report$table$wald_p[3], 0.05)
    expect_match(printed(report), "Coordinates would make this safer")
    others <- list(
      root_wald_test,
      twostep_test,
      lowfreq_test,
      root_interval,
      spurious_check,
      integration_order
    )
    results <- c(list(report), lapply(others[seed], function(test) test(y ~ x, data, map$nb)))
    expect_no_match(vapply(results, printed, ""), claims)
    test <- suppressWarnings(cointegration_test(y ~ x, data, map$nb, nsim = 99, seed = 1))
    if (test$slopes$p.value > 0.05) {
      expect_no_match(printed(test), claims)
      expect_match(printed(report), "not established for x.*not the same as zero")
      cleared <- cleared + 1
    }
  }
  expect_gt(cleared, 3)
})

test_that("with 20 controls the printout fits a screen, and `terms` picks the rows", {
  map <- proving_map("carolina")
  data <- withr::with_seed(1, as.data.frame(matrix(rnorm(2200), 100)))
  data$V2 <- as.double(data$V2 > 0)
  report <- diagnose_roots(V1 ~ ., data, map$nb, nsim = 99, coords = map$xy)
  lines <- capture.output(print(report))
  expect_lte(length(lines), 45)
  expect_lte(max(nchar(lines)), 80)
  expect_length(grep("^V2 ", lines), 1)
  expect_identical(nrow(report$slopes), 21L)
  picked <- diagnose_roots(V1 ~ ., data, map$nb, nsim = 99, coords = map$xy, terms = c("V9", "V20"))
  expect_identical(picked$table$term, c("V1", "V9", "V20", "(residuals)"))
  expect_equal(picked$slopes, report$slopes[c(8, 19), ], ignore_attr = TRUE)
  expect_refusal(diagnose_roots(V1 ~ ., data, map$nb, terms = "V99"), "bad_argument", "terms")
})

test_that("no inflation below 1 is printed", {
  case <- small_case()
  result <- spurious_check(y ~ x, case$data, case$nb, lambda = -0.1)
  result$table$inflation <- 0.92
  expect_no_match(inflation_sentence(result$table), "0.92")
})

test_that("on many components the verdict has power, and is that of root_interval()", {
  nb <- small_components()
  draws <- withr::with_seed(1, dense_draws(dense_weights(nb), 0.9, 10))
  report <- diagnose_roots(V1 ~ ., as.data.frame(draws), nb, nsim = 199, seed = 1)
  expect_identical(unique(report$table$verdict), "stationary")
  expect_gt(min(report$table$wald_p), 0.05)
  interval <- root_interval(draws[, 1], listw = nb, nsim = 199, seed = 1)
  expect_equal(
    c(report$table$lr[1], report$table$lr_p[1]),
    unname(c(interval$statistic, interval$p.value))
  )
})

test_that("the two-step rule for cointegration uses both tests", {
  board <- lattice_nb(15)
  x <- simulate_unit_root(board, seed = 1)$y
  errors <- withr::with_seed(
    1,
    lapply(c(0, 0.6, 1), dense_draws, w = dense_weights(board), draws = 1)
  )
  verdicts <- vapply(
    errors,
    function(u) {
      quietly(cointegration_test(I(x + u) ~ x, listw = board, method = "twostep", seed = 1))$verdict
    },
    ""
  )
  expect_identical(verdicts, c("cointegrated", "near cointegration", "not cointegrated"))
})

test_that("cointegration takes its slope from the coordinates too, when the data have them", {
  tracts <- boston_tracts()
  model <- log(NOX) ~ log(DIS)
  test <- quietly(cointegration_test(model, tracts, nsim = 99, seed = 1))
  expect_lte(test$p.value, 0.05)
  expect_equal(test$slopes$p.value, unname(quietly(fit_robust(model, tracts))$p.values[2]))
  expect_match(test$conclusion, "not established")
})
