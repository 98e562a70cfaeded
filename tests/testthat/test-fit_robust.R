walks <- function(map, seed = 1) {
  data.frame(y = walk_on(map, seed), x = walk_on(map, seed + 1e4), z = walk_on(map, seed + 2e4))
}
on_map <- function(formula, data, map, ...) {
  quietly(fit_robust(formula, data, map$nb, map$xy, map$longlat, ...))
}

test_that("the estimate and the guards equal dense code", {
  map <- proving_map("columbus")
  data <- reference_case("columbus")$data
  fit <- fit_robust(CRIME ~ INC + HOVAL, data, map$nb)
  expect_null(fit$whitening$spread)
  w <- dense_weights(map$nb)
  filter <- fit$whitening$between
  centre <- diag(49) - 1 / 49
  whiten <- centre %*% solve(dense_filter(w, filter$theta), dense_filter(w, filter$rho))
  waves <- svd(dense_pseudo_inverse(dense_filter(w, 1)))$u[, 1:11]
  x <- whiten %*% cbind(data$INC, data$HOVAL, waves[, 1:3])
  reference <- lm.fit(x, whiten %*% data$CRIME)
  expect_within(coef(fit)[-1], reference$coefficients[1:2], 1e-6)

  a <- (x %*% solve(crossprod(x)))[, 1]
  maker <- diag(49) - x %*% solve(crossprod(x), t(x))
  e <- drop(reference$residuals)
  caution <- max(sum((a * e)^2) / sum(a^2) / mean(e^2), 1)^(1 / 3)
  guard <- function(sums) {
    b <- sums * a / sqrt(diag(maker))
    g <- t(b) %*% maker %*% b
    error <- sqrt(sum(crossprod(b, e)^2) * sum(a^2) / sum(diag(g)))
    c(caution * error, sum(diag(g))^2 / sum(g^2))
  }
  found <- rbind(fit$guards$errors["INC", ], fit$guards$df["INC", ])
  expect_within(found, cbind(guard(diag(49)), guard(waves)), 1e-5)
})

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
    expect_lte(max(study$false_findings), 0.05 + 3.5 * sqrt(0.05 * 0.95 / 400))
    expect_lte(mean(study$false_findings), 0.05)
    expect_gt(mean(study$power), 0.3)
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
