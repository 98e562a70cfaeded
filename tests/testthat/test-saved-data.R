# Results and half-finished checkpoints that earlier versions saved. Never regenerate these.
saved <- readRDS(test_path("fixtures", "saved-0.1.0.rds"))
second <- readRDS(test_path("fixtures", "saved-0.2.0.rds"))
third <- readRDS(test_path("fixtures", "saved-0.3.0.rds"))

# The table has gained intervals since.
expect_effects <- function(fit, table) {
  expect_equal(c(spatial_effects(fit))[names(table)], c(table))
}

test_that("saved results still print, tidy and plot", {
  latest <- third$results[names(third$results) != "influence"]
  for (result in c(saved$results, second$results, latest)) {
    expect_match(printed(result), "\\.$")
    expect_gt(nrow(tidy(result)), 0)
    if (!inherits(result, c("spatialroots_order", "spatialroots_spurious"))) expect_plots(result)
  }
  expect_effects(saved$results$sar, saved$effects)
})

test_that("a saved checkpoint still resumes to the result of an unbroken run", {
  file <- withr::local_tempfile()
  saveRDS(saved$checkpoint, file)
  expect_false(all(saved$checkpoint$done))
  expect_equal(
    quietly(study_spurious(lattice_nb(5), nsim = 1000, checkpoint = file)),
    saved$results$study
  )
})

test_that("saved fits keep their own intervals", {
  for (name in names(second$intervals)) {
    expect_equal(confint(second$results[[name]]), second$intervals[[name]])
  }
  for (name in names(third$intervals)) {
    fit <- third$results[[name]]
    expect_equal(confint(fit), third$intervals[[name]])
    expect_equal(confint(fit, level = 0.8), third$intervals_80[[name]])
    expect_equal(tidy(fit), third$tables[[name]])
    expect_match(printed(summary(fit)), "\\.$")
  }
  expect_effects(third$results$sar, third$effects)
  expect_match(printed(third$results$influence), "Half of the information")
})

test_that("a checkpoint of the earlier robust method keeps finished cells, and mixes none", {
  file <- withr::local_tempfile()
  saveRDS(second$checkpoint, file)
  expect_identical(second$checkpoint$done, rep(c(TRUE, FALSE), each = 3))
  run <- function(...) {
    board <- as.matrix(expand.grid(1:8, 1:8))
    study_slopes(lattice_nb(8), board, methods = c("ols", "robust"), nsim = 300, seed = 1, ...)
  }
  resumed <- quietly(run(checkpoint = file))
  numbers <- function(study, rows) as.list(as.data.frame(study)[rows, ])[names(study)]
  expect_equal(numbers(resumed, 1:2), numbers(second$results$study, 1:2))
  expect_equal(numbers(resumed, 3:6), numbers(run(fields = c("root", "white")), 1:4))
  expect_match(printed(resumed), "earlier version of fit_robust\\(\\): walk\\.")
  expect_identical(quietly(run(checkpoint = file)), resumed)
})

test_that("a checkpoint of 0.3.0 does the same, and its fits are not mixed with the later method", {
  file <- withr::local_tempfile()
  saveRDS(third$checkpoint, file)
  run <- function(...) {
    board <- as.matrix(expand.grid(1:8, 1:8))
    study_slopes(lattice_nb(8), board, methods = c("ols", "robust"), nsim = 300, seed = 1, ...)
  }
  resumed <- quietly(run(checkpoint = file))
  numbers <- function(study, rows) as.list(as.data.frame(study)[rows, ])[names(study)]
  expect_equal(numbers(resumed, 1:2), numbers(third$results$study, 1:2))
  expect_equal(numbers(resumed, 3:6), numbers(run(fields = c("root", "white")), 1:4))
  old <- third$results$robust
  expect_refusal(influence(old), "unsupported", "Fit it again")
  expect_refusal(drawing_of(old, type = "slopes"), "unsupported", "0.4.0")
})

test_that("upgrade() only adds, and does nothing the second time", {
  for (result in c(saved$results, second$results, third$results)) {
    upgraded <- upgrade(result)
    expect_identical(upgrade(upgraded), upgraded)
    expect_identical(class(upgraded), class(result))
    kept <- setdiff(names(result), c("inputs", "draws", "fit", "first_stage"))
    expect_identical(unclass(upgraded)[kept], unclass(result)[kept])
  }
})
