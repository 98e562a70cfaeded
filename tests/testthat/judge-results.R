# Counts the tests, and stops if one failed or warned. Under CI a skip fails too, unless the slow
# simulations are off, or it is for want of a package named in SPATIALROOTS_ABSENT.
judge_results <- function(results) {
  table <- as.data.frame(results)
  failed <- table$failed > 0L | table$error | table$warning > 0L
  cat(sprintf(
    "%d passed, %d failed, %d skipped\n",
    sum(!failed & !table$skipped),
    sum(failed),
    sum(table$skipped)
  ))
  absent <- strsplit(Sys.getenv("SPATIALROOTS_ABSENT"), " +")[[1L]]
  excused <- function(test) {
    skips <- Filter(function(result) inherits(result, "expectation_skip"), test$results)
    reasons <- vapply(skips, conditionMessage, "")
    package <- sub("^(Reason: )?[{]?([[:alnum:].]+).*", "\\2", reasons)
    all(grepl("slow simulation", reasons) | package %in% absent)
  }
  if (Sys.getenv("CI") == "true") {
    failed <- failed | !vapply(results, excused, NA)
  }
  if (any(failed)) {
    stop(
      "These tests failed, warned, or were skipped without cause:",
      paste0("\n  ", table$file[failed], ": ", table$test[failed]),
      call. = FALSE
    )
  }
}
