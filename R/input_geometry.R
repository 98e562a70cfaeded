# Locations and neighbours from sf and sp geometries.

geometry_of <- function(source) {
  require_package("sf", "to read locations from spatial data")
  sf::st_geometry(if (inherits(source, "Spatial")) sf::st_as_sf(source) else source)
}

# TRUE, FALSE, or NA without a coordinate reference system. sf warns of impossible degrees, which
# check_degrees() refuses.
is_geographic <- function(geometry) suppressWarnings(sf::st_is_longlat(geometry))

# The unit of a projected system, in words and in metres.
crs_unit <- function(geometry) {
  crs <- sf::st_crs(geometry)
  if (isFALSE(is_geographic(geometry))) {
    name <- crs$units_gdal
    metres <- regmatches(
      crs$wkt,
      regexec(paste0("UNIT\\[\"\\Q", name, "\\E\",([0-9.e-]+)"), crs$wkt, perl = TRUE)
    )
    list(name = name, metres = as.double(metres[[1L]][2L]))
  }
}

locate_geometry <- function(source, longlat, distances, at) {
  cells <- attr(source, "cells", exact = TRUE)
  geometry <- if (is.null(cells)) geometry_of(source)
  crs <- sf::st_crs(geometry %||% cells$crs)
  geographic <- is_geographic(crs)
  if (isTRUE(longlat != geographic)) {
    refuse(
      "bad_coords",
      "`longlat` is ",
      longlat,
      ", but the coordinate reference system of the data is ",
      if (geographic) "geographic" else "projected",
      ". Leave `longlat` out."
    )
  }
  degrees <- longlat %||% isTRUE(geographic)
  in_grads <- isTRUE(geographic) && isTRUE(grepl("^grad|^gon", crs$units_gdal))
  coords <- cells$coords %||%
    centres_of(if (in_grads) sf::st_transform(geometry, 4326L) else geometry, degrees, at)
  if (all(distances, is.null(longlat), is.na(geographic)) && within_degrees(coords)) {
    inform(
      "no_crs",
      "The geometry has no coordinate reference system, so distances are planar. If it is in ",
      "degrees, set `longlat = TRUE`."
    )
  }
  if (degrees) {
    check_axis_columns(coords, source)
  }
  list(coords = coords, longlat = degrees, geometry = geometry, unit = crs_unit(crs))
}

# As after st_as_sf(data, coords = c("lat", "lon"), remove = FALSE).
check_axis_columns <- function(coords, source) {
  columns <- if (is.data.frame(source)) Filter(is.numeric, data_columns(source))
  for (name in names(columns)[degree_axes(names(columns)) %in% "y"]) {
    if (same_values(coords[, 1L], plain_column(columns[[name]]))) {
      refuse(
        "bad_coords",
        "The geometry has the latitude, `",
        name,
        "`, as its first coordinate. Build it again with longitude first."
      )
    }
  }
}

# A point for each geometry, and NA for one that is empty or not `at` the rows in use.
centres_of <- function(geometry, degrees, at) {
  coords <- matrix(NA_real_, length(geometry), 2L, dimnames = list(NULL, c("X", "Y")))
  if (inherits(geometry, "sfc_POINT")) {
    coords[] <- sf::st_coordinates(geometry)[, 1:2]
    return(coords)
  }
  shapes <- flat_shapes(geometry)
  filled <- intersect(which(!sf::st_is_empty(shapes)), at %||% seq_along(shapes))
  if (length(filled) == 0L) {
    return(coords)
  }
  if (degrees) {
    require_package("s2", "to find centroids on the sphere")
    check_degrees(matrix(sf::st_bbox(take_rows(shapes, filled)), 2L, byrow = TRUE))
  }
  shapes <- repaired_shapes(shapes[filled], filled, degrees)
  coords[filled, ] <- if (degrees) {
    centres <- s2::s2_centroid(on_sphere(shapes))
    cbind(s2::s2_x(centres), s2::s2_y(centres))
  } else {
    sf::st_coordinates(sf::st_centroid(shapes))[, 1:2]
  }
  coords
}

# Without heights, measures or a reference system, whatever sf_use_s2() says.
flat_shapes <- function(geometry) {
  shapes <- sf::st_set_crs(geometry, NA)
  if (!inherits(shapes, c("sfc_POLYGON", "sfc_MULTIPOLYGON"))) {
    curved <- grepl("CURVE|SURFACE|CIRCULAR|TIN|TRIANGLE", sf::st_geometry_type(shapes))
    if (any(curved)) {
      refuse(
        "bad_geometry",
        "The geometry is a curve or a surface in row ",
        enumerate(which(curved)),
        ". Convert it with sf::st_cast()."
      )
    }
  }
  if (all(vapply(shapes, inherits, NA, "XY"))) {
    return(shapes)
  }
  sf::st_sfc(lapply(shapes, without_heights))
}

without_heights <- function(shape) {
  flat <- if (is.list(shape)) {
    lapply(shape, without_heights)
  } else if (is.matrix(shape)) {
    unclass(shape)[, 1:2, drop = FALSE]
  } else {
    unclass(shape)[1:2]
  }
  structure(flat, class = if (is.object(shape)) c("XY", class(shape)[-1L]))
}

on_sphere <- function(shapes) s2::s2_geog_from_wkb(sf::st_as_binary(shapes), check = FALSE)

# The areas of a ring that crosses itself cancel, and can put its centroid anywhere.
repaired_shapes <- function(shapes, rows, degrees) {
  valid <- sf::st_is_valid(shapes)
  if (anyNA(valid)) {
    refuse(
      "bad_geometry",
      "The geometry is corrupt in row ",
      enumerate(rows[is.na(valid)]),
      ". Repair or remove it."
    )
  }
  invalid <- which(!valid)
  if (degrees && length(invalid) > 0L) {
    # A ring across the date line crosses itself only on the plane.
    invalid <- invalid[!s2::s2_is_valid(on_sphere(shapes[invalid]))]
  }
  if (length(invalid) > 0L) {
    inform(
      "invalid_geometry",
      "The geometry is invalid in row ",
      enumerate(rows[invalid]),
      ", and was repaired with sf::st_make_valid() to find its centroid."
    )
    shapes[invalid] <- sf::st_make_valid(shapes[invalid])
  }
  shapes
}

# An sf of lines may be a table of links, as spdep::nb2lines() makes.
holds_areas <- function(listw) {
  spatial <- inherits(listw, c("sf", "sfc", "Spatial", "SpatVector", "SpatRaster", "stars"))
  spatial && !(inherits(listw, "sf") && inherits(geometry_of(listw), "sfc_LINESTRING"))
}

# `given` says that `data` came as the argument `name`, and not for want of it.
contiguity_of <- function(data, name, given = FALSE) {
  data <- as_table(data)
  using <- sprintf(if (given) "For `%s`," else "No `%s` was given:", name)
  if (inherits(data, "spatialroots_cells")) {
    inform("contiguity", using, " using queen contiguity of the cells.")
    return(contiguity_of_cells(attr(data, "cells")))
  }
  shapes <- if (inherits(data, c("sf", "sfc", "SpatialPolygons"))) flat_shapes(geometry_of(data))
  filled <- which(lengths(shapes) > 0L)
  if (length(filled) == 0L || !all(sf::st_is(shapes[filled], c("POLYGON", "MULTIPOLYGON")))) {
    refuse(
      "no_weights",
      sprintf(if (given) "`%s` holds other shapes than polygons." else "`%s` is missing.", name),
      " Give an spdep `nb` or `listw`, or a matrix; only polygons and rasters need none."
    )
  }
  require_package("spdep", "to find the neighbours of polygons")
  inform("contiguity", using, " using queen contiguity of the polygons.")
  if (length(filled) < length(shapes)) {
    inform(
      "empty_geometry",
      "The geometry is empty in row ",
      enumerate(seq_along(shapes)[-filled]),
      ", which therefore has no neighbours."
    )
  }
  geometry <- geometry_of(data)
  geographic <- isTRUE(is_geographic(geometry))
  # spdep takes its snapping distance from a projection. On the sphere it fails on invalid rings, so
  # degrees go in as planar, with the snap that it gives them: about a centimetre.
  if (!geographic) {
    sf::st_crs(shapes) <- sf::st_crs(geometry)
  }
  neighbours <- rep(list(0L), length(shapes))
  neighbours[filled] <- touching_rows(shapes[filled], filled, if (geographic) degree_snap)
  if (geographic) {
    neighbours <- join_date_line(neighbours, shapes, filled)
  }
  structure(neighbours, class = "nb", source = "queen contiguity of the polygons")
}

degree_snap <- 9e-8

# spdep's warnings are about islands and components, which every result reports itself.
touching_rows <- function(shapes, rows, snap) {
  neighbours <- tryCatch(
    suppressWarnings(do.call(spdep::poly2nb, c(list(quote(shapes)), snap = snap))),
    error = function(failure) {
      invalid <- rows[!sf::st_is_valid(shapes) %in% TRUE]
      refuse(
        "bad_geometry",
        "The neighbours of the polygons could not be found: ",
        conditionMessage(failure),
        ".",
        if (length(invalid) > 0L) paste0(" Repair the geometry in row ", enumerate(invalid), ".")
      )
    }
  )
  lapply(neighbours, function(units) c(0L, rows)[units + 1L])
}

# Longitudes of 180 and -180 are one line.
join_date_line <- function(neighbours, shapes, filled) {
  on_line <- function(box) c(box[["xmin"]] < -180 + 1e-7, box[["xmax"]] > 180 - 1e-7)
  if (!all(on_line(sf::st_bbox(shapes)))) {
    return(neighbours)
  }
  sides <- vapply(shapes[filled], function(shape) on_line(sf::st_bbox(shape)), c(NA, NA))
  west <- filled[sides[1L, ]]
  east <- filled[sides[2L, ]]
  rows <- c(west, east)
  across <- touching_rows(c(shapes[west] + c(360, 0), shapes[east]), rows, degree_snap)
  for (at in seq_along(rows)) {
    joined <- sort(setdiff(c(neighbours[[rows[at]]], across[[at]]), c(0L, rows[at])))
    neighbours[[rows[at]]] <- if (length(joined) > 0L) joined else 0L
  }
  neighbours
}

# The geometry of these rows, in a list of its own; see own_copy().
own_geometry <- function(geometry, rows) {
  geometry <- take_rows(geometry, rows)
  `attributes<-`(.subset(geometry, seq_along(geometry)), attributes(geometry))
}
