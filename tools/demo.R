# Runs the README's code. The arguments are --first or --all, and the packages that the demo needs.
source("tools/readme-code.R")
arguments <- commandArgs(trailingOnly = TRUE)
if (!arguments[1L] %in% c("--first", "--all")) {
  stop("The only option is --all.", call. = FALSE)
}

# Leaves in sight only `packages` and what they need, as on a new machine.
hide_other_packages <- function(packages) {
  known <- utils::installed.packages()
  known <- known[!duplicated(known[, "Package"]) & !known[, "Priority"] %in% "base", ]
  needed <- tools::package_dependencies(packages, known, c("Depends", "Imports"), recursive = TRUE)
  library <- tempfile()
  dir.create(library)
  for (name in rownames(known)) {
    path <- file.path(known[name, "LibPath"], name)
    if (name %in% c(packages, unlist(needed))) {
      file.symlink(path, library)
    } else if (known[name, "LibPath"] == normalizePath(.Library)) {
      # R's own library is always searched, so an empty package stands in front.
      dir.create(file.path(library, name, "Meta"), recursive = TRUE)
      file.copy(file.path(path, "DESCRIPTION"), file.path(library, name))
      file.copy(file.path(path, "Meta", "package.rds"), file.path(library, name, "Meta"))
    }
  }
  .libPaths(library, include.site = FALSE)
}

if (Sys.getenv("CI") == "true") {
  hide_other_packages(c("spatialroots", arguments[-1L]))
}
lines <- readLines("README.md", encoding = "UTF-8")
blocks <- readme_blocks(lines)
for (block in if (arguments[1L] == "--all") blocks else blocks[1L]) {
  writeLines(c("", paste(">", block_code(lines[block]))))
  run_block(lines[block])
}
