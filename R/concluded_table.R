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
  print(as.data.frame(x), digits = digits, row.names = FALSE)
  if (!is.null(attr(x, "conclusion"))) {
    cat("\n")
    say(attr(x, "conclusion"))
  }
  invisible(x)
}

#' @export
tidy.spatialroots_table <- function(x, ...) as.data.frame(x)
