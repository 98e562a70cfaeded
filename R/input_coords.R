# Coordinates as a two-column matrix, x or longitude first. `longlat` is NULL when the user left it
# alone, and the coordinate reference system, if any, then decides.
locate <- function(coords, data, longlat, rows) {
  if (!is.null(longlat)) {
    longlat <- check_flag(longlat)
  }
  source <- coords %||% data
  place <- if (inherits(source, c("sf", "sfc", "Spatial"))) {
    locate_geometry(source, longlat)
  } else {
    list(coords = coordinate_matrix(coords, data), longlat = longlat %||% FALSE)
  }
  if (is.null(place$geometry) && inherits(data, "sf")) {
    place$geometry <- sf::st_geometry(data)
  }
  if (!is.null(rows) && nrow(place$coords) != rows) {
    refuse(
      "size_mismatch",
      "`coords` has ",
      count_of(nrow(place$coords), "row"),
      " but the data have ",
      count_of(rows, "row"),
      ". Give one location per row."
    )
  }
  if (place$longlat) {
    check_degrees(place$coords)
  }
  place
}

coordinate_matrix <- function(coords, data) {
  if (is.null(coords)) {
    refuse(
      "bad_coords",
      "`coords` is missing. Give a two-column matrix or the names of two columns, ",
      "x or longitude first; only for sf data can it be left out."
    )
  }
  if (is.character(coords) && !is.matrix(coords) && length(coords) == 2L) {
    columns <- plain_data(data, coords)
    if (!all(coords %in% names(columns))) {
      absent <- enumerate(backtick(setdiff(coords, names(columns))))
      refuse("bad_coords", "`coords` names ", absent, ", which is not a column of `data`.")
    }
    coords <- list2DF(as.list(columns)[coords])
  }
  if (length(dim(coords)) != 2L || ncol(coords) != 2L) {
    refuse_argument("coords", "a two-column matrix or the names of two columns", coords)
  }
  names <- colnames(coords) %||% c("x", "y")
  columns <- Map(coordinate_column, as.data.frame(coords), names)
  matrix(unlist(columns, use.names = FALSE), ncol = 2L, dimnames = list(NULL, names))
}

coordinate_column <- function(x, name) {
  x <- plain_column(x)
  check_text(x, name)
  if (!is.numeric(x)) {
    refuse_argument("coords", "numeric", x)
  }
  as.double(x)
}

locate_geometry <- function(source, longlat) {
  require_package("sf", "to read locations from spatial data")
  geometry <- sf::st_geometry(if (inherits(source, "Spatial")) sf::st_as_sf(source) else source)
  geographic <- sf::st_is_longlat(geometry)
  if (!is.null(longlat) && !is.na(geographic) && longlat != geographic) {
    refuse(
      "bad_coords",
      "`longlat` is ",
      longlat,
      ", but the coordinate reference system of the data ",
      "is ",
      if (geographic) "geographic" else "projected",
      ". Leave `longlat` out."
    )
  }
  # Planar centroids are close enough to stand for a unit, and never fail on invalid polygons.
  points <- if (inherits(geometry, "sfc_POINT")) {
    geometry
  } else {
    sf::st_centroid(sf::st_set_crs(geometry, NA))
  }
  coords <- sf::st_coordinates(points)[, 1:2, drop = FALSE]
  rownames(coords) <- NULL
  list(coords = coords, longlat = longlat %||% isTRUE(geographic), geometry = geometry)
}

check_degrees <- function(coords) {
  latitude <- coords[, 2L]
  impossible <- which(abs(latitude) > 90)
  if (length(impossible) > 0L) {
    refuse(
      "bad_coords",
      "`coords` has impossible latitudes, such as ",
      format(latitude[impossible[1L]]),
      " in row ",
      impossible[1L],
      ". Put longitude first and latitude second, or set ",
      "`longlat = FALSE` for projected coordinates."
    )
  }
  if (any(abs(coords[, 1L]) > 360, na.rm = TRUE)) {
    refuse("bad_coords", "`coords` has longitudes beyond 360 degrees. Set `longlat = FALSE`.")
  }
  if (identical(grepl("^lat", tolower(colnames(coords))), c(TRUE, FALSE))) {
    refuse("bad_coords", "`coords` starts with a column named as latitude. Put longitude first.")
  }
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
prepare_place <- function(coords, longlat = NULL, rows = NULL) {
  place <- locate(if (!missing(coords)) coords, NULL, longlat, rows)
  if (!all(is.finite(place$coords)) || nrow(place$coords) < 3L) {
    refuse(
      "bad_coords",
      "`coords` must be three or more locations, none of them missing or infinite."
    )
  }
  check_finite(place$coords, "coords", NULL)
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

prepare_located <- function(
  formula,
  data,
  coords,
  longlat,
  na.action,
  label = "x",
  extra = list()
) {
  # As in i1_test(z, xy).
  if (missing(coords) && !missing(data) && is.matrix(data)) {
    coords <- data
    data <- NULL
  }
  prepare_input(
    formula,
    data,
    NULL,
    NULL,
    na.action,
    label = label,
    extra = extra,
    coords = if (!missing(coords)) coords,
    longlat = longlat,
    needs = "coords"
  )
}
