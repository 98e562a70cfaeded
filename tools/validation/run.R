library(spatialroots)
source("tests/testthat/helper-maps.R")
source("tests/testthat/helper-dense.R")
source("tests/testthat/helper-proving.R")
source("tests/testthat/helper-expectations.R")
source("tools/validation/helpers.R")

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0L) {
  chosen <- c("tables", "sizes", "intervals", "estimators", "varying", "panels", "distance")
  chosen <- c("real", "slopes", "geography", "advice", "applied", "inference", "glm", chosen)
  chosen <- c(chosen, "defaults", "static", "draws", "papers", "specification")
}
for (name in chosen) {
  source(file.path("tools/validation", paste0(name, ".R")), local = new.env())
}
