# Maps with both neighbours and coordinates, on which the robust slopes are proved.

boston_tracts <- function() {
  testthat::skip_if_not_installed("sf")
  testthat::skip_if_not_installed("spData")
  testthat::skip_if_not_installed("spdep")
  folder <- system.file("shapes", package = "spData")
  sf::read_sf(list.files(folder, "^boston_tracts.(shp|gpkg)$", full.names = TRUE)[1])
}

polygon_map <- function(shapes, crs) {
  shapes <- sf::st_geometry(sf::st_transform(shapes, crs))
  list(
    nb = suppressWarnings(spdep::poly2nb(shapes)),
    xy = unname(sf::st_coordinates(sf::st_centroid(shapes))),
    longlat = sf::st_is_longlat(shapes)
  )
}

proving_map <- function(name) {
  planar <- function(nb, xy) list(nb = nb, xy = unname(as.matrix(xy)), longlat = FALSE)
  switch(
    name,
    carolina = polygon_map(sf::read_sf(system.file("shape/nc.shp", package = "sf")), 32119),
    boston = polygon_map(boston_tracts(), 26986),
    board = planar(lattice_nb(20), expand.grid(1:20, 1:20)),
    columbus = with(reference_case("columbus"), planar(nb, data[c("X", "Y")])),
    nearest = planar(nearest_nb(random_places(300), 6), random_places(300)),
    world = polygon_map(load_data("world", "spData")$world, 4326),
    new_york = {
      folder <- system.file("shapes", package = "spData")
      tracts <- sf::read_sf(list.files(folder, "^NY8_utm18.(shp|gpkg)$", full.names = TRUE)[1])
      # A few of its polygons cross themselves.
      polygon_map(sf::st_buffer(tracts, 0), sf::st_crs(tracts))
    },
    components = {
      nb <- small_components()
      house <- load_data("house", "spData")
      rows <- match(attr(nb, "region.id"), attr(house$LO_nb, "region.id"))
      planar(nb, sp::coordinates(house$house)[rows, ])
    }
  )
}

# A random walk on a map, with variance 1.
walk_on <- function(map, seed) {
  drop(scale(simulate_levy(map$xy, map$longlat, seed = seed)$y))
}
