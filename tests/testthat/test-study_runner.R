board <- lattice_nb(8)
run <- function(..., nsim = 3001) study_spurious(board, rho = c(0.5, 1), nsim = nsim, ...)
plain <- run(seed = 1, threads = 1)

# Runs R code in a process of its own.
start_r <- function(code) {
  script <- tempfile(fileext = ".R")
  writeLines(
    c(deparse(call(".libPaths", .libPaths())), "library(spatialroots)", deparse(code)),
    script
  )
  system2(file.path(R.home("bin"), "Rscript"), script, wait = FALSE, stdout = FALSE, stderr = FALSE)
}

wait_until <- function(condition) {
  for (attempt in 1:1200) {
    if (condition()) break else Sys.sleep(0.05)
  }
  expect_true(condition())
}

finished_chunks <- function(file) if (file.exists(file)) sum(readRDS(file)$done) else 0

test_that("threads, chunks and the rest of the grid change nothing", {
  expect_identical(run(seed = 1, threads = 2), plain)
  longer <- study_spurious(board, rho = c(seq(0, 0.4, 0.05), 0.5, 1), nsim = 3001, seed = 1)
  expect_identical(longer$abs_t[10:11], plain$abs_t)
  expect_identical(withr::with_seed(1, run()), withr::with_seed(1, run()))
})

test_that("two worker processes give the same numbers, and leave the generator alone", {
  skip_if_not_installed("future.apply")
  withr::local_seed(1)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  before <- .Random.seed
  expect_identical(run(seed = 1), plain)
  expect_identical(.Random.seed, before)
  expect_refusal(study_spurious(board, rho = -3), "inadmissible")
})

test_that("a killed run resumes to the same numbers", {
  skip_on_os("windows")
  file <- withr::local_tempfile()
  pid <- withr::local_tempfile()
  start_r(bquote({
    cat(Sys.getpid(), file = .(pid))
    study_spurious(
      lattice_nb(8),
      rho = c(0.5, 1),
      nsim = 4e5,
      seed = 1,
      checkpoint = .(file),
      threads = 1
    )
  }))
  wait_until(function() finished_chunks(file) >= 2)
  tools::pskill(scan(pid, quiet = TRUE), tools::SIGKILL)
  expect_false(all(readRDS(file)$done))
  expect_message(resumed <- run(nsim = 4e5, checkpoint = file), class = "spatialroots_resumed")
  expect_identical(resumed, run(nsim = 4e5, seed = 1))
})

test_that("a dead worker gives a clear error and keeps the finished chunks", {
  skip_on_os("windows")
  skip_if_not_installed("future.apply")
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(suppressWarnings(future::plan(previous)))
  victim <- future::value(future::future(Sys.getpid()))
  file <- withr::local_tempfile()
  start_r(bquote({
    for (attempt in 1:3000) {
      if (!file.exists(.(file)) || !any(readRDS(.(file))$done)) Sys.sleep(0.02)
    }
    tools::pskill(.(victim), tools::SIGKILL)
  }))
  expect_refusal(
    run(nsim = 4e5, seed = 1, checkpoint = file),
    "worker_failed",
    "finished chunks.*are kept"
  )
  expect_gt(finished_chunks(file), 0)
  suppressWarnings(future::plan(future::sequential))
  expect_identical(quietly(run(nsim = 4e5, checkpoint = file)), run(nsim = 4e5, seed = 1))
})

test_that("a checkpoint of another design or format is refused by name, and left alone", {
  file <- withr::local_tempfile()
  run(seed = 1, checkpoint = file)
  saved <- readRDS(file)
  expect_refusal(run(seed = 2, checkpoint = file), "bad_checkpoint", "differs in its seed")
  expect_refusal(run(nsim = 10, checkpoint = file), "bad_checkpoint", "nsim")
  expect_refusal(run(innovations = "skewed", checkpoint = file), "bad_checkpoint", "settings")
  expect_refusal(
    study_spurious(lattice_nb(8, "queen"), nsim = 3001, checkpoint = file),
    "bad_checkpoint",
    "map and grid"
  )
  expect_refusal(study_root_tests(board, checkpoint = file), "bad_checkpoint", "study")
  expect_identical(readRDS(file), saved)
  saved$format <- 99L
  saveRDS(saved, file)
  expect_refusal(run(checkpoint = file), "bad_checkpoint", "format version 99")
  writeLines("notes", file)
  expect_refusal(run(checkpoint = file), "bad_checkpoint", "not a study checkpoint")
  expect_identical(readLines(file), "notes")
})

test_that("the state of a run does not grow with the draws", {
  sizes <- vapply(
    c(2e4, 2e5),
    function(nsim) {
      file <- withr::local_tempfile()
      run(nsim = nsim, checkpoint = file)
      file.size(file)
    },
    0
  )
  expect_within(sizes[2], sizes[1], 0.02)
})
