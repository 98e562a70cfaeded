# Dense code for vignette("methods"), which uses nothing but what that page says.

likelihood_of <- function(filter, y, x) {
  parts <- qr(filter$matrix %*% x)
  free <- filter$rows - ncol(x)
  squares <- sum(qr.resid(parts, filter$matrix %*% y)^2)
  filter$log_det - sum(log(abs(diag(qr.R(parts))))) - free / 2 * (1 + log(squares / free))
}

by_likelihood <- function(filters, y, x) {
  filters[order(-vapply(filters, likelihood_of, 0, y, x))]
}

filter_on_weights <- function(w, y, x) {
  n <- nrow(w)
  centre <- diag(n) - 1 / n
  values <- sort(Re(eigen(w, only.values = TRUE)$values))[-n]
  rhos <- c(-0.5, -0.2, 0, 0.2, 0.35, 5:8 / 10, 0.86, 0.9, 0.94, 0.965, 0.98, 0.99, 0.996)
  thetas <- c(-0.6, -0.3, 0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.993, 0.998)
  grid <- expand.grid(rho = c(rhos, 0.999, 0.9999, 1), theta = thetas)
  build <- function(rho, theta) {
    list(
      matrix = centre %*% (diag(n) - rho * w) %*% solve(diag(n) - theta * w, centre),
      log_det = sum(log((1 - rho * values) / (1 - theta * values))),
      rows = n - 1
    )
  }
  by_likelihood(Map(build, grid$rho, grid$theta), y, x)[[1]]
}

matern_shapes <- local({
  ranges <- c(0.003, 0.01, 0.03, 0.1, 0.3)
  data.frame(smooth = rep(0:2, c(6, 6, 3)), range = c(ranges, 3, ranges, 1, ranges[3:5]))
})

filter_on_places <- function(places, y, x, shapes = NULL) {
  d <- as.matrix(dist(places))
  n <- nrow(d)
  ranked <- which.min(rowSums(scale(places, scale = FALSE)^2))
  while (length(ranked) < n) {
    ranked <- c(ranked, which.max(apply(d[ranked, , drop = FALSE], 2, min)))
  }
  earlier <- lapply(seq_len(n), function(at) {
    before <- ranked[seq_len(at - 1)]
    head(before[order(d[ranked[at], before])], 20)
  })
  gaps <- sort(sapply((n %/% 2 + 1):n, function(at) d[ranked[at], earlier[[at]][3]]))
  spacing <- gaps[length(gaps) %/% 2 + 1]
  shapes <- shapes %||% matern_shapes[matern_shapes$range >= min(spacing / 3, 0.03), ]
  build <- function(j, shape) {
    correlation <- function(d) {
      t <- d / shape$range
      exp(-t) * (1 + (shape$smooth > 0) * t + (shape$smooth > 1) * t^2 / 3)
    }
    low <- max(0.03 * (1 - correlation(spacing)), 1e-9)
    noise <- if (j == 0) low / 100 else low * (30 * (1 - correlation(1)) / low)^((j - 1) / 14)
    covariance <- correlation(d) + diag(noise, n)
    filter <- matrix(0, n, n)
    for (at in seq_len(n)) {
      members <- c(ranked[at], earlier[[at]])
      precision <- solve(covariance[members, members])[1, ]
      filter[ranked[at], members] <- precision / sqrt(precision[1])
    }
    list(matrix = filter, log_det = sum(log(diag(filter))), rows = n, shape = shape)
  }
  best_of <- function(shape, js) by_likelihood(lapply(js, build, shape), y, x)[[1]]
  even <- by_likelihood(lapply(split(shapes, seq_len(nrow(shapes))), best_of, 0:7 * 2), y, x)
  odd <- lapply(head(even, 3), function(filter) best_of(filter$shape, 0:7 * 2 + 1))
  by_likelihood(c(even, odd), y, x)[[1]]
}

# The region of each place, the regions' correlation, and the local mean.
regions_of <- function(d, seeds = seq_len(nrow(d))) {
  nearest <- function() max.col(-d[, seeds, drop = FALSE], "first")
  while (length(seeds) < min(100, nrow(d))) {
    own <- nearest()
    seeds <- c(seeds, which.max(d[cbind(seq_along(own), seeds[own])] * tabulate(own)[own]))
  }
  own <- nearest()
  kernel <- function(range) (1 + d[seeds, seeds] / range) * exp(-d[seeds, seeds] / range)
  excess <- function(range) mean(kernel(range)[own, own]) - 0.3
  correlation <- kernel(uniroot(excess, c(1e-3, 1) * max(d), tol = 1e-12)$root)
  near <- correlation[own, own]^4
  around <- function(x) drop(near %*% x + 5 * mean(x)) / (rowSums(near) + 5)
  list(own = own, correlation = correlation, around = around)
}

regions_of_places <- function(places) {
  regions_of(as.matrix(dist(places)), which.min(rowSums(scale(places, scale = FALSE)^2)))
}

regions_of_links <- function(w) {
  steps <- ifelse(w > 0, 1, Inf)
  diag(steps) <- 0
  for (via in seq_len(nrow(w))) {
    steps <- pmin(steps, outer(steps[, via], steps[via, ], `+`))
  }
  regions_of(steps)
}

# The variance of the estimate over that by places, and the regions' slopes about the estimate.
pool <- function(scores, shares, noise, correlation, n) {
  slopes <- scores / shares
  errors <- sqrt(noise) / shares
  parts <- eigen(correlation / errors %o% errors / drop(shares %*% correlation %*% shares), TRUE)
  field <- parts$vectors %*% (pmax(parts$values, 0) * t(parts$vectors)) * errors %o% errors
  fits <- lapply(c(0, 2^(3:13)), function(size) {
    precision <- solve(diag(errors^2) + size * field)
    rest <- slopes - sum(precision %*% slopes) / sum(precision)
    scale <- drop(rest %*% precision %*% rest) / (length(rest) - 1)
    log_det <- determinant(precision)$modulus - log(sum(precision))
    list(
      likelihood = (log_det - (length(rest) - 1) * log(scale)) / 2,
      variance = max(scale * (1 + size), 1),
      gaps = drop(size * field %*% precision %*% rest)
    )
  })
  each <- function(name) sapply(fits, `[[`, name)
  odds <- c(n / 300, rep(1 / 11, 11)) * exp(each("likelihood") - max(each("likelihood")))
  gaps <- drop(each("gaps") %*% odds) / sum(odds[-1])
  list(variance = weighted.mean(each("variance"), odds), gaps = gaps - sum(shares * gaps))
}

balancing_weights <- function(errors, x, regions) {
  leverages <- rowSums(qr.Q(qr(x))^2)
  1 / sqrt(regions$around(errors^2) * (regions$around(leverages) + leverages))
}

# The estimate and the interval of the first column of `x`, with the local slope at each place.
pooled_slope <- function(filter, y, x, waves, regions, level = 0.95, w = NULL) {
  z <- filter$matrix %*% cbind(x, waves[, 1:3])
  y <- drop(filter$matrix %*% y)
  w <- w %||% balancing_weights(qr.resid(qr(z), y), filter$matrix %*% x, regions)
  z <- sqrt(w) * z
  weights <- z %*% solve(crossprod(z))
  a <- weights[, 1]
  maker <- diag(length(y)) - tcrossprod(weights, z)
  scores <- a * drop(maker %*% (sqrt(w) * y))
  g <- a %o% a * maker
  error <- sqrt(max(sum(a^2) * sum(scores^2) / sum(diag(g)), (scores / diag(maker))^2))
  freedom <- min(sum(diag(g))^2 / sum(g^2), max(regions$own) - 1)
  expected <- a^2 * w * regions$around(scores^2 / (a^2 * w))
  noise <- 0.9 * proportions(expected) + 0.1 * proportions(scores^2)
  sums <- unname(rowsum(cbind(scores / error, proportions(a^2), noise), regions$own))
  pooled <- pool(sums[, 1], sums[, 2], sums[, 3], regions$correlation, length(y))
  margin <- qt((1 + level) / 2, freedom) * error * sqrt(pooled$variance)
  estimate <- sum(a * sqrt(w) * y)
  list(ends = estimate + c(0, -margin, margin), local = estimate + error * pooled$gaps[regions$own])
}

expect_dense <- function(fit, term, dense) {
  expect_within(reported(fit, term), dense$ends, 1e-5)
  slack <- 1e-5 * diff(range(dense$ends))
  expect_within(fit$local_slopes[fit$region, term], unname(dense$local), slack, relative = FALSE)
}

reported <- function(fit, term) unname(c(coef(fit)[term], confint(fit, term)))

waves_of_places <- function(d) {
  centre <- diag(nrow(d)) - 1 / nrow(d)
  eigen(-centre %*% d %*% centre / 2, symmetric = TRUE)$vectors
}

test_that("the vignette gives the estimate and the interval on weights and on coordinates", {
  map <- proving_map("columbus")
  data <- reference_case("columbus")$data
  w <- dense_weights(map$nb)
  places <- map$xy / max(dist(map$xy))
  x <- as.matrix(data[c("INC", "HOVAL")])
  on_weights <- filter_on_weights(w, data$CRIME, x)
  on_places <- filter_on_places(places, data$CRIME, cbind(x, 1))
  linked <- fit_robust(CRIME ~ INC + HOVAL, data, map$nb)
  located <- fit_robust(CRIME ~ INC + HOVAL, data, coords = map$xy)
  for (term in colnames(x)) {
    x <- x[, c(term, setdiff(colnames(x), term))]
    waves <- svd(dense_pseudo_inverse(dense_filter(w, 1)))$u
    expect_dense(linked, term, pooled_slope(on_weights, data$CRIME, x, waves, regions_of_links(w)))
    waves <- waves_of_places(as.matrix(dist(places)))
    regions <- regions_of_places(places)
    expect_dense(located, term, pooled_slope(on_places, data$CRIME, cbind(x, 1), waves, regions))
  }
})

test_that("the vignette gives them for a slope that varies, with several places in a region", {
  withr::local_seed(1)
  places <- random_places(160)
  places <- places / max(dist(places))
  x <- cbind(rnorm(160), 1)
  y <- x[, 1] * 4 * places[, 1] + sin(5 * places[, 2]) * cos(5 * places[, 1]) + rnorm(160) / 3
  fit <- fit_robust(y ~ x, list(y = y, x = x[, 1]), coords = places)
  expect_null(fit$whitening$between$feature)
  expect_gt(fit$persistence[["x"]], 2)
  waves <- waves_of_places(as.matrix(dist(places)))
  filter <- filter_on_places(places, y, x)
  expect_dense(fit, "x", pooled_slope(filter, y, x, waves, regions_of_places(places)))
})

test_that("the vignette gives them along a warping too", {
  withr::local_seed(1)
  places <- random_places(80)
  places <- places / max(dist(places))
  distance <- as.matrix(dist(places))[, 7]
  along <- function() cumsum(rnorm(80))[rank(distance)] + 0.3 * rnorm(80)
  data <- data.frame(x = along(), y = along())
  fit <- fit_robust(y ~ x, data, coords = places)
  feature <- fit$whitening$between$feature
  expect_gt(abs(cor(feature, distance)), 0.99)

  x <- cbind(data$x, 1)
  best <- filter_on_places(places, data$y, x)
  shapes <- unique(rbind(matern_shapes[6, ], best$shape))
  for (stretch in c(4, 16, 64, 256)) {
    filter <- filter_on_places(cbind(places / stretch, feature), data$y, x, shapes)
    if (likelihood_of(filter, data$y, x) <= likelihood_of(best, data$y, x)) {
      break
    }
    best <- filter
    shapes <- filter$shape
  }
  waves <- waves_of_places(as.matrix(dist(places)))
  expect_dense(fit, "x", pooled_slope(best, data$y, x, waves, regions_of_places(places)))
})

test_that("an instrumented slope is tested by the regression of its errors on its instrument", {
  map <- proving_map("columbus")
  data <- reference_case("columbus")$data
  fit <- suppressWarnings(fit_robust(CRIME ~ HOVAL | INC ~ DISCBD, data, map$nb))
  w <- dense_weights(map$nb)
  centre <- diag(49) - 1 / 49
  chosen <- fit$whitening$between
  whiten <- dense_filter(w, chosen$rho) %*% solve(dense_filter(w, chosen$theta), centre)
  filter <- list(matrix = centre %*% whiten)
  waves <- svd(dense_pseudo_inverse(dense_filter(w, 1)))$u
  regions <- regions_of_links(w)
  # The balancing weights are those of 2SLS, whatever value is tested.
  x <- cbind(data$DISCBD, data$HOVAL)
  white <- function(...) filter$matrix %*% cbind(..., waves[, 1:3])
  predicted <- qr.fitted(qr(white(x)), white(data$INC, data$HOVAL))
  y <- filter$matrix %*% data$CRIME
  errors <- y - white(data$INC, data$HOVAL) %*% qr.coef(qr(predicted), y)
  balance <- balancing_weights(errors, predicted[, 1:2], regions)
  trials <- fit$inverted$INC
  # Beside the estimate, no value further out does better, so these are the plain z values.
  for (at in which.min(trials$z) + c(-3, 3)) {
    errors <- data$CRIME - trials$value[at] * data$INC
    level <- 1 - 2 * pnorm(-trials$z[at])
    found <- pooled_slope(filter, errors, x, waves, regions, level, balance)$ends
    expect_lt(min(abs(found[2:3] / found[1])), 1e-5)
  }
})

test_that("a regressor's warping is taken up unless the errors reject it", {
  withr::local_seed(1)
  places <- random_places(80)
  data <- data.frame(x = cumsum(rnorm(80))[rank(places[, 2])] + 0.3 * rnorm(80), z = rnorm(80))
  feature <- function(formula) fit_robust(formula, data, coords = places)$whitening$between$feature
  data$y <- rnorm(80)
  expect_gt(abs(cor(feature(y ~ z + x), places[, 2])), 0.95)
  expect_equal(feature(y ~ I(z + x) + I(z - x)), feature(y ~ z + x), tolerance = 1e-6)
  expect_null(feature(y ~ z))
  data$y <- sin(6 * places[, 1]) * cos(6 * places[, 2]) + 0.1 * rnorm(80)
  expect_null(feature(y ~ z + x))
})

test_that("the vignette gives the field and the estimate of a logit", {
  withr::local_seed(1)
  # The dense filter is the exact one, which 20 neighbours only come close to.
  places <- random_places(150)
  d <- as.matrix(dist(places)) / max(dist(places))
  x <- cbind(rnorm(150), 1)
  y <- rbinom(150, 1, plogis(0.5 * x[, 1] + drop(2 * rnorm(150) %*% chol(exp(-d / 0.3)))))
  fit <- fit_robust(y ~ x[, 1], coords = places, family = binomial)
  chosen <- fit$whitening$between
  expect_null(chosen$feature)
  mean <- unname(fitted(fit))
  noise <- 1 / (mean * (1 - mean))
  t <- d / chosen$reach
  shape <- exp(-t) * (1 + (chosen$smoothness > 1) * t + (chosen$smoothness > 2) * t^2 / 3)
  covariance <- shape / chosen$nugget / mean(1 / noise) + diag(noise)
  filter <- solve(t(chol(covariance)))
  z <- qlogis(mean) + noise * (y - mean)
  errors <- drop(z - x %*% qr.coef(qr(filter %*% x), filter %*% z))
  left <- noise * solve(covariance, errors)
  expect_within(z - left, qlogis(mean), 0.1, relative = FALSE)

  parameters <- sum((errors - left) * left / noise)
  unseen <- uniroot(function(c) sum(c / (c + noise)) - parameters, c(0, 100))$root
  z <- z - unseen * noise / (unseen + noise) * (0.5 - mean)
  whitened <- qr(filter %*% cbind(x, waves_of_places(d)[, 1:3]))
  error <- sqrt(chol2inv(qr.R(whitened))[1, 1])
  expect_within(coef(fit)[2], qr.coef(whitened, filter %*% z)[1], 0.1 * error, relative = FALSE)
  expect_gte(errors_of(fit)[2], error)
})
