walks <- function(map, seed = 1) {
  data.frame(y = walk_on(map, seed), x = walk_on(map, seed + 1e4), z = walk_on(map, seed + 2e4))
}
on_map <- function(formula, data, map, ...) {
  quietly(fit_robust(formula, data, map$nb, map$xy, map$longlat, ...))
}

test_that("intervals, tidy and p-values agree at every level", {
  map <- proving_map("carolina")
  data <- transform(walks(map), y = y + 0.3 * x)
  fit <- on_map(y ~ x + z, data, map)
  for (term in c("x", "z")[fit$p.values[c("x", "z")] < 0.5]) {
    ends <- confint(fit, term, level = 1 - fit$p.values[[term]])
    expect_lt(min(abs(ends)), 1e-8)
  }
  for (level in c(0.5, 0.9, 0.99)) {
    table <- tidy(fit, conf.int = TRUE, conf.level = level)[-1, ]
    expect_identical(table$conf.low * table$conf.high > 0, table$p.value < 1 - level)
  }
  table <- tidy(fit, conf.int = TRUE)[-1, ]
  expect_equal(table$conf.high, table$estimate + qt(0.975, table$df) * table$std.error)
  expect_equal(unname(fitted(fit) + residuals(fit)), as.vector(data$y))
  expect_equal(predict(fit, data), fitted(fit))
  expect_match(printed(summary(fit)), "The errors .*intercept is not identified")
  expect_plots(fit)
})

test_that("row order, scales, threads and the true slope change nothing", {
  for (name in c("board", "world", "nearest", "components")) {
    map <- proving_map(name)
    data <- transform(walks(map), key = attr(map$nb, "region.id") %||% seq_along(y))
    attr(map$nb, "region.id") <- data$key
    for (coords in list(map$xy, NULL)) {
      fit <- function(data, nb, coords, ...) {
        located <- if (!is.null(coords)) list(coords = coords, longlat = map$longlat)
        confint(quietly(do.call(fit_robust, c(list(y ~ x + z, data, nb, ...), located))))[-1, ]
      }
      expected <- fit(data, map$nb, coords, threads = 1)
      expect_identical(fit(data, map$nb, coords, threads = 3), expected)
      order <- withr::with_seed(1, sample(nrow(data)))
      w <- dense_weights(map$nb)[order, order]
      stretched <- if (!is.null(coords)) coords[order, ] * if (map$longlat) 1 else 1000
      changed <- transform(data[order, ], y = 1e4 * (y + 2 * x) + 7, z = z * 1e-4)
      rownames(changed) <- NULL
      found <- fit(changed, w, stretched) / c(1e4, 1e8) - c(2, 0)
      expect_within(found, expected, 1e-5, relative = FALSE)
    }
  }
})

test_that("polygons give both maps, and either may stand alone", {
  tracts <- boston_tracts()
  model <- log(CMEDV) ~ log(NOX) + log(LSTAT)
  both <- quietly(fit_robust(model, tracts))
  expect_false(is.null(both$metric) || is.null(both$components))
  expect_no_match(printed(both), "Coordinates would")
  alone <- fit_robust(model, sf::st_drop_geometry(tracts), spdep::poly2nb(tracts))
  expect_match(printed(alone), "Coordinates would make this safer")
  points <- fit_robust(model, suppressWarnings(sf::st_centroid(tracts)))
  expect_null(points$components)
  for (fit in list(both, alone, points)) {
    expect_lt(confint(fit)["log(LSTAT)", 2], 0)
  }
  expect_refusal(fit_robust(model, sf::st_drop_geometry(tracts)), "no_weights", "coords")
})

test_that("a regressor that differencing wipes out draws a warning, unless there are coordinates", {
  map <- proving_map("components")
  data <- transform(walks(map), level = ave(z, spdep::n.comp.nb(map$nb)$comp.id))
  expect_warning(fit <- fit_robust(y ~ x + level, data, map$nb), class = "spatialroots_wiped_out")
  expect_identical(is.na(coef(fit)), c(`(Intercept)` = FALSE, x = FALSE, level = TRUE))
  data$y <- drop(simulate_sem(map$nb, 0.9, seed = 1)$y)
  expect_true(all(is.finite(confint(on_map(y ~ x + level, data, map))[-1, ])))
})

test_that("aliased terms are NA, and a slope that rests on one place is unbounded", {
  map <- proving_map("carolina")
  data <- transform(withr::with_seed(1, data.frame(y = rnorm(100), x = rnorm(100))), twice = 2 * x)
  data$one <- seq_len(100) == 40
  fit <- on_map(y ~ x + twice + one, data, map)
  expect_true(is.na(coef(fit)[["twice"]]))
  expect_identical(unname(confint(fit)["oneTRUE", ]), c(-Inf, Inf))
  expect_identical(fit$p.values[["oneTRUE"]], 1)
  expect_match(printed(fit), "Unbounded")
})

test_that("beyond the sampled rows the fit still finds the slope and the noise", {
  xy <- random_places(3500)
  field <- function(seed) drop(scale(quietly(simulate_levy(xy, seed = seed))$y))
  data <- withr::with_seed(1, data.frame(x = field(1) + rnorm(3500), u = field(2) + rnorm(3500)))
  fit <- fit_robust(I(x + u) ~ x, data, coords = xy)
  expect_true(covers(fit, c(x = 1)))
  expect_lt(diff(confint(fit)["x", ]), 0.12)
  expect_within(fit$whitening$between$noise, 0.5, 0.25, relative = FALSE)
})

# Two unrelated walks along `feature`, with noise.
walks_along <- function(feature, seed) {
  steps <- sqrt(diff(c(min(feature), sort(feature))))
  walk <- function() {
    path <- cumsum(rnorm(length(feature)) * steps)[rank(feature, ties.method = "first")]
    drop(scale(path)) + 0.3 * rnorm(length(feature))
  }
  withr::with_seed(seed, data.frame(y = walk(), x = walk()))
}

test_that("a shared axis or pole is found, however the map is turned, scaled or sorted", {
  xy <- random_places(200)
  turn <- 50 * cbind(c(0.6, 0.8), c(0.8, -0.6))
  features <- list(`along one axis` = xy[, 2], `outwards from` = as.matrix(dist(xy))[, 9])
  for (kind in names(features)) {
    data <- walks_along(features[[kind]], 1)
    fit <- fit_robust(y ~ x, data, coords = xy, threads = 1)
    expect_match(printed(fit), paste("times as fast", kind))
    expect_gt(abs(cor(fit$whitening$between$feature, features[[kind]])), 0.99)
    expect_identical(confint(fit_robust(y ~ x, data, coords = xy, threads = 3)), confint(fit))
    moved <- fit_robust(y ~ x, data[200:1, ], coords = (xy %*% turn + 1000)[200:1, ])
    expect_within(confint(moved, "x"), confint(fit, "x"), 1e-6)
  }
})

test_that("a feature that chance may have given is allowed for, and not asserted", {
  map <- list(xy = random_places(100), longlat = FALSE)
  withr::local_seed(1)
  notes <- vapply(1:100, FUN.VALUE = "", function(seed) {
    data <- data.frame(y = walk_on(map, seed) + rnorm(100), x = walk_on(map, seed + 100))
    toString(fit_robust(y ~ x, data, coords = map$xy)$notes)
  })
  asserted <- mean(grepl("times as fast", notes))
  expect_lt(asserted, 0.01 + 3 * sqrt(0.01 * 0.99 / 100))
  expect_gt(mean(grepl("not clear, but is allowed for", notes)), asserted)
})

test_that("latitude is found on the sphere, beyond the sampled rows, and in a panel", {
  globe <- withr::with_seed(1, cbind(runif(2500, -180, 180), asin(runif(2500, -1, 1)) * 180 / pi))
  fit <- fit_robust(y ~ x, walks_along(globe[, 2], 1), coords = globe, longlat = TRUE)
  expect_gt(abs(cor(fit$whitening$between$feature, globe[, 2])), 0.97)
  xy <- as.data.frame(random_places(100))
  periods <- lapply(1:4, function(t) {
    data.frame(xy, id = 1:100, t = factor(t), walks_along(xy$north, t))
  })
  fit <- quietly(fit_robust(
    y ~ x | t,
    do.call(rbind, periods),
    coords = names(xy),
    index = c("id", "t")
  ))
  expect_gt(abs(cor(fit$whitening$within$feature, xy$north)), 0.99)
})

test_that("the printout names patches and few places, with the remedy", {
  withr::local_seed(1)
  data <- expand.grid(east = 1:24, north = 1:24)
  data$state <- interaction(ceiling(data$east / 6), ceiling(data$north / 6))
  data$x <- rnorm(576)
  data$y <- rnorm(576)
  data$policy <- rep(0:1, 8)[sample(16)][data$state]
  data$spike <- replace(0.01 * rnorm(576), c(5, 200, 400), 1)
  cautions <- function(model, ...) {
    printed(fit_robust(model, data, coords = c("east", "north"), ...))
  }
  expect_no_match(cautions(y ~ x), "rests on")
  expect_match(cautions(y ~ x + policy), "For policy the slope rests on the borders of patches")
  expect_no_match(cautions(y ~ x + policy, cluster = ~state), "patches")
  expect_match(cautions(y ~ spike), "For spike the slope rests on a few places")
})

test_that("a rho and a theta that all but cancel are not called a unit root", {
  counties <- sf::read_sf(system.file("shape/nc.shp", package = "sf"))
  fit <- quietly(fit_robust(I(SID74 / BIR74) ~ I(NWBIR74 / BIR74), counties))
  expect_no_match(printed(fit), "wander like")
})

test_that("study_slopes() measures what the functions themselves do", {
  map <- proving_map("columbus")
  study <- study_slopes(
    map$nb,
    map$xy,
    fields = c("white", "walk"),
    slope = 1,
    nsim = 200,
    seed = 1
  )
  expect_identical(study$method, rep(c("ols", "sem", "cscpc", "robust"), 2))
  widths <- withr::with_seed(
    1,
    replicate(40, {
      data <- data.frame(x = drop(scale(rnorm(49))), y = drop(scale(rnorm(49))))
      fits <- list(
        lm(y ~ x, data),
        fit_sem(y ~ x, data, map$nb),
        fit_scpc(y ~ x, data, map$xy, transform = "lbmgls"),
        fit_robust(y ~ x, data, map$nb, map$xy)
      )
      vapply(fits, function(fit) diff(confint(fit)["x", ]), 0)
    })
  )
  # The median of 40 widths has a relative standard error of up to 0.06.
  expect_within(apply(widths, 1, median), study$width[1:4], 0.2)
  expect_gt(study$false_findings[5], 0.4)
  expect_plots(study)
  expect_refusal(study_slopes(map$nb, fields = "walk"), "bad_argument", "coords")
})

test_that("false findings are rare on every field", {
  skip_unless_slow()
  for (name in c("carolina", "world")) {
    map <- proving_map(name)
    study <- quietly(study_slopes(
      map$nb,
      map$xy,
      map$longlat,
      methods = "robust",
      nsim = 400,
      seed = 1
    ))
    # The standard error of a cell is 0.011 at 5%, and 0.015 at 10%.
    allowed <- ifelse(study$field %in% c("borders", "misplaced"), 0.15, 0.08)
    expect_lte(max(study$false_findings - allowed), 0)
    expect_lte(mean(study$false_findings), 0.05)
    expect_gt(mean(study$power), 0.4)
  }
})

test_that("neither the holes of a panel nor shocks to clusters get through the whitening", {
  skip_unless_slow()
  withr::local_seed(1)
  places <- as.data.frame(random_places(100))
  distances <- as.matrix(dist(places))
  root <- t(chol(2 - distances))
  walks <- function(count) as.vector(scale(root %*% matrix(rnorm(100 * count), 100)))
  district <- as.integer(factor(paste(floor(5 * places$east), floor(5 * places$north))))
  finds <- function(...) quietly(fit_robust(..., coords = names(places)))$p.values[["x"]] <= 0.05
  found <- replicate(400, {
    panel <- data.frame(places, period = factor(rep(1:4, each = 100)), x = walks(4), y = walks(4))
    shocked <- function() walks(1) + rnorm(25)[district]
    c(
      finds(y ~ x | period, panel[runif(400) < 0.9, ]),
      finds(y ~ x, data.frame(places, x = shocked(), y = shocked()), cluster = district)
    )
  })
  expect_lte(max(rowMeans(found)), 0.07)
})

test_that("a grid gives one answer, whichever way its axes run", {
  withr::local_seed(1)
  grid <- expand.grid(east = 1:12, north = 1:12)
  for (seed in 1:3) {
    data <- walks(list(xy = grid, longlat = FALSE), seed) + 0.3 * rnorm(432)
    ends <- function(...) confint(fit_robust(y ~ x, data, coords = cbind(...)), "x")
    expected <- ends(grid$east, grid$north)
    expect_within(ends(grid$north, grid$east), expected, 1e-6)
    expect_within(ends(grid$east, 13 - grid$north), expected, 1e-6)
    expect_within(ends(grid$east + grid$north, grid$east - grid$north), expected, 1e-6)
  }
})

test_that("neither heavy rows nor an outlier give false findings", {
  withr::local_seed(1)
  map <- list(xy = random_places(100), longlat = FALSE)
  finds <- function(y, heavy) {
    data <- data.frame(y, x = rnorm(100), w = replace(rep(1, 100), seq_along(heavy), heavy))
    fit_robust(y ~ x, data, coords = map$xy, weights = w)$p.values[["x"]] <= 0.05
  }
  found <- sapply(1:100, function(seed) {
    y <- walk_on(map, seed) + 0.3 * rnorm(100)
    c(finds(y, 300), finds(y, 1e5), finds(y, c(100, 100, 100)), finds(replace(y, 1, 50), 1))
  })
  # Release 0.3.0 found about half of the first two.
  expect_lte(max(rowMeans(found)), 0.05 + 3 * sqrt(0.05 * 0.95 / 100))
})

test_that("a balanced panel with many absorbed places keeps its slope", {
  map <- list(xy = random_places(150), longlat = FALSE)
  for (seed in 1:4) {
    panel <- data.frame(map$xy, id = 1:150, t = rep(1:5, each = 150))
    withr::local_seed(seed)
    panel$x <- panel$t * walk_on(map, seed) / 3 + 0.3 * rnorm(750)
    panel$y <- panel$x + panel$t * walk_on(map, seed + 10) / 3 + 0.3 * rnorm(750)
    fit <- quietly(fit_robust(y ~ x | id + t, panel, coords = plane))
    expect_null(fit$whitening$between)
    expect_within(coef(fit)[["x"]], 1, 0.2)
  }
})

test_that("a fit whose only slope is wiped out says so", {
  map <- proving_map("components")
  data <- transform(walks(map), level = ave(z, spdep::n.comp.nb(map$nb)$comp.id))
  expect_warning(fit <- fit_robust(y ~ level, data, map$nb), class = "spatialroots_wiped_out")
  expect_match(printed(summary(fit)), "No slope could be estimated")
})

test_that("the one interval routine agrees with R's t distribution", {
  errors <- list(
    errors = rbind(c(1, 0.5), c(1, 1.1), c(2, 0), c(1, Inf)),
    df = rbind(c(30, 1.5), c(1e4, 70), c(3.3, Inf), c(10, 1))
  )
  for (level in c(0.5, 0.95, 0.9999)) {
    found <- robust_intervals(errors, level, c(3, -2, 40, 1))
    margins <- qt((1 + level) / 2, errors$df) * errors$errors
    expect_equal(found$margins, apply(margins, 1, max), tolerance = 1e-8)
    tails <- 2 * pt(-c(3, 2, 40, 1) / errors$errors, errors$df)
    expect_within(two_sided(found$z), apply(tails, 1, max), 1e-8)
  }
})

test_that("heavy noise on a large map does not let the field through the filter", {
  withr::local_seed(1)
  side <- 120
  squares <- c(0:side, (side - 1):1)^2
  spectrum <- replace(outer(squares, squares, `+`), 1, Inf)^-0.75
  walk <- function() {
    noise <- complex(real = rnorm(4 * side^2), imaginary = rnorm(4 * side^2))
    as.vector(scale(as.vector(Re(fft(spectrum * noise))[1:side, 1:side])))
  }
  data <- expand.grid(east = 1:side, north = 1:side)
  z <- replicate(50, {
    data[c("x", "y")] <- list(walk(), walk() + 2 * rnorm(side^2))
    fit <- fit_robust(y ~ x, data, coords = plane)
    coef(fit)[["x"]] / errors_of(fit)[["x"]]
  })
  # The standard error of this spread is 0.1.
  expect_lt(sqrt(mean(z^2)), 1.25)
})
