# Runs the R tests against the installed package. Under CI a skipped test is a failure.
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0L) filter[1L],
  package = "spatialroots",
  load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = 100L),
  stop_on_failure = FALSE
))
failed <- results$failed > 0L | results$error | results$warning > 0L
cat(sprintf(
  "%d passed, %d failed, %d skipped\n",
  sum(!failed & !results$skipped),
  sum(failed),
  sum(results$skipped)
))
if (any(failed) || (Sys.getenv("CI") == "true" && any(results$skipped))) {
  quit(status = 1L)
}
