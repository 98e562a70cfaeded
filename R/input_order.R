# Signs that the rows of the data and the units of the weights are no longer in one order.

# Evenly spread, so that the checks cost the same on any map and draw no random numbers.
sample_of <- function(count, most = 400L) {
  unique(round(seq(1, count, length.out = min(count, most))))
}

# `units` is the unit that each row was given, `by_name` the one that its name points to if that
# differs, and `spots` comes from row_spots().
check_row_order <- function(weights, units, by_name, spots) {
  spread <- function(units) {
    rows <- match(seq_len(weights$n), units)
    if (is.null(spots) || length(weights$from) == 0L) NA else link_spread(weights, rows, spots$of)
  }
  if (!is.null(by_name)) {
    # Weights built after the sorting number the rows afresh, and then have the shorter links.
    if (!isTRUE(spread(units) < 0.7 * spread(by_name))) {
      warn_shuffled_names(weights)
    }
  } else if (isTRUE(weights$geographic) && weights$n >= 30L && sparse_enough(weights)) {
    if (isTRUE(spots$sure) && isTRUE(spread(units) > 0.75)) {
      caution(
        "row_order",
        "The neighbours in `listw` lie no closer together than other rows of the data, so the ",
        "rows may have been sorted since it was built. Build it again from the data as they are."
      )
    }
  }
}

row_spots <- function(coords, data, rows, variables) {
  in_data <- if (NROW(data) == rows$size || rows$fitted) rows$in_data
  reader <- if (!is.null(in_data)) corner_reader(data)
  if (!is.null(reader)) {
    return(list(of = function(at) reader(in_data[at]), sure = TRUE))
  }
  if (!is.null(coords)) {
    return(list(of = column_reader(coords)))
  }
  reader <- if (!is.null(in_data)) column_reader(NULL, data, names(variables))
  if (!is.null(reader)) list(of = function(at) reader(in_data[at]))
}

sparse_enough <- function(weights) length(weights$from) < 0.2 * as.double(weights$n)^2

warn_shuffled_names <- function(weights) {
  caution(
    "row_order",
    "The row names of the data are the region ids of `listw` in another order, but rows are ",
    "taken by position. ",
    if (counts_rows(weights$ids)) {
      paste(
        "If `listw` was built from the rows as they are now, that is right, and",
        "`rownames(data) <- NULL` ends this warning. Only if it was built before they were sorted,",
        "give the old row numbers in `id`."
      )
    } else {
      "To match them, name a column of region ids in `id`."
    }
  )
}

# Ids of 1 to n are only spdep's default, and say nothing about the units.
counts_rows <- function(ids) identical(id_text(ids), as.character(seq_along(ids)))

# The row named after each unit, if the row names are the region ids in another order.
shuffled_rows <- function(row_names, weights) {
  if (is.null(row_names) || is.null(weights$ids) || identical(row_names, weights$ids)) {
    return(NULL)
  }
  rows <- if (isTRUE(weights$header_ids)) match_header(weights$ids, as.character(row_names))
  rows <- rows %||% match(weights$ids, row_names)
  if (is_one_to_one(rows) && is.unsorted(rows)) rows
}

# The usual length of a link, as a share of the usual distance between two units.
link_spread <- function(weights, rows, spots) {
  links <- sample_of(length(weights$from))
  from <- spots(rows[weights$from[links]])
  to <- spots(rows[weights$to[links]])
  scrambled <- order((seq_along(links) * 0.6180339887) %% 1)
  stats::median(Mod(from - to), na.rm = TRUE) /
    stats::median(Mod(from - to[scrambled]), na.rm = TRUE)
}

# A function from rows to rough locations, as complex numbers: one vertex of each geometry.
corner_reader <- function(data) {
  corner <- function(shape) {
    while (is.list(shape) && length(shape) > 0L) {
      shape <- shape[[1L]]
    }
    point <- if (length(shape) == 0L) {
      NA_real_
    } else if (is.matrix(shape)) {
      shape[1L, ]
    } else {
      shape
    }
    complex(real = point[1L], imaginary = point[2L])
  }
  if (inherits(data, "sf")) {
    shapes <- .subset2(data, attr(data, "sf_column"))
    function(rows) vapply(.subset(shapes, rows), function(shape) corner(unclass(shape)), 0i)
  } else if (inherits(data, c("SpatialPoints", "SpatialPolygons"))) {
    column_reader(sp::coordinates(data))
  }
}

# The same from `coords`, or from two columns that are named as coordinates and not in the model.
column_reader <- function(coords, data = NULL, variables = NULL) {
  if (is.null(coords)) {
    columns <- Filter(is.numeric, data_columns(data))
    columns <- columns[setdiff(names(columns), variables)]
    pair <- match(c("x", "y"), coordinate_axes(names(columns)))
    coords <- if (!anyNA(pair)) do.call(cbind, lapply(columns[pair], plain_column))
  }
  if (!is.null(coords)) {
    function(rows) complex(real = coords[rows, 1L], imaginary = coords[rows, 2L])
  }
}

stale_list_advice <- paste(
  "If the list was filtered or sorted with the rows of a data frame, its numbers still point to",
  "the old rows: build it again, or use spdep's subset() method."
)

# A list column that was sorted with its rows need not break any rule, but its links stop being
# mutual. Maps with a direction, in which all links point one way, are left alone.
check_mutual_links <- function(links, nb, name) {
  symmetric <- isTRUE(attr(nb, "sym"))
  column <- !is.object(nb) || inherits(nb, "list")
  if (!(symmetric || column) || length(links$from) < 1.5 * links$n) {
    return(invisible())
  }
  at <- sample_of(length(links$from), 100L)
  from <- links$from[at]
  mutual <- mean(mapply(`%in%`, from, .subset(nb, links$to[at])))
  directed <- all(from < links$to[at]) || all(from > links$to[at])
  if (!directed && mutual < (if (symmetric) 0.5 else 0.3)) {
    caution(
      "row_order",
      "Only about ",
      percent(round(mutual, 2L)),
      " of the links in `",
      name,
      "` are mutual, which is rare among neighbours. ",
      stale_list_advice
    )
  }
}
