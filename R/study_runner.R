# The one runner under every study.
#
# A study is its `kind` in the core, a data frame of `cells`, the `fixed` settings that all cells
# share, and `maps`: a list of large inputs, of which each cell uses the one at `map_index`. A study
# whose method has changed since it was first released also has a `revision`.
new_study <- function(kind, cells, fixed, maps, map_index = 1L, keep = FALSE, purpose = "study") {
  rownames(cells) <- NULL
  list(
    kind = kind,
    cells = cells,
    fixed = fixed,
    maps = maps,
    keep = keep,
    purpose = purpose,
    map_index = rep_len(map_index, nrow(cells))
  )
}

innovation_kinds <- c("normal", "heavy_tailed", "skewed", "heteroskedastic")

# A run with a checkpoint and no seed of its own carries on with the seed that it started with.
study_settings <- function(nsim, seed, checkpoint, threads, innovations = "normal") {
  saved <- read_checkpoint(checkpoint)
  list(
    # Beyond this count the core's sums would no longer be exact.
    nsim = check_count(nsim, upper = 5e8),
    seed = resolve_seed(seed %||% saved$design$seed),
    innovations = check_choice(innovations, innovation_kinds),
    checkpoint = checkpoint,
    saved = saved,
    threads = if (!is.null(threads)) check_count(threads, upper = 1024L)
  )
}

# For each cell, the `count`, `mean` and `error` of each measure, and the `draws` if they are kept.
run_study <- function(study, settings) {
  study$fixed$innovations <- settings$innovations
  if (study$keep) {
    check_memory(4 * settings$nsim * nrow(study$cells), "keeping the draws")
  }
  state <- starting_state(study, settings)
  pending <- which(!state$done)
  workers <- planned_workers()
  progress <- progress_reporter(length(state$done))
  on.exit(progress(NULL))
  results <- NULL
  for (start in seq(
    1L,
    by = max(workers, 1L),
    length.out = ceiling(length(pending) / max(workers, 1L))
  )) {
    wave <- pending[start:min(start + max(workers, 1L) - 1L, length(pending))]
    tasks <- lapply(wave, study_task, study, state, settings)
    results <- if (workers == 0L) {
      lapply(tasks, run_task)
    } else {
      run_on_workers(tasks, worker_sharing(results, workers), state, settings)
    }
    state <- add_results(state, wave, results)
    write_checkpoint(state, settings$checkpoint)
    progress(length(state$done) - length(pending) + start + length(wave) - 1L)
  }
  lapply(seq_len(nrow(study$cells)), function(cell) {
    means <- run_core("study_means", sums = state$sums[[cell]], threads = 1L)
    means[is.nan(means)] <- NA
    draws <- if (study$keep) do.call(cbind, state$kept[chunk_cells(state) == cell])
    earlier <- isTRUE(state$revisions[cell] != study$revision)
    list(
      count = means[1L, ],
      mean = means[2L, ],
      error = means[3L, ],
      draws = draws,
      earlier = earlier
    )
  })
}

starting_state <- function(study, settings) {
  design <- study_design(study, settings)
  if (!is.null(settings$saved)) {
    state <- resume_checkpoint(settings$saved, design, settings$checkpoint)
    return(restart_revised_cells(state, study$revision))
  }
  # About 64 chunks in all, each large enough to repay its set-up and small enough to lose.
  units <- max(vapply(study$maps, function(map) map$weights$n %||% NROW(map$place$coords), 0), 100)
  size <- min(max(settings$nsim * nrow(study$cells) / 64, 256), max(4e6 / units, 256))
  size <- 8 * ceiling(size / 8)
  chunks <- nrow(study$cells) * ceiling(settings$nsim / size)
  state <- list(
    format = checkpoint_format,
    design = design,
    chunk_size = size,
    done = logical(chunks),
    sums = rep(list(0), nrow(study$cells)),
    kept = if (study$keep) vector("list", chunks)
  )
  state$revisions <- rep(study$revision, nrow(study$cells))
  write_checkpoint(state, settings$checkpoint)
  state
}

# Chunks are numbered through the first cell, then the second, and so on.
chunks_per_cell <- function(state) length(state$done) %/% length(state$sums)

chunk_cells <- function(state, chunks = seq_along(state$done)) {
  (chunks - 1L) %/% chunks_per_cell(state) + 1L
}

study_task <- function(chunk, study, state, settings) {
  cell <- chunk_cells(state, chunk)
  first <- (chunk - 1L) %% chunks_per_cell(state) * state$chunk_size
  list(
    kind = study$kind,
    purpose = study$purpose,
    keep = study$keep,
    seed = settings$seed,
    cell = c(lapply(study$cells, `[[`, cell), study$fixed, study$maps[[study$map_index[cell]]]),
    first = first,
    count = min(state$chunk_size, settings$nsim - first),
    threads = settings$threads
  )
}

run_task <- function(task) do.call(run_core, c("study", task))

add_results <- function(state, chunks, results) {
  for (at in seq_along(chunks)) {
    cell <- chunk_cells(state, chunks[at])
    state$sums[[cell]] <- state$sums[[cell]] + results[[at]]$sums
    if (!is.null(state$kept)) state$kept[[chunks[at]]] <- results[[at]]$kept
  }
  state$done[chunks] <- TRUE
  state
}

# Returns a function of the number of chunks done; NULL clears the line.
progress_reporter <- function(total) {
  started <- proc.time()[["elapsed"]]
  shown <- FALSE
  function(done) {
    if (is.null(done)) {
      if (shown) cat("\r", strrep(" ", 40L), "\r", sep = "", file = stderr())
    } else if (shows_progress() && proc.time()[["elapsed"]] - started > 1) {
      cat(sprintf("\rSimulating: %d of %d chunks", done, total), file = stderr())
      shown <<- TRUE
    }
  }
}
