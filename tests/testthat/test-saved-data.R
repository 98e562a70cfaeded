# Results and a half-finished checkpoint that version 0.1.0 saved. Never regenerate this fixture.
saved <- readRDS(test_path("fixtures", "saved-0.1.0.rds"))

test_that("saved results still print, tidy and plot", {
  for (result in saved$results) {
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
