board <- lattice_nb(20)
data <- simulate_sem(board, 0.9, seed = 1)

analyse <- function(formula, nb = board) {
  report <- diagnose_roots(formula, data, nb, coords = expand.grid(1:20, 1:20), seed = 1)
  scpc <- fit_scpc(formula, data, expand.grid(1:20, 1:20), method = "scpc")
  list(report, coef(summary(fit_sem(formula, data, nb))), scpc[c("vcov", "critical", "landmarks")])
}

test_that("results are identical with a cold, a warm, a tiny and no cache", {
  formulas <- c(y ~ x, x ~ y, y ~ x)
  withr::local_options(spatialroots.cache = 0)
  expected <- lapply(formulas, analyse)
  for (size in list(TRUE, 5e4, FALSE)) {
    options(spatialroots.cache = size)
    expect_identical(lapply(formulas, analyse), expected)
    expect_identical(getOption("spatialroots.cache"), size)
  }
})

test_that("weights that differ in one value share nothing", {
  w <- dense_weights(board)
  other <- w
  other[1, other[1, ] > 0] <- c(0.5001, 0.4999)
  first <- analyse(y ~ x, w)
  second <- analyse(y ~ x, other)
  expect_false(identical(first[[2]], second[[2]]))
  withr::local_options(spatialroots.cache = 0)
  expect_identical(analyse(y ~ x, other), second)
})

test_that("a refusal is not remembered, and a forked child can use what its parent kept", {
  skip_on_os("windows")
  withr::with_options(
    list(spatialroots.memory_limit = 2e5),
    expect_refusal(analyse(y ~ x), "too_large")
  )
  parent <- analyse(y ~ x)
  children <- parallel::mclapply(1:2, function(i) analyse(y ~ x), mc.cores = 2)
  expect_identical(children, list(parent, parent))
})

test_that("a bad size is refused", {
  withr::local_options(spatialroots.cache = "no")
  expect_refusal(analyse(y ~ x), "bad_argument", "spatialroots.cache")
})

test_that("the likelihood ratio of a map in pieces is the same with its draws kept", {
  pieces <- kronecker(diag(3), dense_weights(lattice_nb(9)))
  data <- simulate_sem(pieces, 0.99, seed = 1)
  tests <- function(formula, seed) diagnose_roots(formula, data, pieces, seed = seed)$table$lr_p
  all_tests <- function() Map(tests, c(y ~ x, y ~ x, x ~ y, y ~ x), c(1, 2, 1, 1))
  kept <- all_tests()
  expect_length(kept[[1]], 3L)
  expect_false(identical(kept[[1]], kept[[2]]))
  withr::local_options(spatialroots.cache = 0)
  expect_identical(all_tests(), kept)
})
