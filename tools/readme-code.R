# The examples of the README: for each block of R code that shows output, the numbers of its lines.
readme_blocks <- function(lines) {
  fences <- grep("^```", lines)
  starts <- which(lines[fences] == "```r")
  blocks <- Map(seq, fences[starts] + 1L, fences[starts + 1L] - 1L)
  Filter(function(block) any(startsWith(lines[block], "#>")), blocks)
}

# A block shows its output on lines that start with "#>".
block_code <- function(block) block[!startsWith(block, "#>")]

run_block <- function(block) {
  source(exprs = parse(text = block_code(block)), print.eval = TRUE, echo = FALSE)
}
