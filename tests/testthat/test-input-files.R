# The interface from files, as a new user brings them.

case <- small_case()
zones <- data.frame(
  fips = sprintf("%05d", 1000 + 1:49),
  case$data[c("y", "x")],
  expand.grid(east = 1:7, north = 1:7)
)
nb <- structure(case$nb, region.id = zones$fips)
shuffled <- zones[withr::with_seed(1, sample(49)), ]
numbers <- function(data, listw = nb, id = "fips") {
  report <- quietly(diagnose_roots(y ~ x, data, listw, id = id, seed = 1))
  c(report$table$wald, report$table$wald_p, coef(quietly(fit_sem(y ~ x, data, listw, id = id))))
}
clean <- numbers(zones)

test_that("a CSV works, although its ids lose their zeros", {
  file <- withr::local_tempfile()
  write.csv(shuffled, file, row.names = FALSE, quote = FALSE)
  expect_equal(numbers(read.csv(file)), clean)
})

test_that("a decimal comma is shown, in variables and in coordinates", {
  file <- withr::local_tempfile()
  write.csv2(transform(shuffled, east = east + 0.5), file, row.names = FALSE)
  expect_equal(numbers(read.csv2(file)), clean)
  misread <- read.csv(file, sep = ";")
  expect_refusal(numbers(misread), "numbers_as_text", "[0-9],[0-9]")
  expect_refusal(
    i1_test(north ~ 1, misread, c("east", "north")),
    "numbers_as_text",
    "`east`.*[0-9],5"
  )
})

test_that("a Stata file works, labels and all", {
  skip_if_not_installed("haven")
  file <- withr::local_tempfile(fileext = ".dta")
  shuffled$fips <- haven::labelled(as.integer(shuffled$fips), c(first = 1001L), label = "County")
  attr(shuffled$y, "label") <- "Outcome"
  haven::write_dta(shuffled, file)
  expect_equal(numbers(haven::read_dta(file)), clean)
})

test_that("a shapefile and a GeoPackage work, with or without weights", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  box <- sf::st_bbox(
    c(xmin = 5e5, ymin = 4e6, xmax = 507e3, ymax = 4007e3),
    crs = sf::st_crs(32617)
  )
  polygons <- sf::st_sf(zones, geometry = sf::st_make_grid(sf::st_as_sfc(box), n = 7))
  for (extension in c("shp", "gpkg")) {
    file <- file.path(withr::local_tempdir(), paste0("zones.", extension))
    sf::st_write(polygons, file, quiet = TRUE)
    read <- sf::read_sf(file)
    expect_equal(numbers(read), clean)
    expect_equal(numbers(read, NULL, NULL), clean)
    expect_equal(numbers(read, NULL, "fips"), clean)
    fit <- quietly(fit_varying(y ~ x, read, basis = "linear"))
    expect_equal(fit$rho, fit_varying(y ~ x, zones, nb, c("east", "north"), "linear")$rho)
    expect_plots(fit)
  }
})

test_that("GAL and GWT weights work", {
  skip_if_not_installed("spdep")
  file <- withr::local_tempfile()
  spdep::write.nb.gal(nb, file, oldstyle = FALSE, shpfile = "zones", ind = "fips")
  expect_equal(numbers(shuffled, spdep::read.gal(file, override.id = TRUE)), clean)
  links <- sprintf("%s %s 1", rep(zones$fips, lengths(nb)), zones$fips[unlist(nb)])
  writeLines(c("0 49 zones fips", links), file)
  fips <- as.integer(zones$fips)
  expect_equal(numbers(shuffled, spdep::read.gwt2nb(file, region.id = fips)), clean)
})
