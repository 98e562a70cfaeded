reference <- read_fixture("root-tests.csv")

for (name in unique(reference$case)) {
  test_that(paste("the report meets the reference values on", name), {
    case <- reference_case(name)
    expected <- reference[reference$case == name, ]
    found <- as.data.frame(quietly(diagnose_roots(case$formula, case$data, case$nb, seed = 1)))
    expect_identical(found$term, expected$term)
    expect_within(found[c("lme", "dlme")], expected[c("lme", "dlme")], 1e-7)
    expect_within(found$rho, expected$rho, 1e-6, relative = FALSE)
    expect_within(found$wald, expected$wald, 1e-4)
    steps <- quietly(twostep_test(case$formula, case$data, case$nb))
    expect_within(steps$dlme$z, expected$dlme_z[nrow(expected)], 1e-7)
  })
}

test_that("the sparse and the small-map paths agree", {
  for (name in c("columbus", "columbus_knn4")) {
    case <- reference_case(name)
    run <- function() quietly(diagnose_roots(case$formula, case$data, case$nb, seed = 1))
    small <- run()
    sparse <- withr::with_options(list(spatialroots.small_limit = 0), run())
    expect_within(sparse$table$rho, small$table$rho, 1e-7, relative = FALSE)
    expect_within(sparse$draws$CRIME$rho, small$draws$CRIME$rho, 1e-7, relative = FALSE)
    expect_false(identical(sparse$table$rho, small$table$rho))
    expect_identical(sparse$table$wald_p, small$table$wald_p)
  }
})

test_that("volcano is not called stationary", {
  heights <- as.vector(volcano[seq(1, 61, 3), seq(1, 61, 3)])
  report <- diagnose_roots(heights, listw = lattice_nb(21), seed = 1)
  expect_identical(report$table$twostep, c("unit root", "unit root"))
  expect_identical(report$table$verdict, c("unit root", "unit root"))
  expect_match(printed(report), "smoother")
})

test_that("house runs untuned and reports its components", {
  case <- reference_case("house")
  report <- diagnose_roots(case$formula, case$data, case$nb, seed = 1)
  expect_equal(c(report$n, report$components, report$unit_eigenvalues), c(25357, 1481, 1481))
  expect_false(anyNA(report$table))
  expect_match(printed(report), "Not numeric, so not tested: syear")
})

test_that("the rows are those of the single tests", {
  case <- small_case()
  for (errors in c("normal", "wild")) {
    table <- diagnose_roots(y ~ x, case$data, case$nb, errors = errors, seed = 3)$table
    single <- lapply(
      c(y ~ 1, x ~ 1, y ~ x),
      root_wald_test,
      case$data,
      case$nb,
      errors = errors,
      seed = 3
    )
    expect_equal(table$wald_p, vapply(single, `[[`, 0, "p.value"))
  }
})

test_that("a variable that is constant within components gets a note, not a number", {
  case <- small_case()
  case$data$colour <- seq_len(case$n) %% 2
  expect_warning(
    report <- diagnose_roots(y ~ x + colour, case$data, lattice_nb(7, "bishop"), seed = 1),
    class = "spatialroots_wiped_out"
  )
  expect_identical(is.na(report$table$wald), c(FALSE, FALSE, TRUE, FALSE))
  expect_match(printed(report), "Constant within each component, so not tested: colour")
})

test_that("results print, tidy, plot and survive saveRDS", {
  case <- small_case()
  for (test in list(diagnose_roots, twostep_test, root_wald_test)) {
    result <- test(y ~ x, case$data, case$nb)
    file <- withr::local_tempfile()
    saveRDS(result, file)
    expect_identical(readRDS(file), result)
    for (sentence in strsplit(result$conclusion, "(?<=[.]) ", perl = TRUE)[[1]]) {
      expect_match(printed(result), sentence, fixed = TRUE)
    }
    expect_identical(tidy(result), as.data.frame(result))
    expect_match(printed(summary(result)), "[0-9]")
    expect_plots(result)
  }
})

test_that("the report on a very large map does not depend on the threads or the cache", {
  skip_unless_slow()
  nb <- lattice_nb(225)
  data <- simulate_sem(nb, 0.86, seed = 1)
  run <- function(threads) diagnose_roots(y ~ x, data, nb, seed = 1, threads = threads)
  two <- run(2L)
  withr::local_options(spatialroots.cache = 0)
  fields <- c("table", "slopes", "draws")
  expect_identical(run(1L)[fields], two[fields])
  # No theta equals this rho, so its Jacobian was interpolated.
  expect_identical(two$fit$whitening$between[c("rho", "theta")], list(rho = 0.86, theta = 0))
})
