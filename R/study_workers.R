# How many chunks to hand out at once; 0 means that there is no plan, and the study runs here.
planned_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(0L)
  }
  require_package("future.apply", "to run a study on a future plan")
  as.integer(min(future::nbrOfWorkers(), 256))
}

# Unless told otherwise, a worker uses the cores that its scheduler gave it.
run_task_on_worker <- function(task) {
  task$threads <- task$threads %||% min(future::availableCores(), 1024L)
  run_task(task)
}

run_on_workers <- function(tasks, state, settings) {
  tryCatch(
    future.apply::future_lapply(
      tasks,
      run_task_on_worker,
      future.packages = "spatialroots",
      future.globals = FALSE
    ),
    error = function(failure) {
      if (inherits(failure, "spatialroots_error")) {
        stop(failure)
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
  )
}
