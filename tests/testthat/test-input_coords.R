places <- withr::with_seed(1, data.frame(lon = runif(60, 5, 30), lat = runif(60, 58, 70)))
data <- cbind(places, withr::with_seed(2, data.frame(y = rnorm(60), x = rnorm(60))))
statistic <- function(...) i1_test(y ~ 1, ...)$statistic
on_sphere <- statistic(data, unname(as.matrix(places)), longlat = TRUE)
on_plane <- statistic(data, unname(as.matrix(places)))
ring <- function(west, east, south, north) {
  cbind(c(west, east, east, west, west), c(south, south, north, north, south))
}

test_that("degrees are known by their names, in either order", {
  pairs <- list(
    c("lon", "lat"),
    c("Longitude", "Latitude"),
    c("INTPTLON10", "INTPTLAT10"),
    c("cen_lng", "cen_lat"),
    c("LONGNUM", "LATNUM"),
    c("decimalLongitude", "decimalLatitude")
  )
  for (pair in pairs) {
    named <- setNames(places, pair)
    expect_message(found <- statistic(data, named), "longlat", class = "spatialroots_degrees")
    expect_equal(found, on_sphere)
    expect_equal(quietly(statistic(data, named[2:1])), on_sphere)
    expect_equal(expect_silent(statistic(data, named, longlat = FALSE)), on_plane)
  }
  for (pair in list(c("X", "Y"), c("POINT_X", "POINT_Y"), c("xcoord", "ycoord"), c("_CX", "_CY"))) {
    swapped <- setNames(places, pair)[2:1]
    expect_message(found <- statistic(data, swapped, TRUE), class = "spatialroots_axis_order")
    expect_equal(found, on_sphere)
  }
  expect_equal(expect_silent(statistic(data, 1e4 * places)), on_plane)
  expect_refusal(statistic(data, replace(places, cbind(3, 2), -999)), "bad_coords", "row 3")
})

test_that("columns beside a geometry take its reference system, and printouts name the metric", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(data, coords = c("lon", "lat"), crs = 4326, remove = FALSE)
  expect_equal(quietly(statistic(points, sf::st_coordinates(points))), on_sphere)
  projected <- sf::st_transform(points, 3035)
  expect_equal(quietly(statistic(projected, c("lon", "lat"))), on_sphere)
  for (method in list(i0_test, fit_scpc, function(...) summary(diagnose_roots(...)))) {
    expect_match(printed(method(y ~ x, points)), "Distances: great-circle, in metres")
    expect_match(printed(method(y ~ x, projected)), "Distances: planar, in metres")
  }
  in_feet <- half_life(y ~ 1, sf::st_set_crs(sf::st_set_crs(projected, NA), 2264), q = 5)
  expect_match(printed(in_feet), "planar, in US survey feet.*or .* US survey feet")
  expect_message(statistic(sf::st_set_crs(points, NA)), class = "spatialroots_no_crs")
  backwards <- sf::st_as_sf(data, coords = c("lat", "lon"), crs = 4326, remove = FALSE)
  expect_refusal(statistic(backwards), "bad_coords", "`lat`, as its first")
})

test_that("centroids are those on the sphere", {
  skip_if_not_installed("sf")
  world <- load_data("world", "spData")$world
  centres <- function(shapes) locate(shapes, NULL, NULL, NULL)$coords
  fiji <- world$name_long == "Fiji"
  found <- quietly(centres(world))
  expect_within(found[fiji, ], c(178.6, -17.3), 0.1, relative = FALSE)
  expect_within(found[world$name_long == "Canada", ], c(-96.4, 60.5), 0.1, relative = FALSE)
  previous <- suppressMessages(sf::sf_use_s2(FALSE))
  withr::defer(suppressMessages(sf::sf_use_s2(previous)))
  expect_identical(quietly(centres(world)), found)
  unsplit <- sf::st_sfc(sf::st_polygon(list(ring(178, -176, -1, 1))), crs = 4326)
  expect_within(centres(unsplit), c(-179, 0), 1e-9, relative = FALSE)
})

test_that("empty, invalid and measured polygons give the clean result or a message", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  case <- small_case()
  corners <- expand.grid(west = 176:182, south = 0:6)
  corners$west <- (corners$west + 180) %% 360 - 180
  rings <- Map(
    function(west, south) ring(west, west + 1, south, south + 1),
    corners$west,
    corners$south
  )
  as_map <- function(rings, dim = "XY") {
    shapes <- lapply(rings, function(ring) {
      sf::st_polygon(if (length(ring)) list(ring) else list(), dim)
    })
    sf::st_sf(case$data, geometry = sf::st_sfc(shapes, crs = 4326))
  }
  results <- function(map) quietly(list(coef(fit_sar(y ~ x, map)), i1_test(y ~ x, map)$statistic))
  clean <- results(as_map(rings))
  expect_equal(clean[[1]], coef(fit_sar(y ~ x, case$data, case$nb)))
  expect_equal(results(as_map(lapply(rings, cbind, 7), "XYM")), clean)
  expect_equal(results(as_map(lapply(rings, cbind, 7, 8), "XYZM")), clean)
  crossed <- as_map(replace(rings, 9, list(rings[[9]][c(1, 3, 2, 4, 5), ])))
  expect_message(i1_test(y ~ x, crossed), "row 9", class = "spatialroots_invalid_geometry")
  expect_equal(results(crossed), clean, tolerance = 1e-4)
  emptied <- as_map(replace(rings, 9, list(NULL)))
  expect_match(capture_messages(fit_sar(y ~ x, emptied)), "empty in row 9", all = FALSE)
  expect_equal(results(emptied)[[2]], i1_test(y ~ x, as_map(rings)[-9, ])$statistic)
})

test_that("distances and coordinates with units are converted", {
  skip_if_not_installed("sf")
  in_km <- function(x) units::set_units(x, "km")
  smooth <- function(coords, radius, ...) {
    quietly(spatial_transform(data$y, coords, ..., method = "iso", radius = radius))
  }
  expect_equal(smooth(places, in_km(300), TRUE), smooth(places, 3e5, TRUE))
  flat <- setNames(1000 * places, c("east", "north"))
  in_feet <- sf::st_as_sf(flat, coords = 1:2, crs = 2264)
  expect_equal(smooth(in_feet, in_km(1)), smooth(flat, 1000 * 3937 / 1200))
  mixed <- data.frame(east = units::set_units(flat$east, "m"), north = in_km(flat$north / 1000))
  expect_equal(smooth(mixed, in_km(4)), smooth(flat, 4000))
  expect_refusal(smooth(flat, in_km(4)), "bad_units", "unknown")
  expect_refusal(smooth(mixed, units::set_units(4, "kg")), "bad_units", "kg")
})
