library(testthat)
library(spatialroots)

# This holds every call to two threads, whatever a test asks for.
Sys.setenv(`_R_CHECK_LIMIT_CORES_` = "true")
results <- test_check("spatialroots")
if (Sys.getenv("CI") == "true" && nzchar(Sys.getenv("SPATIALROOTS_TEST_DATA"))) {
  source(file.path("testthat", "judge-results.R"))
  judge_results(results)
}
