sites <- withr::with_seed(
  1,
  data.frame(lon = runif(80, 36, 38), lat = runif(80, -2, 0), y = rnorm(80))
)
sites$x <- withr::with_seed(2, rnorm(80))
located <- function(data, ...) suppressMessages(i0_test(y ~ 1, data, c("lon", "lat"), ...))

test_that("placeholders and remote locations are named", {
  expect_silent(located(sites))
  named <- function(rows, values, pattern, ...) {
    sites[rows, 1:2] <- values
    expect_warning(located(sites, ...), pattern, class = "spatialroots_remote_coords")
  }
  named(1:20, 0, "placeholder \\(0, 0\\) in row 1, 2")
  named(7, -9999, "placeholder \\(-9999, -9999\\) in row 7", longlat = FALSE)
  named(5, list(-37, -1), "far from all the rest in row 5")
  named(9, sites[9, 2:1], "in row 9")
  grid <- data.frame(expand.grid(lon = -4:4, lat = 0:7), y = sites$y[1:72])
  expect_silent(located(grid))
  sites[3, 1:2] <- 0
  expect_silent(located(sites, subset = -3))
})

test_that("a cutoff that cannot be meant is named, in any unit", {
  conley <- function(scale, cutoff) {
    fit_scpc(
      y ~ x,
      sites,
      scale * unname(as.matrix(sites[1:2])),
      method = "conley",
      cutoff = cutoff
    )
  }
  expect_warning(conley(1e5, 50), class = "spatialroots_short_cutoff")
  expect_warning(conley(1, 0.005), class = "spatialroots_short_cutoff")
  expect_warning(conley(1, 50), class = "spatialroots_long_cutoff")
  expect_silent(conley(1e5, 5e4))
  expect_silent(conley(1, c(0.5, 0.001)))
})

test_that("terra's and stars' objects are data, with their shapes or cells as the map", {
  for (package in c("sf", "spdep", "terra", "stars")) {
    skip_if_not_installed(package)
  }
  raster <- terra::rast(ncols = 10, nrows = 8, xmin = 0, xmax = 10, ymin = 40, ymax = 48, nlyrs = 2)
  terra::crs(raster) <- "EPSG:3857"
  terra::values(raster) <- cbind(sites$y, replace(sites$x, 12, NA))
  names(raster) <- c("y", "x")
  shapes <- terra::as.polygons(raster, dissolve = FALSE, trunc = FALSE, na.rm = FALSE)
  results <- function(data) {
    quietly(list(coef(fit_sar(y ~ x, data)), confint(fit_robust(y ~ x, data))["x", ]))
  }
  table <- sf::st_as_sf(shapes)
  cube <- stars::st_as_stars(raster)
  for (data in list(shapes, raster, split(cube), stars::st_as_stars(table))) {
    expect_equal(results(data), results(table), tolerance = 1e-6)
  }
  expect_equal(coef(quietly(fit_sar(lm(y ~ x, shapes)))), results(table)[[1]])
  expect_refusal(results(cube), "bad_argument", "split")
  globe <- contiguity_of_cells(attr(as_table(terra::rast(ncols = 6, nrows = 3, vals = 1)), "cells"))
  expect_setequal(globe[[1]], c(2, 6, 7, 8, 12))
})

test_that("borders in degrees that are millimetres apart still touch", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  square <- function(x) sf::st_polygon(list(cbind(x + c(5e-8, 1, 1, 5e-8, 5e-8), c(0, 0, 1, 1, 0))))
  map <- sf::st_sf(geometry = sf::st_sfc(lapply(0:2, square), crs = 4326))
  expect_equal(lengths(quietly(contiguity_of(map, "listw"))), c(1, 2, 1))
})
