# Raise this, with a migration, whenever the layout changes or the draws of a study do.
# The file docs/architecture.md describes the layout.
checkpoint_format <- 1L

# All that decides a study's numbers. Large inputs are stood in for by a fingerprint.
study_design <- function(study, settings) {
  numbers <- lapply(study$maps, function(map) {
    map$weights <- map$weights[c("n", "from", "to", "weight")]
    as.double(unlist(map, use.names = FALSE))
  })
  maps <- vapply(
    numbers,
    function(values) run_core("fingerprint", values = values, threads = 1L),
    ""
  )
  list(
    study = study$kind,
    map = unname(maps),
    grid = study$cells,
    settings = study$fixed[names(study$fixed) != "critical"],
    nsim = settings$nsim,
    seed = settings$seed
  )
}

read_checkpoint <- function(file) {
  if (is.null(file)) {
    return(NULL)
  }
  check_checkpoint_name(file)
  # An absent or empty file holds nothing to lose.
  if (!isTRUE(file.size(file) > 0)) {
    return(NULL)
  }
  saved <- tryCatch(suppressWarnings(readRDS(file)), error = function(failure) NULL)
  if (!inherits(saved, "spatialroots_checkpoint")) {
    refuse_checkpoint(file, "is not a study checkpoint, or is damaged")
  }
  if (!identical(saved$format, checkpoint_format)) {
    refuse_checkpoint(
      file,
      "has format version ",
      saved$format,
      ", and this version of spatialroots reads version ",
      checkpoint_format
    )
  }
  unclass(upgrade(saved))
}

check_checkpoint_name <- function(file) {
  if (is.null(column_name(file)) || !dir.exists(dirname(file)) || dir.exists(file)) {
    refuse_argument("checkpoint", "the name of a file in a folder that exists", file)
  }
}

refuse_checkpoint <- function(file, ...) {
  refuse(
    "bad_checkpoint",
    "The `checkpoint` \"",
    file,
    "\" ",
    ...,
    ". It was left as it is; use another file."
  )
}

resume_checkpoint <- function(saved, design, file) {
  same <- function(part) isTRUE(all.equal(saved$design[[part]], design[[part]], tolerance = 0))
  differing <- Filter(Negate(same), names(design))
  if (length(differing) > 0L) {
    refuse_checkpoint(file, "belongs to another design: it differs in its ", enumerate(differing))
  }
  inform(
    "resumed",
    "Resuming from \"",
    file,
    "\": ",
    sum(saved$done),
    " of ",
    length(saved$done),
    " chunks are done."
  )
  saved
}

# No cell may mix the draws of two methods. Finished ones keep theirs, and the others start again.
restart_revised_cells <- function(state, revision) {
  if (is.null(revision)) {
    return(state)
  }
  cells <- chunk_cells(state)
  state$revisions <- state$revisions %||% rep(1L, length(state$sums))
  stale <- intersect(which(state$revisions != revision), cells[!state$done])
  again <- state$done & cells %in% stale
  if (any(again)) {
    inform(
      "revised_method",
      "The method has changed since this checkpoint was saved, so the draws of ",
      count_of(length(unique(cells[again])), "unfinished cell"),
      " are made again."
    )
  }
  state$done[again] <- FALSE
  state$sums[stale] <- list(0)
  state$revisions[stale] <- revision
  state
}

# Renaming is atomic, so a kill at any moment leaves a whole file. Each process writes its own copy
# first, so two that share a checkpoint both finish.
write_checkpoint <- function(state, file) {
  if (is.null(file)) {
    return(invisible())
  }
  partial <- tempfile(paste0(basename(file), "-", Sys.getpid(), "-"), dirname(file), ".partial")
  on.exit(unlink(partial))
  failure <- tryCatch(
    {
      saveRDS(structure(state, class = "spatialroots_checkpoint"), partial, compress = FALSE)
      file.rename(partial, file)
    },
    warning = identity,
    error = function(failure) if (is_time_limit(failure)) stop(failure) else failure
  )
  if (!isTRUE(failure)) {
    refuse_checkpoint(file, "could not be written (", conditionMessage(failure), ")")
  }
}
