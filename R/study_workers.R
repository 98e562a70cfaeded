# How many chunks to hand out at once; 0 means that there is no plan, and the study runs here.
planned_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(0L)
  }
  require_package("future.apply", "to run a study on a future plan")
  as.integer(min(future::nbrOfWorkers(), 256))
}

# Processes with the same key share one allowance of cores: they are on one machine, in one job.
allocation_key <- function() {
  jobs <- Sys.getenv(c("SLURM_JOB_ID", "PBS_JOBID", "JOB_ID", "LSB_JOBID"))
  paste(c(Sys.info()[["nodename"]], jobs), collapse = " ")
}

# The cores that the machine or its scheduler gives to a worker. future sets `mc.cores` to 1 there,
# to stop nested processes, and availableCores() would take that for the allowance.
worker_cores <- function() {
  previous <- options(mc.cores = NULL)
  on.exit(options(previous))
  as.integer(future::availableCores())
}

# `sharing` counts the workers under each key.
run_task_on_worker <- function(task, sharing = NULL) {
  key <- allocation_key()
  peers <- max(sharing[names(sharing) == key], 1L)
  task$threads <- task$threads %||% min(max(worker_cores() %/% peers, 1L), 1024L)
  c(run_task(task), list(worker = list(key = key, process = Sys.getpid(), threads = task$threads)))
}

# Until the workers have reported, those that turn out to be next to us may all be.
worker_sharing <- function(results, workers) {
  if (is.null(results)) {
    return(stats::setNames(workers, allocation_key()))
  }
  seen <- unique(lapply(results, function(result) result$worker[c("key", "process")]))
  c(table(vapply(seen, `[[`, "", "key")))
}

run_on_workers <- function(tasks, sharing, state, settings) {
  tryCatch(
    withCallingHandlers(
      future.apply::future_lapply(
        tasks,
        run_task_on_worker,
        sharing = sharing,
        future.packages = "spatialroots",
        future.globals = FALSE
      ),
      # future.apply announces each error in a warning of its own.
      warning = function(note) {
        if (grepl("Canceling all iterations", conditionMessage(note))) {
          invokeRestart("muffleWarning")
        }
      }
    ),
    error = function(failure) stop_study(failure, state, settings)
  )
}

stop_study <- function(failure, state, settings) {
  if (is_user_interrupt(failure)) {
    pass_on_interrupt()
  }
  if (inherits(failure, "spatialroots_error")) {
    stop(failure)
  }
  if (is_time_limit(failure)) {
    refuse("time_limit", conditionMessage(failure))
  }
  file <- settings$checkpoint %||% tempfile("spatialroots-study-", fileext = ".rds")
  write_checkpoint(state, file)
  lost <- condition_of(
    "error",
    "worker_failed",
    "A worker failed or died. The ",
    count_of(sum(state$done), "finished chunk"),
    " of ",
    length(state$done),
    " are kept. Restore the future plan, and call the study again with ",
    "`checkpoint = \"",
    file,
    "\"` to resume. The worker's error was: ",
    conditionMessage(failure)
  )
  lost$checkpoint <- file
  stop(lost)
}

# future.apply turns Ctrl-C into an error. A killed worker gives the same class, but names a future.
is_user_interrupt <- function(failure) {
  inherits(failure, "FutureInterruptError") &&
    is.null(attr(failure, "uuid") %||% attr(failure, "future"))
}
