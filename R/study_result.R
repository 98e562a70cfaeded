# One map, or a named list of maps, which adds the column `map` to a study's grid.
study_maps <- function(listw, standardise = "always") {
  several <- !missing(listw) &&
    is.list(listw) &&
    !is.object(listw) &&
    length(listw) > 0L &&
    all(vapply(listw, looks_like_weights, NA))
  if (!several) {
    return(list(list(weights = prepare_map(listw, standardise))))
  }
  maps <- lapply(listw, function(map) list(weights = prepare_map(map, standardise)))
  stats::setNames(maps, make.unique(names(listw) %||% as.character(seq_along(listw))))
}

study_grid <- function(...) {
  values <- Filter(Negate(is.null), list(...))
  rev(expand.grid(rev(lapply(values, unique)), KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE))
}

# Every cell on every map.
study_on_maps <- function(kind, cells, fixed, maps, ...) {
  index <- rep(seq_along(maps), each = nrow(cells))
  cells <- cells[rep(seq_len(nrow(cells)), length(maps)), , drop = FALSE]
  if (!is.null(names(maps))) {
    cells <- data.frame(map = names(maps)[index], cells)
  }
  new_study(kind, cells, fixed, maps, index, ...)
}

# The mean of each measure and its standard error, a row per cell.
measure_columns <- function(results, names, positions = seq_along(names)) {
  part <- function(field) do.call(rbind, lapply(results, function(cell) cell[[field]][positions]))
  table <- data.frame(part("mean"), part("error"))
  stats::setNames(table, c(names, paste0(names, "_se")))
}

# A row per cell and term, from three measures for each: the error, its square and the coverage.
accuracy_table <- function(cells, results, terms, settings) {
  tables <- lapply(seq_along(terms), function(at) {
    table <- measure_columns(results, c("bias", "rmse", "coverage"), 3L * at - 2:0)
    table$rmse <- sqrt(table$rmse)
    table$rmse_se <- table$rmse_se / pmax(2 * table$rmse, .Machine$double.xmin)
    failed <- settings$nsim - vapply(results, function(cell) cell$count[3L * at], 0)
    data.frame(cells, term = terms[at], table, failed = failed)
  })
  do.call(rbind, tables)[order(rep(seq_len(nrow(cells)), length(terms))), ]
}

# `plot` names the columns for the horizontal axis, the measures, and those that tell lines apart.
# It keeps the `level` only if that is not the usual one, so a study saved without any is the same.
study_table <- function(table, settings, conclusion, plot, ...) {
  plot$level <- if (!any(plot$level %in% c(0.05, 0.95))) plot$level
  table$nsim <- settings$nsim
  concluded_table(table, conclusion, "spatialroots_study", seed = settings$seed, plot = plot, ...)
}

#' Running simulation studies
#'
#' Every `study_*()` function runs on one runner, and returns a data frame with a row per cell. A
#' column that ends in `_se` is the Monte Carlo standard error of the one it is named after.
#'
#' Each draw has its own random stream, and sums are kept exactly. The numbers therefore do not
#' depend on the threads, the workers or any interruption. All cells use the same streams, which
#' makes their differences more precise, and a cell's numbers independent of the rest of the grid.
#' Memory does not grow with `nsim`, except where the draws are returned.
#'
#' @section Checkpoints:
#' With `checkpoint = "file.rds"`, each chunk of draws is saved as it ends. Call the study again in
#' the same way to resume; a seed that you did not give is taken from the file. A file of another
#' design or format version is refused, and left untouched.
#'
#' @section Clusters:
#' Set a plan with [future::plan()], and the chunks go to its workers through future.apply. Each
#' worker needs spatialroots installed. Unless you set `threads`, it uses the cores of its machine
#' or of its scheduler's job, shared evenly with the other workers there. Chunks go out in rounds of
#' one per worker. If a worker dies, the study stops with an error, and the earlier rounds are kept:
#' in your checkpoint, or in a temporary one that the error names.
#'
#' @param x The result of a study.
#' @param measures The columns to plot, one panel each.
#' @param ... Graphical parameters; see [spatialroots_plots].
#' @return `plot()` draws each measure over the grid, with bars of two standard errors and a dotted
#'   line at the value that it should have.
#' @examples
#' file <- tempfile(fileext = ".rds")
#' study <- study_twostep("variable", lattice_nb(10), nsim = 2000, checkpoint = file)
#' plot(study)
#' identical(study, study_twostep("variable", lattice_nb(10), nsim = 2000, checkpoint = file))
#' @name spatialroots_studies
NULL
