# The routes for large maps, against the exact ones.

layouts <- withr::with_seed(3, {
  n <- 900
  towns <- matrix(rnorm(10), 5)[rep(1:5, n / 5), ] + rnorm(2 * n) * 0.2^(1:5)
  globe <- cbind(runif(n / 2, -180, 180), asin(runif(n / 2, -1, 1)) * 180 / pi)
  list(
    plane = list(coords = random_places(n), longlat = FALSE),
    towns = list(coords = towns, longlat = FALSE),
    grid = list(coords = cbind(rep(1:30, 30), rep(1:30, each = 30)), longlat = FALSE),
    pole = list(coords = cbind(runif(n, -180, 180), runif(n, 70, 90)), longlat = TRUE),
    globe = list(coords = rbind(globe, 10 * matrix(rnorm(n), ncol = 2)), longlat = TRUE)
  )
})
data <- withr::with_seed(4, {
  data.frame(y = rnorm(900), x = rexp(900)^2, rare = 1:900 <= 6, group = gl(9, 1, 900))
})
exactly <- function(code) withr::with_options(list(spatialroots.exact_limit = 1e4), code)

results_on <- function(data, coords, longlat = FALSE, ...) {
  tests <- list(
    i1_test(y ~ x | group, data, coords, longlat, ...),
    i0_test(y ~ 1, data, coords, longlat, ...)
  )
  fits <- lapply(c("none", "lbmgls"), function(transform) {
    fit_scpc(y ~ x + rare, data, coords, longlat, transform, ...)
  })
  list(
    q = c(lapply(tests, `[[`, "parameter"), lapply(fits, `[[`, "q")),
    p = c(lapply(tests, `[[`, "p.value"), lapply(fits, `[[`, "p.values")),
    critical = lapply(c(tests, fits), `[[`, "critical")
  )
}

for (name in names(layouts)) {
  test_that(paste("the large-map routes are announced, and close to the exact ones:", name), {
    run <- function() results_on(data, layouts[[name]]$coords, layouts[[name]]$longlat)
    expect_length(grep("approximated", capture_messages(large <- run())), 5)
    expect_length(grep("approximated", capture_messages(exact <- exactly(run()))), 0)
    expect_identical(large$q, exact$q)
    expect_within(large$p, exact$p, 0.002, relative = FALSE)
    expect_within(large$critical, exact$critical, 0.005)
  })
}

test_that("on a large map threads change nothing, and units and order next to nothing", {
  coords <- layouts$grid$coords
  clean <- quietly(results_on(data, coords, threads = 1))
  expect_identical(quietly(results_on(data, coords, threads = 2)), clean)
  shuffled <- withr::with_seed(1, sample(900))
  moved <- quietly(results_on(data[shuffled, ], 1e3 * coords[shuffled, ] + 5e6))
  expect_within(moved, clean, 1e-4, relative = FALSE)
})

test_that("the half-life and a small avc agree with the exact route", {
  coords <- layouts$plane$coords
  walk <- data.frame(y = simulate_levy(coords, seed = 1)$y + 0.1 * data$y, x = data$x)
  run <- function() {
    fit <- fit_scpc(y ~ x, walk, coords, avc = 0.006)
    list(c(half_life(y ~ 1, walk, coords)$profile$p.value, fit$p.values), fit$critical)
  }
  large <- quietly(run())
  exact <- exactly(run())
  expect_within(large[[1]], exact[[1]], 0.002, relative = FALSE)
  expect_within(large[[2]], exact[[2]], 0.005)
})

test_that("LBM-GLS on a large map copes with repeated places, constants and aliased columns", {
  coords <- layouts$plane$coords
  coords[1:20, ] <- coords[21:40, ]
  x <- cbind(data$y, quietly(simulate_levy(coords, seed = 1))$y)
  exact <- exactly(quietly(spatial_transform(x, coords)))
  error <- quietly(spatial_transform(x, coords)) - exact
  expect_lt(max(sqrt(colSums(error^2) / colSums(exact^2))), 0.002)
  expect_equal(quietly(spatial_transform(rep(7, 900), coords)), numeric(900))
  data$sum <- data$x + 2 * data$rare
  fit <- quietly(fit_scpc(y ~ x + rare + sum, data, layouts$plane$coords, transform = "lbmgls"))
  expect_identical(unname(is.na(coef(fit))), c(FALSE, FALSE, TRUE))
})

test_that("a grid of the globe, whose places have antipodes, is whitened", {
  grid <- function(step) {
    as.matrix(expand.grid(seq(-180, 180 - step, step), seq(step / 2 - 90, 90, step)))
  }
  y <- data$y[1:800]
  expect_equal(spatial_transform(y, grid(9), TRUE), exactly(spatial_transform(y, grid(9), TRUE)))
  # Only the scale of the distances differs between a cap of the grid and the whole.
  fine <- grid(4)
  north <- fine[, 2] > 30
  noise <- withr::with_seed(1, rnorm(nrow(fine)))
  whole <- quietly(spatial_transform(noise, fine, TRUE))
  cap <- quietly(spatial_transform(noise[north], fine[north, ], TRUE))
  expect_gt(cor(whole[north], cap), 0.99)
})

test_that("a seed draws the walk on a large map that it drew in version 0.1.0", {
  places <- withr::with_seed(1, matrix(runif(6200), ncol = 2))
  walk <- quietly(simulate_levy(places, seed = 1))$y
  expect_within(walk[1:3], c(0.02978979823, -0.14455622070, -0.24147843995), 1e-8)
  expect_within(mean(quietly(spatial_transform(walk, places))^2), 1, 3.5 * sqrt(2 / 3100))
})
