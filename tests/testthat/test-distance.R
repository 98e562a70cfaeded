places <- random_places(150)
distances <- as.matrix(dist(places)) / max(dist(places))
data <- withr::with_seed(
  2,
  data.frame(places, x = runif(150), group = gl(3, 50), y = simulate_levy(places)$y)
)

rate_for <- function(correlation) {
  exp(
    uniroot(
      function(t) mean(exp(-exp(t) * distances[upper.tri(distances)])) - correlation,
      c(0, 12),
      tol = 1e-10
    )$root
  )
}

test_that("both tests hold their size", {
  skip_unless_slow()
  withr::local_seed(1)
  draws <- function(covariance) crossprod(chol(covariance), matrix(rnorm(150 * 600), 150))
  rejections <- function(test, draws) {
    apply(draws, 2, function(y) test(y ~ x, data[c(plane, "x")], plane)$p.value <= 0.05)
  }
  from_origin <- sqrt(rowSums((places + 1)^2)) / max(dist(places))
  expect_rate(
    rejections(i1_test, draws((outer(from_origin, from_origin, `+`) - distances) / 2)),
    0.05
  )
  expect_rate(rejections(i0_test, draws(exp(-rate_for(0.03) * distances))), 0.05)
})

test_that("units, order and threads change nothing", {
  results <- function(data, ...) {
    fit <- fit_scpc(y ~ log(x) + group, data, plane, ...)
    c(
      i1_test(y ~ log(x) + group, data, plane, ...)$p.value,
      i0_test(y ~ 1, data, plane, ...)$p.value,
      half_life(y ~ 1, data, plane, ...)$profile$p.value[20],
      fit$p.values,
      fit$critical
    )
  }
  clean <- results(data, threads = 1)
  expect_identical(results(data, threads = 2), clean)
  expect_within(
    results(transform(data, east = 1e6 * east + 5e6, north = 1e6 * north, y = 1e8 * y)[150:1, ]),
    clean,
    1e-5
  )
})

test_that("the tests leave the generator alone", {
  withr::local_seed(1)
  before <- .Random.seed
  for (method in list(i1_test, i0_test, half_life)) {
    expect_plots(method(y ~ 1, data, plane))
  }
  expect_identical(.Random.seed, before)
})

test_that("the half-life test has its size at a true half-life", {
  skip_unless_slow()
  withr::local_seed(1)
  truth <- half_life(y ~ 1, data, plane)$profile$half_life[21]
  draws <- crossprod(chol(2^(-distances / truth)), matrix(rnorm(150 * 100), 150))
  p_values <- apply(draws, 2, function(y) half_life(y, places)$profile$p.value[21])
  expect_gt(suppressWarnings(ks.test(p_values, punif))$p.value, 0.001)
})

test_that("transformations follow their definitions, duplicates included", {
  places[2, ] <- places[1, ]
  d <- unname(as.matrix(dist(places)))
  centring <- diag(150) - 1 / 150
  parts <- eigen(-centring %*% d %*% centring / (2 * max(d)), symmetric = TRUE)
  whiten <- parts$vectors[, 1:148] %*% (t(parts$vectors[, 1:148]) / sqrt(parts$values[1:148]))
  less_mean <- function(near) ifelse(rowSums(near) > 0, data$x - near %*% data$x / rowSums(near), 0)
  expect_equal(spatial_transform(data$x, places), drop(whiten %*% data$x))
  expect_equal(
    spatial_transform(data$x, places, method = "nn"),
    less_mean(d == apply(d + 9 * (d == 0), 1, min))
  )
  expect_equal(
    quietly(spatial_transform(data$x, places, method = "iso", radius = d[5, 9] / 9)),
    less_mean(d > 0 & d <= d[5, 9] / 9)
  )
  expect_equal(
    spatial_transform(data[c("x", "group")], method = "cluster", cluster = "group")$x,
    data$x - ave(data$x, data$group)
  )
  expect_identical(which(is.na(quietly(spatial_transform(replace(data$x, 4, NA), places)))), 4L)
})

test_that("a transform applies to the evaluated model matrix", {
  fit <- fit_scpc(y ~ log(x) + group, data, plane, transform = "lbmgls")
  white <- spatial_transform(cbind(data$y, model.matrix(~ log(x) + group, data)[, -1]), places)
  expect_equal(coef(fit), lm.fit(white[, -1], white[, 1])$coefficients)
  expect_equal(unname(confint(fit)[, 2] - coef(fit)), unname(fit$critical * errors_of(fit)))
  expect_true(all(confint(fit, level = 0.99)[, 2] > confint(fit)[, 2]))
  skip_if_not_installed("lmtest")
  expect_equal(lmtest::coeftest(fit)[, 4], fit$p.values)
  expect_equal(restriction_test(fit, "group2")$p.value, fit$p.values[["group2"]])
})

test_that("copies of each row in clusters change no SCPC inference", {
  single <- fit_scpc(y ~ x, data, plane)
  doubled <- quietly(fit_scpc(y ~ x, data[rep(1:150, 2), ], plane, cluster = rep(1:150, 2)))
  expect_within(
    doubled[c("vcov", "critical", "p.values")],
    single[c("vcov", "critical", "p.values")],
    1e-6
  )
})

test_that("C-SCPC holds its size in the model that it guards against", {
  withr::local_seed(1)
  data$x <- data$x^4 + data$east
  fit <- fit_scpc(y ~ x, data, plane)
  design <- cbind(1, data$x)
  a <- solve(crossprod(design), t(design))[2, ]
  kernel <- exp(-rate_for(0.03) * distances)
  waves <- eigen(
    scale(t(scale(kernel, scale = FALSE)), scale = FALSE),
    symmetric = TRUE
  )$vectors[, seq_len(fit$q)]
  rejections <- function(signs) {
    errors <- signs * crossprod(chol(kernel), matrix(rnorm(150 * 2e4), 150))
    t <- drop(a %*% errors) /
      sqrt(150 * colMeans(crossprod(waves, a * qr.resid(qr(design), errors))^2))
    mean(abs(t) > fit$critical[["x"]])
  }
  expect_lte(rejections(sign(a)), 0.05 + 3.5 * 0.0015)
})

test_that("the generator has the right increments, and gives spurious regressions", {
  draws <- vapply(1:400, function(seed) simulate_levy(places[1:5, ], seed = seed)$y, numeric(5))
  expect_within(
    dist(draws)^2 / 400,
    dist(places[1:5, ]) / max(dist(places[1:5, ])),
    3.5 * sqrt(2 / 400)
  )
  study <- study_levy(places, seed = 1)
  expect_true(study$ols[1] > 0.5 && study$scpc[1] > 0.1)
  expect_within(study$ols[2], 0.05, 3.5 * 0.0049, relative = FALSE)
  expect_lte(study$scpc[2], 0.05 + 3.5 * 0.0049)
})

test_that("bad locations and too small a q are refused by name", {
  expect_refusal(i1_test(y ~ 1, data, 100 * places, longlat = TRUE), "bad_coords", "latitude")
  expect_refusal(i1_test(y ~ 1, data, plane, q = 3), "bad_q", "`q` is too small")
  expect_refusal(i0_test(y ~ 1, data, plane, q = 3), "bad_q", "`q` is too small")
  expect_refusal(i1_test(y ~ 1, data[1:10, ], plane, q = 15), "bad_q", "only 9 waves")
  expect_refusal(i1_test(y ~ 1, data, 0 * places), "bad_coords", "one or two locations")
  expect_refusal(spatial_transform(data$y, 0 * places), "bad_coords", "same location")
  expect_refusal(
    i0_test(y ~ 1, data, round(3 * places), q = 12, cluster = 1:150),
    "duplicate_coords"
  )
  expect_refusal(i1_test(y ~ 1, data, c("east", "up")), "bad_coords", "`up`")
  data$east[3] <- NA
  expect_message(
    result <- i1_test(y ~ 1, data, plane),
    "row 3",
    class = "spatialroots_dropped_rows"
  )
  expect_equal(result$p.value, i1_test(y ~ 1, data[-3, ], plane)$p.value)
})

test_that("the reference system of sf data decides the distances", {
  skip_if_not_installed("sf")
  data[plane] <- 60 * places
  points <- sf::st_as_sf(data, coords = plane, crs = 4326)
  expect_equal(i1_test(y ~ 1, points)$p.value, i1_test(y ~ 1, data, plane, TRUE)$p.value)
  expect_refusal(i1_test(y ~ 1, points, longlat = FALSE), "bad_coords", "geographic")
  expect_named(
    diagnose_roots(y ~ x, points)$table,
    c("term", "i1", "i1_p", "i0", "i0_p", "distance_verdict", "verdict")
  )
})

test_that("the report adds the distance tests and follows their rule", {
  both <- quietly(diagnose_roots(y ~ x, data, nearest_nb(places, 6), coords = plane, seed = 1))
  alone <- diagnose_roots(y ~ x, data, coords = plane)
  expect_identical(both$table[names(alone$table)[1:6]], alone$table[1:6])
  expect_equal(
    alone$table$i1_p,
    c(
      i1_test(y ~ 1, data, plane)$p.value,
      i1_test(x ~ 1, data, plane)$p.value,
      i1_test(y ~ x, data, plane)$p.value
    )
  )
  expect_identical(alone$recommendation, "fit_robust(formula = y ~ x, data = data, coords = plane)")
  for (report in lapply(1:10, function(seed) {
    diagnose_roots(withr::with_seed(seed, rnorm(150)), coords = places)
  })) {
    expect_identical(
      report$table$verdict[1] == "stationary",
      with(report$table[1, ], i1_p <= 0.05 && i0_p > 0.05)
    )
  }
  expect_plots(both)
  expect_plots(alone)
})
