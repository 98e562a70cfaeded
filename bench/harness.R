# Timing, peak memory and the table of results, shared by the benchmarks.

suppressMessages(library(spatialroots))
options(spatialroots.threads = 2L, spatialroots.cache = FALSE)

seconds <- function(run) {
  invisible(gc())
  started <- Sys.time()
  suppressWarnings(suppressMessages(run()))
  as.double(Sys.time() - started, units = "secs")
}

# The median of a few runs. Slow ones are not repeated.
typical_seconds <- function(run, repeats = 5L) {
  times <- NULL
  while (length(times) < repeats && sum(times) < 6) {
    times <- c(times, seconds(run))
  }
  stats::median(times)
}

# Medians of alternating runs. Slow ones are not repeated.
race <- function(ours, peer, repeats = 7L) {
  times <- NULL
  while (NROW(times) < repeats && sum(times) < 10) {
    times <- rbind(times, c(seconds(ours), seconds(peer)))
  }
  apply(times, 2L, stats::median)
}

report <- function(job, measured, target, met) {
  cat(sprintf(
    "| %s | %s | %s | %s |\n",
    job,
    measured,
    target,
    if (is.na(met)) {
      ""
    } else if (met) {
      "met"
    } else {
      "MISSED"
    }
  ))
}

report_speedup <- function(job, times, target) {
  ratio <- times[2L] / times[1L]
  measured <- sprintf("%.3g s against %.3g s: %.1f times faster", times[1L], times[2L], ratio)
  report(job, measured, paste(target, "times"), ratio >= target)
}

# `unit` is the seconds of one errorsarlm fit on house.
report_fits <- function(job, time, unit, target) {
  measured <- sprintf("%.3g s: %.2f fits of %.3g s", time, time / unit, unit)
  report(job, measured, paste(target, "fits"), time / unit <= target)
}

# Runs `setup` and then `code` in a new R process. Gives the seconds of `code`, and the peak
# resident memory of the process in GB.
in_new_process <- function(setup, code) {
  script <- tempfile(fileext = ".R")
  writeLines(
    c(
      "source('bench/harness.R')",
      "source('bench/cases.R')",
      deparse(call("invisible", setup)),
      "elapsed <- seconds(function() {",
      deparse(code),
      "})",
      "cat(elapsed, peak_memory())"
    ),
    script
  )
  scan(text = system2("Rscript", script, stdout = TRUE), quiet = TRUE)
}

peak_memory <- function() {
  line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", line)) * 1024 / 1e9
}

report_memory <- function(job, limit, setup, code) {
  used <- in_new_process(substitute(setup), substitute(code))
  report(job, sprintf("%.2f GB, %.3g s", used[2L], used[1L]), paste(limit, "GB"), used[2L] < limit)
}
