# The only door to the Rust core. Failures come back as data and are raised here.
# `...` must match the struct that the entry declares in src/rust/bindings/src/entries.
run_core <- function(entry, ..., threads = NULL) {
  limit <- getOption("spatialroots.memory_limit")
  settings <- list(
    threads = resolve_threads(threads),
    progress = shows_progress(),
    memory_limit = if (!is.null(limit)) check_number(limit, 0, name = "spatialroots.memory_limit"),
    # A study would fill the cache with values that no other draw needs.
    cache = if (entry != "study") cache_bytes()
  )
  result <- .Call(wrap__call_core, entry, list(...), settings)
  raise_failure(result)
  result$value
}

cache_bytes <- function() {
  size <- getOption("spatialroots.cache", TRUE)
  if (isTRUE(size) || isFALSE(size)) {
    1e9 * size
  } else {
    check_number(size, 0, name = "spatialroots.cache")
  }
}

# Evaluates `code`, whose calls of the core share their work even if the cache is off.
sharing_work <- function(code) {
  if (isFALSE(getOption("spatialroots.cache"))) {
    options(spatialroots.cache = TRUE)
    on.exit({
      options(spatialroots.cache = FALSE)
      # Any call then frees what was kept.
      run_core("reserve", numbers = 0, purpose = "nothing", threads = 1L)
    })
  }
  code
}

raise_failure <- function(result) {
  if (identical(result$kind, "interrupted")) {
    pass_on_interrupt()
  }
  if (!is.null(result$kind)) refuse(result$kind, result$message)
}

# For an interrupt that was taken from R. It goes on as one, so that try() does not swallow it.
pass_on_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

shows_progress <- function() isTRUE(getOption("spatialroots.progress", interactive()))

# NULL leaves the choice to the core: one thread per processor. R CMD check may allow only two.
resolve_threads <- function(threads) {
  threads <- threads %||% getOption("spatialroots.threads")
  threads <- if (!is.null(threads)) check_count(threads, upper = 1024L)
  limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  if (limited) min(threads, 2L) else threads
}

# Small requests are not worth the question.
check_memory <- function(numbers, purpose) {
  if (numbers > 1e5) run_core("reserve", numbers = numbers, purpose = purpose, threads = 1L)
}

# For a report that looks for its `q` waves only after other long work.
check_wave_memory <- function(weights, q) {
  run_core("reserve_waves", n = weights$n, q = q, threads = 1L)
}

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value
