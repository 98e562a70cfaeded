# Coordinates as a two-column matrix, x or longitude first. `longlat` is NULL when the user left it
# alone; the coordinate reference system or the names of the columns then decide. There must be
# `count` of them, of which only those `at` the rows in use are checked and returned.
locate <- function(coords, data, longlat, count, distances = TRUE, at = NULL) {
  if (!is.null(longlat)) {
    longlat <- check_flag(longlat)
  }
  source <- as_table(coords) %||% data
  place <- if (inherits(source, c("sf", "sfc", "Spatial", "spatialroots_cells"))) {
    locate_geometry(source, longlat, distances, at)
  } else {
    locate_columns(coordinate_matrix(coords, data), data, longlat, distances)
  }
  found <- nrow(place$coords)
  if (found != (count %||% found)) {
    refuse(
      "size_mismatch",
      sprintf(
        "`coords` has %s but the data have %s.",
        count_of(found, "row"),
        count_of(count, "row")
      ),
      " Give one location per row."
    )
  }
  at <- at %||% seq_len(found)
  place$coords <- take_rows(place$coords, at)
  place$geometry <- take_rows(place$geometry, at)
  if (place$longlat) {
    check_degrees(place$coords, at)
    place$coords[, 1L] <- unbroken_longitudes(place$coords[, 1L])
    place$unit <- list(name = "metre", metres = 1)
  }
  place$metric <- describe_metric(place, distances)
  place
}

describe_metric <- function(place, distances) {
  unit <- if (is.null(place$unit$name)) {
    "the unit of the coordinates"
  } else {
    unit_plural(place$unit$name)
  }
  if (distances) {
    paste0("Distances: ", if (place$longlat) "great-circle" else "planar", ", in ", unit)
  } else {
    paste0("Coordinates: taken as planar, in ", if (place$longlat) "degrees" else unit)
  }
}

unit_plural <- function(name) sub("foot$", "feet", sub("(met(re|er))$", "\\1s", name))

coordinate_matrix <- function(coords, data) {
  if (is.null(coords)) {
    refuse(
      "bad_coords",
      "`coords` is missing. Give a two-column matrix or the names of two columns, ",
      "x or longitude first; only for sf data can it be left out."
    )
  }
  if (is.character(coords) && !is.matrix(coords) && length(coords) == 2L) {
    columns <- plain_data(data, coords, ready_column)
    absent <- setdiff(coords, names(columns))
    if (length(absent) > 0L) {
      refuse(
        "bad_coords",
        "`coords` names ",
        enumerate(backtick(absent)),
        ", which is not a column of `data`.",
        absent_column_hint(absent, data)
      )
    }
    coords <- list2DF(as.list(columns)[coords])
  }
  if (length(dim(coords)) != 2L || ncol(coords) != 2L) {
    refuse_argument("coords", "a two-column matrix or the names of two columns", coords)
  }
  names <- colnames(coords) %||% c("x", "y")
  columns <- if (inherits(coords, "units")) {
    list(coords[, 1L], coords[, 2L])
  } else {
    as.list(as.data.frame(coords))
  }
  unit <- NULL
  if (all(vapply(columns, inherits, NA, "units"))) {
    unit <- unit_of(columns[[1L]])
    columns[[2L]] <- in_unit(columns[[2L]], unit$name, "coords")
  }
  columns <- Map(coordinate_column, columns, names)
  values <- matrix(unlist(columns, use.names = FALSE), ncol = 2L, dimnames = list(NULL, names))
  list(coords = values, unit = unit)
}

coordinate_column <- function(x, name) {
  x <- plain_column(x)
  check_text(x, name)
  check_not_empty(x, name)
  if (!is.numeric(x)) {
    refuse_argument("coords", "numeric", x)
  }
  as.double(x)
}

locate_columns <- function(place, data, longlat, distances) {
  geometry <- if (inherits(data, "sf") || (inherits(data, "Spatial") && isNamespaceLoaded("sf"))) {
    geometry_of(data)
  }
  in_crs <- !is.null(geometry) && lies_on(place$coords, geometry)
  evidence <- if (is.null(longlat) && distances) {
    degree_evidence(place, in_crs && isTRUE(is_geographic(geometry)))
  }
  if (!is.null(evidence)) {
    inform(
      "degrees",
      "`coords` are taken as degrees of longitude and latitude, going by ",
      evidence,
      ", so distances are great-circle ones. Set `longlat` to decide that yourself."
    )
  }
  place$longlat <- longlat %||% !is.null(evidence)
  if (place$longlat) {
    place$coords <- longitude_first(place$coords)
  } else if (in_crs) {
    place$unit <- place$unit %||% crs_unit(geometry)
  }
  place
}

# The locations as the core takes them. The option lets the tests run the large-map path.
place_of <- function(input) {
  list(
    coords = unname(input$coords),
    longlat = input$longlat,
    exact_limit = getOption("spatialroots.exact_limit")
  )
}

# For functions that take locations and no data.
prepare_place <- function(coords, longlat = NULL, rows = NULL, distances = TRUE) {
  place <- locate(if (!missing(coords)) coords, NULL, longlat, rows, distances)
  if (!all(is.finite(place$coords)) || nrow(place$coords) < 3L) {
    refuse(
      "bad_coords",
      "`coords` must be three or more locations, none of them missing or infinite."
    )
  }
  check_finite(place$coords, "coords", NULL)
  if (distances) {
    check_locations(place$coords, place$longlat, seq_len(nrow(place$coords)))
  }
  place_of(place)
}

report_duplicates <- function(repeated) {
  if (repeated > 0L) {
    inform(
      "duplicate_coords",
      count_of(repeated, "row has", "rows have"),
      " the `coords` of another row. All stay in."
    )
  }
}

count_duplicates <- function(coords) {
  if (is.null(coords)) {
    return(0L)
  }
  places <- complex(real = coords[, 1L], imaginary = coords[, 2L])
  sum(places %in% places[duplicated(places)])
}
