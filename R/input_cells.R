# The objects of terra and stars. Their shapes become sf data. Their rasters become a data frame
# with a row for each cell, whose attribute `cells` has the `shape` of the grid, the `coords` and
# the `crs`.

as_table <- function(data) {
  if (!inherits(data, c("SpatVector", "SpatRaster", "stars"))) {
    return(data)
  }
  require_package("sf", "to read spatial data")
  require_package(if (isS4(data)) "terra" else "stars", "to read these data")
  if (inherits(data, "SpatRaster")) {
    check_memory(terra::ncell(data) * (terra::nlyr(data) + 2), "reading the raster")
    coords <- terra::xyFromCell(data, seq_len(terra::ncell(data)))
    crs <- if (nzchar(terra::crs(data))) terra::crs(data) else NA
    return(table_of_cells(terra::as.data.frame(data, na.rm = FALSE), dim(data)[2:1], coords, crs))
  }
  if (inherits(data, "SpatVector") || length(dim(data)) == 1L) {
    return(sf::st_as_sf(data))
  }
  data <- stars::st_as_stars(data)
  axes <- attr(stars::st_dimensions(data), "raster")$dimensions
  if (!setequal(names(dim(data)), axes)) {
    refuse(
      "bad_argument",
      "A stars object must have only its spatial dimensions. Make layers of another with split(), ",
      "or a long table with as.data.frame()."
    )
  }
  columns <- lapply(unclass(data), `dim<-`, NULL)
  table_of_cells(
    list2DF(columns),
    dim(data),
    sf::st_coordinates(data)[axes],
    sf::st_crs(data),
    match(axes[1L], names(dim(data)))
  )
}

# `east` is the dimension along which x runs.
table_of_cells <- function(table, shape, coords, crs, east = 1L) {
  coords <- matrix(as.double(unlist(coords)), ncol = 2L, dimnames = list(NULL, c("X", "Y")))
  cells <- list(shape = unname(shape), coords = coords, crs = sf::st_crs(crs), east = east)
  rownames(table) <- NULL
  structure(table, cells = cells, class = c("spatialroots_cells", "data.frame"))
}

# Queen contiguity. A raster of the whole globe is joined at its two ends.
contiguity_of_cells <- function(cells) {
  size <- cells$shape
  width <- size[cells$east]
  around <- diff(range(cells$coords[, 1L])) * width / (width - 1)
  joined <- isTRUE(is_geographic(cells$crs)) && isTRUE(abs(around - 360) < 1e-3) && width > 2L
  from <- rep(seq_len(prod(size)), each = 8L)
  along <- (from - 1L) %% size[1L] + c(-1L, 0L, 1L, -1L, 1L, -1L, 0L, 1L)
  across <- (from - 1L) %/% size[1L] + c(-1L, -1L, -1L, 0L, 0L, 1L, 1L, 1L)
  within <- function(at, axis) (joined && axis == cells$east) | (at >= 0L & at < size[axis])
  inside <- within(along, 1L) & within(across, 2L)
  to <- as.integer(1L + along %% size[1L] + size[1L] * (across %% size[2L]))
  units <- structure(from[inside], levels = as.character(seq_len(prod(size))), class = "factor")
  structure(
    unname(split(to[inside], units)),
    class = "nb",
    source = "queen contiguity of the cells"
  )
}
