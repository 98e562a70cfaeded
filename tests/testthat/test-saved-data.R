# Results and half-finished checkpoints that earlier versions saved. Never regenerate these.
saved <- readRDS(test_path("fixtures", "saved-0.1.0.rds"))
second <- readRDS(test_path("fixtures", "saved-0.2.0.rds"))

test_that("saved results still print, tidy and plot", {
  for (result in c(saved$results, second$results)) {
    expect_match(printed(result), "\\.$")
    expect_gt(nrow(tidy(result)), 0)
    expect_plots(result)
  }
  expect_equal(spatial_effects(saved$results$sar), saved$effects)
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
})
