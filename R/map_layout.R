# What plot() and augment() need of the locations, in the order of the data.
map_layout <- function(input) {
  list(
    coords = if (!is.null(input$coords)) in_data_order(input$coords, input),
    geometry = input$geometry,
    longlat = input$longlat
  )
}

# The layout of a fit, or the one that the user's `coords` give it.
layout_of <- function(fit, coords) {
  if (is.null(coords)) {
    return(fit[["layout"]])
  }
  coords <- as_table(coords)
  place <- locate(coords, NULL, NULL, NULL, distances = FALSE)
  rows <- rows_of_fit(fit, coords, "coords", nrow(place$coords))
  list(
    coords = place$coords[rows, , drop = FALSE],
    geometry = place$geometry[rows],
    longlat = place$longlat
  )
}

# The row of `table` behind each residual: by name if it has names of its own, and else by position.
rows_of_fit <- function(fit, table, name, count = NROW(table)) {
  labels <- names(fit$residuals)
  named <- if (is.data.frame(table)) .row_names_info(table) > 0L else !is.null(rownames(table))
  by_name <- match(labels, if (named) rownames(table) else seq_len(count))
  if (named && !anyNA(by_name)) {
    by_name
  } else if (count == fit$inputs$size) {
    sort(fit$inputs$rows)
  } else if (count == length(labels)) {
    seq_len(count)
  } else if (!anyNA(by_name) && count > fit$inputs$size) {
    by_name
  } else {
    refuse(
      "size_mismatch",
      "`",
      name,
      "` has ",
      count_of(count, "row"),
      ", which are not those of the fit. Give the rows of its data."
    )
  }
}
