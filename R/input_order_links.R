# Whether links and locations belong together. Long links alone are no fault, since trade has them.
# They are one if the links can be drawn in a plane, and nothing else in the data explains them.

# `rows` is the row of each unit, or NA.
is_scrambled_map <- function(weights, rows, spots) {
  # On a map a link passes over about as many places as its unit has neighbours. Four times that
  # allows for polygons of uneven size, and a random order makes at least half of the links long.
  has_long_links <- function(links) {
    reach <- link_reach(links, rows, spots$of)
    isTRUE(mean(reach$share > pmin(4 * reach$degree / links$n + 0.02, 0.5)) > 1 / 3)
  }
  if (!has_long_links(weights)) {
    return(FALSE)
  }
  links <- strongest_links(weights)
  has_long_links(links) && is_planar(links) && !is_explained(links, rows, spots$columns())
}

# For a sample of links, the share of all places that are nearer to their start than their end is.
link_reach <- function(links, rows, spot_of) {
  at <- sample_of(length(links$from), 200L)
  at <- at[!is.na(rows[links$from[at]] + rows[links$to[at]])]
  from <- spot_of(rows[links$from[at]])
  others <- spot_of(stats::na.omit(rows[scattered(links$n, 200L)]))
  nearer <- Mod(outer(from, others, `-`)) < Mod(from - spot_of(rows[links$to[at]]))
  share <- rowMeans(nearer, na.rm = TRUE)
  list(share = share[!is.na(share)], degree = tabulate(links$from)[links$from[at]][!is.na(share)])
}

# Steps of the golden ratio, which do not fall into step with the rows of a grid.
scattered <- function(count, most) {
  if (count <= most) seq_len(count) else ceiling(count * (seq_len(most) * 0.6180339887) %% 1)
}

# Inverse distances link all pairs, and only the largest show the map. Polygons have six neighbours.
strongest_links <- function(links) {
  counts <- tabulate(links$from, links$n)
  sorted <- links$weight[order(links$from, -links$weight)]
  sixth <- sorted[pmax(cumsum(counts) - counts + pmin(counts, 6L), 1L)]
  keep_links(links, links$weight >= sixth[links$from])
}

# Around a few units, the numbers of steps between the others are fitted by distances in a plane.
# The correlation is above 0.9 for contiguity, nearest neighbours and bands, and mostly below 0.8
# for hubs, blocs and random partners. Neighbours in one variable, such as income, form a chain
# instead.
is_planar <- function(links) {
  size <- min(max(100, (12 * length(links$from)) %/% links$n), 300)
  shapes <- lapply(links$from[scattered(length(links$from), 5L)], function(start) {
    steps <- steps_around(links, start, size)
    if (nrow(steps) >= 10L && max(steps) > 1) {
      plane <- suppressWarnings(stats::cmdscale(steps, 2L, eig = TRUE))
      fit <- stats::cor(as.vector(stats::dist(plane$points)), steps[lower.tri(steps)])
      c(fit = fit, width = sqrt(max(plane$eig[2L], 0) / plane$eig[1L]))
    }
  })
  shapes <- do.call(rbind, shapes)
  if (is.null(shapes)) {
    # Parts this small have no shape, so only their maker can say.
    return(isTRUE(links$geographic))
  }
  stats::median(shapes[, "fit"]) > 0.88 && stats::median(shapes[, "width"]) > 0.2
}

# The steps between the `size` units that are nearest to `start` along links in either direction.
steps_around <- function(links, start, size) {
  units <- start
  inside <- function(ends) (tabulate(units, links$n) > 0L)[ends]
  repeat {
    more <- setdiff(c(links$to[inside(links$from)], links$from[inside(links$to)]), units)
    units <- utils::head(c(units, more), size)
    if (length(more) == 0L || length(units) >= size) break
  }
  within <- which(inside(links$from) & inside(links$to))
  linked <- reached <- diag(length(units))
  linked[cbind(match(links$from[within], units), match(links$to[within], units))] <- 1
  steps <- 0 * reached
  while (any(reached == 0)) {
    steps <- steps + (reached == 0)
    reached <- sign(reached %*% (linked + t(linked)))
  }
  steps
}

# Whether neighbours are alike in some column, as in an economic space or a bloc. A column by which
# the data were sorted does not count: in it, consecutive rows are alike too.
is_explained <- function(links, rows, columns) {
  at <- sample_of(length(links$from))
  from <- rows[links$from[at]]
  explains <- function(x) {
    x <- plain_column(x)
    gap <- function(to) {
      mean(if (is.numeric(x)) abs(x[from] - x[to]) else x[from] != x[to], na.rm = TRUE)
    }
    chance <- from[order((seq_along(from) * 0.6180339887) %% 1)]
    isTRUE(gap(rows[links$to[at]]) < 0.4 * min(gap(chance), gap(from + 1L)))
  }
  any(vapply(columns, explains, NA))
}

# Where the rows in use lie: `of` gives that as complex numbers, from `coords`, the geometry, or two
# columns that are named as coordinates and are not among the `variables` of the model. Names such
# as x and y are not `sure` to mean that. `columns` gives the data in those rows.
row_spots <- function(coords, data, rows, variables) {
  in_data <- if (NROW(data) == rows$size || rows$fitted) rows$in_data
  columns <- if (!is.null(in_data)) data_columns(data)
  spots <- list(sure = TRUE, columns = function() lapply(columns, `[`, in_data))
  from_matrix <- function(x) function(at) complex(real = x[at, 1L], imaginary = x[at, 2L])
  if (!is.null(coords)) {
    return(c(spots, of = from_matrix(coords)))
  }
  reader <- if (is.null(in_data)) {
    NULL
  } else if (inherits(data, "sf")) {
    function(at) vapply(.subset(.subset2(data, attr(data, "sf_column")), at), rough_centre, 0i)
  } else if (inherits(data, c("SpatialPoints", "SpatialPolygons"))) {
    from_matrix(sp::coordinates(data))
  } else if (inherits(data, "spatialroots_cells")) {
    from_matrix(attr(data, "cells")$coords)
  } else {
    numbers <- Filter(is.numeric, columns[setdiff(names(columns), names(variables))])
    pair <- numbers[match(c("x", "y"), coordinate_axes(names(numbers)), 0L)]
    words <- "(^|_|\\.)(lo?ng|lon|lat|longitude|latitude|east(ing)?|north(ing)?|coords?)($|[^a-z])"
    spots$sure <- all(grepl(words, tolower(valid_text(names(pair)))) | names(pair) %in% c("X", "Y"))
    if (length(pair) == 2L) {
      function(at) complex(real = unclass(pair[[1L]])[at], imaginary = unclass(pair[[2L]])[at])
    }
  }
  if (!is.null(reader)) c(spots, of = function(at) reader(in_data[at]))
}

# The mean of the vertices of a geometry's first ring.
rough_centre <- function(shape) {
  while (is.list(shape) && length(shape) > 0L) {
    shape <- shape[[1L]]
  }
  point <- if (is.matrix(shape)) colMeans(unclass(shape)) else c(unlist(unclass(shape)), NA, NA)
  complex(real = point[1L], imaginary = point[2L])
}
