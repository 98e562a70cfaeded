# Scripts and tests call helpers that their runners load, so lintr is shown those first.
library(testthat)
helpers <- c(Sys.glob("tests/testthat/helper-*.R"), "tools/validation/helpers.R", "bench/harness.R")
for (helper in c(helpers, "bench/cases.R")) {
  source(helper)
}

folders <- c("R", "tests", "bench", "tools", "vignettes")
files <- list.files(folders, "[.](R|Rmd)$", full.names = TRUE, recursive = TRUE)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0L))
