# Runs the R tests against the installed package. An argument is a pattern for their files' names.
source("tests/testthat/judge-results.R")
filter <- commandArgs(trailingOnly = TRUE)
judge_results(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0L) filter[1L],
  package = "spatialroots",
  load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = 100L),
  stop_on_failure = FALSE
))
