# Telling degrees from planar coordinates, and longitude from latitude.

# "x" for a name such as lon, LONGNUM or INTPTLON10, "y" for the like of latitude, or else NA.
degree_axes <- function(names) {
  names <- tolower(valid_text(names))
  east <- grepl("lon|lng|l(ae|\u00e4)nge", names)
  north <- grepl("lat|breite", gsub("[a-z]*(lati[ov]|late|plat[^i0-9]|flat)[a-z]*", "", names))
  ifelse(east == north, NA, ifelse(east, "x", "y"))
}

# The same, and also by names such as Y, POINT_X, ycoord or northing.
coordinate_axes <- function(names) {
  text <- tolower(gsub("([a-z])([A-Z])", "\\1_\\2", valid_text(names)))
  is_axis <- function(letter, word, number) {
    own <- "(^|[^a-z]|coord|cent(roid|er|re)?|_c)%s([^a-z]|$|coord|cent)|^%s(ing)?$|^coords.x%d$"
    grepl(sprintf(own, letter, word, number), text) & text != sprintf("coords.x%d", 3L - number)
  }
  east <- is_axis("x", "east", 1L)
  north <- is_axis("y", "north", 2L)
  named <- degree_axes(names)
  ifelse(is.na(named) & east != north, ifelse(east, "x", "y"), named)
}

within_degrees <- function(coords) {
  all(abs(coords[, 1L]) <= 360, abs(coords[, 2L]) <= 90, na.rm = TRUE)
}

# Whether coordinates, in either order, fall where the geometry is, and so share its system.
lies_on <- function(coords, geometry) {
  box <- matrix(sf::st_bbox(geometry), 2L)
  middle <- apply(coords[sample_of(nrow(coords)), , drop = FALSE], 2L, stats::median, na.rm = TRUE)
  inside <- function(point) isTRUE(all(point >= box[, 1L] & point <= box[, 2L]))
  inside(middle) || inside(rev(middle))
}

# Why columns should be taken as degrees, or NULL. A few codes such as -999 must not hide that, so
# the median decides; check_degrees() then refuses them.
degree_evidence <- function(place, on_geographic_data) {
  size <- stats::median(abs(place$coords[sample_of(nrow(place$coords)), ]), na.rm = TRUE)
  if (isTRUE(grepl("degree|\u00b0", place$unit$name))) {
    "their unit"
  } else if (!is.null(place$unit) || !isTRUE(size <= 360)) {
    NULL
  } else if (setequal(degree_axes(colnames(place$coords)), c("x", "y"))) {
    "their names"
  } else if (on_geographic_data) {
    "the coordinate reference system of the data"
  }
}

longitude_first <- function(coords) {
  axes <- coordinate_axes(colnames(coords))
  named <- degree_axes(colnames(coords))
  reversed <- identical(axes, c("y", "x")) ||
    (anyNA(axes) && any(named == c("y", "x"), na.rm = TRUE))
  if (!reversed) {
    return(coords)
  }
  inform(
    "axis_order",
    "Going by their names, `coords` has the latitude first, so the columns were swapped."
  )
  coords[, 2:1, drop = FALSE]
}

check_degrees <- function(coords, rows = NULL) {
  latitude <- coords[, 2L]
  impossible <- which(abs(latitude) > 90 + 1e-9)
  if (length(impossible) > 0L) {
    refuse(
      "bad_coords",
      "`coords` has impossible latitudes, such as ",
      format(latitude[impossible[1L]]),
      if (!is.null(rows)) paste(" in row", rows[impossible[1L]]),
      ". Put longitude first and latitude second, or set ",
      "`longlat = FALSE` for projected coordinates."
    )
  }
  if (any(abs(coords[, 1L]) > 360, na.rm = TRUE)) {
    refuse("bad_coords", "`coords` has longitudes beyond 360 degrees. Set `longlat = FALSE`.")
  }
}

# A region across the date line, or across Greenwich when counted from 0 to 360, in one piece.
unbroken_longitudes <- function(longitude) {
  width <- function(x) max(x, -Inf, na.rm = TRUE) - min(x, Inf, na.rm = TRUE)
  if (width(longitude) <= 180) {
    return(longitude)
  }
  whole <- list(longitude + 360 * (longitude < 0), longitude - 360 * (longitude > 180))
  Find(function(shifted) width(shifted) < 180, whole) %||% longitude
}
