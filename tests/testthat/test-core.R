wald_on_board <- function(...) {
  root_wald_test(sin(1:900) + cos((1:900) / 20), listw = lattice_nb(30), ...)
}

test_that("threads change nothing", {
  for (errors in c("normal", "wild")) {
    results <- lapply(1:3, function(threads) {
      wald_on_board(seed = 5, threads = threads, errors = errors)
    })
    expect_identical(results[[1]], results[[2]])
    expect_identical(results[[1]], results[[3]])
  }
})

test_that("a forked child works after a threaded call", {
  skip_on_os("windows")
  parent <- wald_on_board(seed = 5, threads = 2)
  children <- parallel::mclapply(
    1:2,
    function(i) wald_on_board(seed = 5, threads = 2),
    mc.cores = 2
  )
  expect_identical(children, list(parent, parent))
})

test_that("set.seed() reproduces a result, and `seed` leaves the generator alone", {
  expect_identical(withr::with_seed(1, wald_on_board()), withr::with_seed(1, wald_on_board()))
  withr::local_seed(2)
  expect_false(identical(wald_on_board()$draws, wald_on_board()$draws))
  before <- .Random.seed
  wald_on_board(seed = 9)
  expect_identical(.Random.seed, before)
})

test_that("an interrupt stops the core and reaches R as an interrupt", {
  skip_on_os("windows")
  system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  outcome <- tryCatch(wald_on_board(nsim = 5e6), interrupt = function(condition) "stopped")
  expect_identical(outcome, "stopped")
  expect_s3_class(wald_on_board(), "htest")
})

test_that("a time limit stops the core with an error that can be caught", {
  withr::defer(setTimeLimit())
  outcome <- tryCatch(
    {
      setTimeLimit(elapsed = 1, transient = TRUE)
      wald_on_board(nsim = 5e6)
    },
    error = conditionMessage
  )
  expect_match(outcome, gettext("reached elapsed time limit", domain = "R"), fixed = TRUE)
  skip_if_not_installed("R.utils")
  expect_null(R.utils::withTimeout(wald_on_board(nsim = 5e6), timeout = 0.5, onTimeout = "silent"))
})

test_that("work that does not fit in memory is refused", {
  withr::local_options(spatialroots.memory_limit = 2e6)
  expect_refusal(wald_on_board(nsim = 1e7), "too_large", "memory")
  expect_refusal(lattice_nb(1000), "too_large", "memory")
})

test_that("the memory of the last step is asked for before the first", {
  board <- lattice_nb(60, "queen")
  data <- data.frame(y = sin(1:3600), x = cos(1:3600))
  # Too little for a factorisation too, which is what a refusal in its turn would name.
  withr::local_options(spatialroots.memory_limit = 3e6)
  for (method in list(fit_sar, fit_sem, root_wald_test)) {
    expect_refusal(method(y ~ x, data, board, threads = 8), "too_large", "exact traces")
  }
  expect_refusal(lowfreq_test(y ~ x, data, board), "too_large", "longest waves")
  expect_refusal(check_wave_memory(list(n = 3600L), 15L), "too_large", "longest waves")
})

test_that("malformed calls to the core are errors, not crashes", {
  broken <- list(n = 2L, from = 1:2, to = c(2L, 7L), weight = c(1, 1))
  expect_refusal(run_core("filter", weights = broken, x = c(1, 2)), "bad_weights")
  broken$to <- 2:1
  expect_refusal(run_core("filter", weights = broken, x = 1), "internal")
  expect_refusal(run_core("100%s"), "internal", "100%s")
})

test_that("R CMD check's limit on cores holds whatever is asked for", {
  withr::local_envvar(`_R_CHECK_LIMIT_CORES_` = "true")
  expect_identical(lapply(list(NULL, 1, 8), resolve_threads), list(2L, 1L, 2L))
})
