# fit_robust on fields that study_slopes() lacks: real terrain, power laws on a sphere, and ways to
# share a geography that played no part in its design.

standard <- function(x) as.vector(scale(x))
# The estimate over its margin, for unrelated variables.
ratio_on <- function(map, pair) {
  data <- data.frame(y = pair[, 1], x = pair[, 2])
  fit <- suppressMessages(fit_robust(y ~ x, data, map$nb, map$xy, map$longlat))
  ends <- stats::confint(fit, "x")
  c(ratio = sum(ends) / diff(ends[1, ])[[1]], margin = diff(ends[1, ])[[1]] / 2, fit = list(fit))
}
outcomes <- function(map, draws, pair) {
  withr::local_options(spatialroots.threads = 1L)
  trial <- function(seed) {
    set.seed(seed)
    variables <- pair()
    found <- ratio_on(map, variables)
    ols <- stats::cor.test(variables[, 1], variables[, 2])$p.value <= 0.05
    c(found$ratio, found$margin, length(found$fit$cautions) > 0, ols)
  }
  all <- do.call(rbind, parallel::mclapply(seq_len(draws), trial, mc.cores = 2L))
  false <- abs(all[, 1]) > 1
  data.frame(
    ols = mean(all[, 4]),
    false_findings = mean(false),
    with_no_caution = mean(false & !all[, 3]),
    power = mean(abs(all[, 1] + 0.25 / all[, 2]) > 1),
    excess_width = 1 / stats::quantile(abs(all[, 1]), 0.95, names = FALSE)
  )
}
flattened <- function(map) {
  xy <- scale(map$xy, scale = FALSE)
  xy / max(sqrt(rowSums(xy^2)))
}

# The Rocky Mountains, seen through a random round window.
heights <- load_data("RMelevation", "fields")$RMelevation$z
terrain_at <- function(places) {
  radius <- stats::runif(1, 0.25, 0.48) * (min(dim(heights)) - 4)
  spots <- complex(real = places[, 1], imaginary = sample(c(-1, 1), 1) * places[, 2])
  spots <- radius * spots * exp(2i * pi * stats::runif(1))
  centre <- stats::runif(2, radius + 1, dim(heights) - radius - 1)
  grid <- list(x = seq_len(nrow(heights)), y = seq_len(ncol(heights)), z = heights)
  standard(fields::interp.surface(grid, cbind(Re(spots) + centre[1], Im(spots) + centre[2])))
}
names <- c("carolina", "boston", "board", "columbus", "nearest", "world", "components", "new_york")
rates <- lapply(names, function(name) {
  map <- proving_map(name)
  outcomes(map, 1000, function() replicate(2, terrain_at(flattened(map))))
})
show("Real terrain", data.frame(map = names, do.call(rbind, rates)))

# After Markello and Misic (2021). The real and the imaginary part are independent fields.
globe <- withr::with_seed(1, matrix(stats::rnorm(6000), ncol = 3))
globe <- globe / sqrt(rowSums(globe^2))
degrees <- cbind(atan2(globe[, 2], globe[, 1]), asin(globe[, 3])) * 180 / pi
sphere <- list(xy = degrees, longlat = TRUE)
squares <- c(0:32, 31:1)^2
frequency <- replace(sqrt(outer(outer(squares, squares, `+`), squares, `+`)), 1, Inf)
amplitude <- frequency^-3
rates <- outcomes(sphere, 1000, function() {
  noise <- complex(real = stats::rnorm(64^3), imaginary = stats::rnorm(64^3))
  field <- stats::fft(amplitude * noise)[round(24 * globe + 32)]
  cbind(standard(Re(field)), standard(Im(field)))
})
show("A power law with alpha = 3, on coordinates alone", rates)

# Each draws a geography, and returns a function that draws a variable on it.
geographies <- function(places) {
  n <- nrow(places)
  distances <- as.matrix(stats::dist(places))
  root <- t(chol(4 - distances + diag(1e-8, n)))
  walk <- function() standard(root %*% stats::rnorm(n))
  along <- function(feature) {
    steps <- sqrt(diff(c(min(feature), sort(feature))))
    function() cumsum(steps * stats::rnorm(n))[rank(feature, ties.method = "first")]
  }
  cells <- function(count) max.col(-distances[, sample(n, count)], "first")
  levels_of <- function(groups) standard(stats::rnorm(max(groups))[groups])
  list(
    oblique = function() {
      axis <- along(drop(places %*% stats::rnorm(2)))
      function() standard(axis()) + walk()
    },
    sectors = function() {
      offsets <- sweep(places, 2, places[sample(n, 1), ])
      along(atan2(offsets[, 2], offsets[, 1]))
    },
    three_cities = function() along(apply(distances[, sample(n, 3)], 1, min)),
    river = function() {
      along(abs(places[, 2] - 0.3 * sin(5 * places[, 1] + stats::runif(1, 0, 2 * pi))))
    },
    elevation = function() along(terrain_at(places)),
    provinces = function() {
      country <- cells(6)
      province <- as.integer(interaction(country, cells(30), drop = TRUE))
      function() levels_of(country) + levels_of(province) + walk()
    },
    hot_spots = function() {
      bumps <- exp(-(distances[, sample(n, 12)] / 0.15)^2)
      function() bumps %*% stats::rnorm(12)
    }
  )
}
baltimore <- load_data("baltimore", "spData")$baltimore[c("X", "Y")]
counties <- sp::coordinates(load_data("elect80", "spData")$elect80)
counties <- counties[counties[, 1] > -88 & counties[, 2] > 37, ]
unseen <- list(
  baltimore = list(xy = as.matrix(baltimore), longlat = FALSE),
  counties = list(xy = unname(counties), longlat = TRUE)
)
for (name in names(unseen)) {
  map <- c(unseen[[name]], nb = list(nearest_nb(unseen[[name]]$xy, 6)))
  rates <- lapply(geographies(flattened(map)), function(geography) {
    outcomes(map, 200, function() {
      variable <- geography()
      replicate(2, standard(variable()) + 0.3 * stats::rnorm(nrow(map$xy)))
    })
  })
  title <- paste("Other shared geographies on", name, "with", nrow(map$xy), "places")
  show(title, data.frame(field = names(rates), do.call(rbind, rates)))
}
