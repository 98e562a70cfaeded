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

test_that("a batch scheduler's backend gives the same numbers", {
  skip_if_not_installed("future.apply")
  skip_if_not_installed("future.batchtools")
  withr::local_envvar(R_FUTURE_CACHE_PATH = withr::local_tempdir())
  withr::local_options(future.cache.path = Sys.getenv("R_FUTURE_CACHE_PATH"))
  expected <- run(nsim = 100, seed = 1)
  previous <- future::plan(future.batchtools::batchtools_local)
  withr::defer(future::plan(previous))
  expect_identical(run(nsim = 100, seed = 1), expected)
})

test_that("workers share the cores of their machine, whatever future says in `mc.cores`", {
  skip_if_not_installed("future")
  study <- new_study(
    "levy",
    study_grid(transform = "none"),
    list(level = 0.05, critical = 2, innovations = "normal"),
    list(list(place = prepare_place(random_places(30))))
  )
  settings <- study_settings(8, 1, NULL, NULL)
  task <- study_task(1L, study, starting_state(study, settings), settings)
  withr::local_options(mc.cores = NULL)
  cores <- as.integer(future::availableCores())
  withr::local_options(mc.cores = 1L)
  threads <- function(sharing) run_task_on_worker(task, sharing)$worker$threads
  expect_identical(threads(c(elsewhere = 3L)), cores)
  expect_identical(threads(worker_sharing(NULL, cores)), 1L)
  expect_identical(getOption("mc.cores"), 1L)
  reports <- Map(
    function(key, process) list(worker = list(key = key, process = process)),
    c("a", "a", "a", "b"),
    c(1, 2, 2, 1)
  )
  expect_identical(worker_sharing(reports, 4L), c(a = 2L, b = 1L))
})

test_that("Ctrl-C and a time limit are not reported as a dead worker", {
  outcome <- function(failure) {
    tryCatch(
      stop_study(failure, list(done = FALSE), list(checkpoint = withr::local_tempfile())),
      condition = function(condition) class(condition)[1]
    )
  }
  # The conditions of future.apply 1.20 on Ctrl-C, and of future 1.40 on a killed worker.
  cancelled <- errorCondition("interrupted", class = c("FutureInterruptError", "FutureError"))
  expect_identical(outcome(cancelled), "interrupt")
  expect_identical(outcome(structure(cancelled, uuid = "1")), "spatialroots_worker_failed")
  late <- simpleError(gettext("reached elapsed time limit", domain = "R"))
  expect_identical(outcome(late), "spatialroots_time_limit")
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
  # One worker dies in its third chunk. An idle one would be replaced by future 1.40 and later.
  future::value(future::future({
    chunks <- 0
    original <- utils::getFromNamespace("run_task", "spatialroots")
    fatal <- function(task) {
      chunks <<- chunks + 1
      if (chunks == 3) {
        tools::pskill(Sys.getpid(), tools::SIGKILL)
      }
      original(task)
    }
    utils::assignInNamespace("run_task", fatal, "spatialroots")
    NULL
  }))
  file <- withr::local_tempfile()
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
