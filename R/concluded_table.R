# A data frame that prints a closing sentence.
concluded_table <- function(table, conclusion, class = NULL, ...) {
  rownames(table) <- NULL
  structure(
    table,
    conclusion = conclusion,
    ...,
    class = c(class, "spatialroots_table", "data.frame")
  )
}

#' @export
print.spatialroots_table <- function(x, digits = 4L, ...) {
  check_usual_arguments(...)
  do.call(
    print,
    utils::modifyList(list(as.data.frame(x), digits = digits, row.names = FALSE), list(...))
  )
  if (!is.null(attr(x, "conclusion"))) {
    cat("\n")
    say(attr(x, "conclusion"))
  }
  invisible(x)
}

#' @export
tidy.spatialroots_table <- function(x, ...) {
  with_fixed_intervals(as.data.frame(x), attr(x, "level"), ...)
}

# A part of a study can still be drawn.
#' @export
`[.spatialroots_study` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) structure(part, plot = attr(x, "plot")) else part
}

# spatialreg's way to read effects. The table has the z values, and is short already.
#' @export
summary.spatialroots_effects <- function(object, zstats = TRUE, short = TRUE, ...) {
  check_dots(...)
  if (!check_flag(short)) {
    refuse_unused("short", "the effects are exact, and have no draws to show")
  }
  if (check_flag(zstats)) object else object[!names(object) %in% c("statistic", "p.value")]
}

#' @export
confint.spatialroots_effects <- function(object, parm = object$term, level = NULL, ...) {
  check_dots(...)
  table <- tidy(object, conf.level = level)[object$term %in% check_choices(parm, object$term), ]
  labels <- do.call(paste, table[intersect(c("term", "horizon", "effect"), names(table))])
  as.matrix(data.frame(table[c("conf.low", "conf.high")], row.names = labels))
}
