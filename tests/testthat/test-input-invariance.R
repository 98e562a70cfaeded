# Every export that takes data or a map, through the forms of them that must not matter. The calls
# are built from the arguments of each function, so a new export is covered as it arrives.

board <- lattice_nb(6, "queen")
places <- expand.grid(east = 1:6, north = (1:6)^1.1) + random_places(36) / 3
zones <- cbind(simulate_sar(board, seed = 1), places, zone = 1:36)
panel <- simulate_sdpd(board, 11, seed = 1)
pick <- function(options) options[[sample.int(length(options), 1)]]

id_forms <- list(
  function(unit) list(data = unit, map = unit),
  function(unit) list(data = 1000L + unit, map = sprintf("%05d", 1000L + unit)),
  function(unit) list(data = 2e15 - unit, map = sprintf("%.0f", 2e15 - unit)),
  function(unit) list(data = factor(rev(state.name)[unit]), map = rev(state.name)[unit]),
  function(unit) list(data = haven::labelled(37 - unit, c(last = 1)), map = 37L - unit)
)

time_forms <- list(
  function(time) 1990 + 5 * time,
  function(time) factor(paste0(2019 + (time + 6) %/% 12, "m", (time + 6) %% 12 + 1)),
  function(time) paste(month.name[time + 1], 2020),
  function(time) format(as.Date("2019-12-27") + time, "%d/%m/%Y"),
  function(time) zoo::as.yearqtr(2000 + time / 4),
  function(time) factor(paste0("t", time))
)

through_file <- function(write, read) {
  file <- withr::local_tempfile()
  write(file)
  read(file)
}
named_matrix <- function(ids) structure(dense_weights(board), dimnames = list(ids, ids))
weights_forms <- list(
  function(ids) spdep::nb2listw(structure(board, region.id = ids)),
  function(ids) Matrix::Matrix(named_matrix(ids), sparse = TRUE),
  function(ids) {
    through_file(
      function(file) write.csv(round(named_matrix(ids), 4)[, sample(36)], file),
      function(file) read.csv(file, colClasses = c(X = "character"))
    )
  },
  function(ids) {
    through_file(function(file) write.csv2(named_matrix(ids), file, row.names = FALSE), read.csv2)
  },
  function(ids) {
    nb <- structure(board, region.id = gsub(" ", "", ids))
    read <- through_file(
      function(file) spdep::write.nb.gal(nb, file, FALSE, "zones", "zone"),
      function(file) spdep::read.gal(file, override.id = TRUE)
    )
    spdep::nb2listw(structure(read, region.id = ids))
  }
)

as_points <- function(coords, crs) sf::st_as_sf(as.data.frame(coords), coords = 1:2, crs = crs)
# The degrees straddle the date line.
degree_forms <- list(
  function(xy) data.frame(lon = 177 + xy$east, lat = 50 + xy$north),
  function(xy) data.frame(Latitude = 50 + xy$north, Longitude = (357 + xy$east) %% 360 - 180),
  function(xy) as_points(cbind((357 + xy$east) %% 360 - 180, 50 + xy$north), 4326),
  function(xy) as_points(cbind(xy$east - 3, 50 + xy$north), 4258)
)
plane_forms <- list(
  identity,
  function(xy) as_points(cbind(5e5 + xy$east, 4e6 + xy$north), 32617),
  function(xy) as_points(xy, 2264),
  function(xy) data.frame(lapply(xy, units::set_units, "km"))
)

plain_form <- list(id = id_forms[[1]], time = identity, weights = weights_forms[[1]], place = 1)
random_form <- function() {
  list(
    id = pick(id_forms),
    time = pick(time_forms),
    weights = pick(weights_forms),
    place = sample.int(4, 1),
    shuffled = TRUE
  )
}

small_settings <- list(nsim = 39, seed = 1, threads = 1, q = 10, term = "x", id = "zone")
own_settings <- list(
  rho_surface = list(surface = "H3"),
  simulate_varying = list(rho = 1:36 / 50),
  study_panel_test = list(periods = 4, space_time_lag = 0, nsim = 1),
  study_panel = list(periods = 5),
  study_root_tests = list(rho = 1, tests = "lowfreq"),
  study_stability = list(surface = "H3"),
  # `misplaced` draws its waves along the axes of the Earth, so a seed gives other draws of the same
  # law on a map that is moved in longitude.
  study_slopes = list(fields = setdiff(slope_fields$field, "misplaced")),
  study_wald = list(level = 0.1, nsim = 19),
  study_zoom = list(surface = "dome")
)

arguments_in <- function(form, name) {
  wanted <- names(formals(getExportedValue("spatialroots", name)))
  # Only the dynamic panels must have an `index`.
  wanted <- setdiff(wanted, if (!grepl("sdpd|^panel_", name)) "index")
  data <- if ("index" %in% wanted) panel else zones
  data$zone <- form$id(as.integer(data$zone %||% data$unit))$data
  if ("index" %in% wanted) {
    data$time <- form$time(data$time)
  }
  transforms <- startsWith(name, "spatial_")
  if (isTRUE(form$shuffled) && (transforms || "formula" %in% wanted)) {
    data <- data[sample(nrow(data)), ]
  }
  place_forms <- if ("longlat" %in% wanted) degree_forms else plane_forms
  arguments <- list(
    formula = y ~ x,
    data = data,
    x = if (transforms) setNames(data$y, rownames(data)),
    listw = form$weights(as.character(form$id(1:36)$map)),
    coords = if ("coords" %in% wanted) place_forms[[form$place]](data[c("east", "north")]),
    index = c("zone", "time")
  )
  settings <- modifyList(
    small_settings,
    c(if (transforms) list(id = data$zone), if (startsWith(name, "study_")) list(nsim = 2), list())
  )
  arguments <- c(arguments, modifyList(settings, as.list(own_settings[[name]])))
  Filter(Negate(is.null), arguments[names(arguments) %in% wanted])
}

# The numbers that a result reports, with those of the units in one order.
numbers_of <- function(result) {
  if (is.list(result) && !is.data.frame(result)) {
    tidies <- inherits(result, c("spatialroots_fit", "htest"))
    result <- if (tidies) tidy(result) else as.data.frame(result)
  }
  table <- as.data.frame(result)
  if (setequal(rownames(table), 1:36)) {
    table <- table[as.character(1:36), , drop = FALSE]
  }
  unlist(Filter(is.numeric, table), use.names = FALSE)
}

test_that("row order, id types, time spellings, files and reference systems change no result", {
  for (package in c("haven", "Matrix", "sf", "spdep", "units", "zoo")) {
    skip_if_not_installed(package)
  }
  withr::local_seed(as.integer(Sys.getenv("SPATIALROOTS_FUZZ_SEED", "1")))
  takes_map <- function(name) {
    any(c("listw", "coords") %in% names(formals(getExportedValue("spatialroots", name))))
  }
  exports <- Filter(takes_map, sort(getNamespaceExports("spatialroots"), method = "radix"))
  expect_gt(length(exports), 45)
  for (name in exports) {
    numbers_in <- function(form) {
      result <- suppressWarnings(
        suppressMessages(do.call(name, arguments_in(form, name))),
        classes = "spatialroots_warning"
      )
      numbers_of(result)
    }
    expected <- numbers_in(plain_form)
    expect_gt(length(expected), 0)
    for (draw in seq_len(if (Sys.getenv("SPATIALROOTS_SLOW_TESTS") == "true") 10 else 3)) {
      # The searches for rho stop at about 1e-7, and start from differently rounded sums.
      expect_equal(numbers_in(random_form()), expected, tolerance = 1e-5, label = name)
    }
  }
})

test_that("what is computed from a fit does not depend on those forms either", {
  for (package in c("haven", "Matrix", "spdep")) {
    skip_if_not_installed(package)
  }
  withr::local_seed(1)
  derived <- function(form) {
    fit <- quietly(do.call(fit_sadl, c(arguments_in(form, "fit_sadl"), method = "qmle")))
    newdata <- transform(zones, x = x^2, zone = form$id(zone)$data)
    results <- list(
      spatial_effects(fit),
      long_run(fit),
      restriction_test(fit, "x = 1"),
      glance(fit),
      quietly(predict(fit, newdata))
    )
    lapply(results, numbers_of)
  }
  expected <- derived(plain_form)
  for (draw in 1:10) {
    expect_equal(derived(random_form()), expected, tolerance = 1e-5)
  }
})
