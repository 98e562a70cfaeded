# Methods that many results share, and the rule that none ignores an argument in silence.

# Other packages pass their own arguments through tidy(), glance() and print(), so these refuse only
# the ones that would change what they give.
check_usual_arguments <- function(..., given = list(...)) {
  usual <- c("conf.int", "conf.level", "level", "exponentiate", "digits", "signif.stars")
  usual <- c(usual, "vcov", "cluster", "bootstrap", "standardize", "p_adjust")
  given <- Filter(function(value) !is.null(value) && !isFALSE(value), given)
  for (name in intersect(names(given), usual)) {
    refuse("unsupported", "This result brings its own numbers, so `", name, "` does not apply.")
  }
}

# For tidy() of a `table` whose intervals, if it has any, were fixed at this `level`.
with_fixed_intervals <- function(table, level, ...) {
  given <- list(...)
  if (isFALSE(given[["conf.int"]]) || isTRUE(all.equal(given[["conf.level"]], level %||% 0.95))) {
    given$conf.level <- NULL
  }
  given$conf.int <- if (!"conf.low" %in% names(table)) given[["conf.int"]]
  check_usual_arguments(given = given)
  table
}

#' @export
as.data.frame.spatialroots_test <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(tidy(x), row.names, optional, ...)
}

#' @export
as.data.frame.spatialroots_diagnosis <- as.data.frame.spatialroots_test

#' @export
as.data.frame.spatialroots_half_life <- as.data.frame.spatialroots_test

#' @export
as.data.frame.spatialroots_order <- as.data.frame.spatialroots_test

#' @export
as.data.frame.spatialroots_spurious <- as.data.frame.spatialroots_test

#' @export
as.data.frame.spatialroots_twostep <- as.data.frame.spatialroots_test

#' @export
as.data.frame.spatialroots_zoom <- as.data.frame.spatialroots_test

# These print all that they have.
#' @export
summary.spatialroots_order <- function(object, ...) {
  check_dots(...)
  object
}

#' @export
summary.spatialroots_decomposition <- summary.spatialroots_order

#' @export
summary.spatialroots_half_life <- summary.spatialroots_order

#' @export
summary.spatialroots_spurious <- summary.spatialroots_order

#' @export
summary.spatialroots_zoom <- summary.spatialroots_order
