# For functions that transform columns and return them in the shape they came in. The columns go
# through the same checks and the same matching of rows as those of a model.
prepare_values <- function(
  x,
  listw = NULL,
  id = NULL,
  na.action = stats::na.exclude,
  zero.policy = TRUE,
  extra = list(),
  exclude = column_name(id)
) {
  if (missing(x)) {
    refuse("bad_argument", "`x` is missing.")
  }
  frame <- frame_of_values(x, exclude)
  data <- if (is.list(x)) x
  rows <- source_rows(nrow(frame), names = if (attr(frame, "named_rows")) attr(frame, "row.names"))
  rows <- complete_rows(c(rows, list(frame = frame)), frame)
  map <- list(
    weights = if (!is.null(listw)) as_weights(listw),
    own = FALSE,
    values = lapply(extra, take_rows, rows$positions),
    ids = if (!is.null(id)) list(all = row_keys(id, data, nrow(frame), "id"), at = rows$positions)
  )
  frame <- take_rows(frame, rows$positions)
  arguments <- list(na.action = na.action, zero.policy = zero.policy)
  input <- align_rows(rows, frame, map, arguments, "always", data)
  input$frame <- take_rows(frame, input$at)
  input$extra <- lapply(map$values, take_rows, input$at)
  input$y <- matrix(as.double(unlist(input$frame, use.names = FALSE)), nrow(input$frame))
  input
}

frame_of_values <- function(x, exclude) {
  if (is.data.frame(x)) {
    frame <- plain_data(x, setdiff(names(x), exclude))
    named <- .row_names_info(x) > 0L
  } else if (is.atomic(x) && !is.null(x) && length(dim(x)) <= 2L) {
    labels <- if (is.matrix(x)) rownames(x) else names(x)
    named <- !is.null(labels) && !anyDuplicated(labels) && !anyNA(labels)
    x <- plain_column(x)
    frame <- if (is.matrix(x)) as.data.frame(x) else data.frame(x = unname(x))
    if (named) rownames(frame) <- labels
  } else {
    refuse_argument("x", "a numeric vector, matrix or data frame", x)
  }
  if (ncol(frame) == 0L) {
    refuse("bad_argument", "`x` has no columns to transform.")
  }
  Map(check_text, frame, names(frame))
  frame[] <- Map(numeric_column, frame, names(frame))
  structure(frame, named_rows = named)
}

# Dropped rows come back as NA, so that the shape is kept.
in_shape_of <- function(values, x, input) {
  full <- matrix(NA_real_, NROW(x), ncol(values))
  full[input$rows, ] <- values
  if (is.data.frame(x)) {
    for (j in seq_len(ncol(full))) {
      x[[names(input$frame)[j]]] <- full[, j]
    }
    return(x)
  }
  attributes(full) <- attributes(x)[intersect(c("dim", "dimnames", "names"), names(attributes(x)))]
  full
}
