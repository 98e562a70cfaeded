# Rewrites the output of the README's examples, and its picture. Run it from the root, with the
# package installed.
source("tools/readme-code.R")
options(width = 80)
lines <- as.list(readLines("README.md", encoding = "UTF-8"))
for (block in readme_blocks(unlist(lines))) {
  code <- block_code(unlist(lines[block]))
  output <- utils::capture.output(run_block(code))
  lines[block] <- list(NULL)
  lines[[block[1L]]] <- c(code, trimws(sprintf("#> %s", output), "right"))
}
writeLines(unlist(lines), "README.md", useBytes = TRUE)

grDevices::png("man/figures/boston.png", width = 7, height = 4, units = "in", res = 120)
plot(report, type = "map")
invisible(grDevices::dev.off())
