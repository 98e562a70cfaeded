# Runs the benchmarks named on the command line, or all, and prints a table in Markdown.
source("bench/harness.R")
source("bench/cases.R")

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0L) {
  chosen <- c(
    "slopes",
    "glm",
    "roots",
    "report",
    "fits",
    "cache",
    "studies",
    "varying",
    "distance",
    "panel",
    "scale"
  )
}
cat(R.version.string, "with spatialreg", format(utils::packageVersion("spatialreg")), "\n")
cat("BLAS:", extSoftVersion()[["BLAS"]], "\n\n")
cat("| job; peer | measured | target | |\n|---|---|---|---|\n")
for (name in chosen) {
  source(file.path("bench", paste0(name, ".R")), local = new.env())
}
