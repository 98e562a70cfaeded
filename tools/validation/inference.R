# Joint tests and instrumented slopes after fit_robust.

# Each returns a function that draws the variables of one data set.
fields_on <- function(map) {
  n <- nrow(map$xy)
  distances <- as.matrix(stats::dist(map$xy)) / max(stats::dist(map$xy))
  noise <- function() stats::rnorm(n)
  field_of <- function(covariance) {
    parts <- eigen(covariance, symmetric = TRUE)
    root <- parts$vectors %*% diag(sqrt(pmax(parts$values, 0)))
    function() as.vector(scale(root %*% noise()))
  }
  noisy <- function(field) function() as.vector(scale(field())) + 0.3 * noise()
  along <- function(position) noisy(function() cumsum(noise())[rank(position)])
  walk <- field_of(2 - distances)
  root <- field_of(tcrossprod(MASS::ginv(diag(n) - dense_weights(map$nb))))
  matern <- field_of((1 + 10 * distances) * exp(-10 * distances))
  list(
    white = function() noise,
    root = function() root,
    walk = function() walk,
    walk_noise = function() function() sqrt(0.7) * walk() + sqrt(0.3) * noise(),
    matern = function() matern,
    latitude = function() along(map$xy[, 2]),
    rings = function() along(distances[, sample(n, 1)]),
    borders = function() {
      country <- max.col(-distances[, sample(n, 15)], "first")
      noisy(function() stats::rnorm(15)[country])
    }
  )
}
clustered_p <- function(model, cluster, tested) {
  covariance <- sandwich::vcovCL(model, cluster = cluster, type = "HC1")[tested, tested]
  wald <- sum(stats::coef(model)[tested] * solve(covariance, stats::coef(model)[tested]))
  count <- length(tested)
  stats::pf(wald / count, count, length(unique(cluster)) - 1, lower.tail = FALSE)
}
joint_tests <- function(name, draws, chosen = TRUE) {
  map <- proving_map(name)
  fields <- fields_on(map)[chosen]
  district <- withr::with_seed(1, stats::kmeans(map$xy, 20)$cluster)
  cells <- expand.grid(field = names(fields), count = c(2, 8), stringsAsFactors = FALSE)
  rates <- function(field, count) {
    mean_of(draws, function(seed) {
      set.seed(seed)
      draw <- fields[[field]]()
      data <- data.frame(y = draw(), x = replicate(count, draw()))
      fit <- suppressMessages(fit_robust(y ~ ., data, map$nb, map$xy))
      # The tests move with the truth, so testing a wrong value gives the power.
      slope <- 0.4 / sqrt(count)
      test <- function(value) restriction_test(fit, cbind(0, diag(count)), value)$p.value
      clustered <- function(value) {
        data$y <- data$y + value * rowSums(data[-1])
        clustered_p(stats::lm(y ~ ., data), district, 1 + seq_len(count))
      }
      ours <- c(size = test(0), power = test(-slope))
      joint <- c(ours, clustered_size = clustered(0), clustered_power = clustered(slope)) <= 0.05
      c(joint, single_slopes = mean(fit$p.values[-1] <= 0.05))
    })
  }
  table <- data.frame(cells, do.call(rbind, Map(rates, cells$field, cells$count)))
  show(paste("Joint tests on", name), table)
}
joint_tests("carolina", 400)
for (name in c("columbus", "new_york")) {
  joint_tests(name, 200, c("walk", "latitude", "rings", "borders"))
}

# A law that does nothing starts in the states around a random one. Its leads are tested.
states <- load_data("Produc", "plm")$Produc
centres <- as.data.frame(datasets::state.center)
# Produc misspells Tennessee.
stems <- substr(toupper(chartr(" ", "_", datasets::state.name)), 1, 8)
at <- match(substr(states$state, 1, 8), stems)
states <- cbind(states, centres[at, ])
rates <- lapply(c(2, 4, 8), function(count) {
  mean_of(300, function(seed) {
    set.seed(seed)
    seat <- states[sample(nrow(states), 1), ]
    reach <- (states$x - seat$x)^2 + (states$y - seat$y)^2
    treated <- reach <= stats::quantile(reach, stats::runif(1, 0.25, 0.5))
    time <- states$year - sample(1979:1984, 1)
    states$lead <- outer(time, -1 - seq_len(count), `==`) * treated
    states$after <- treated * (time >= 0)
    states$earlier <- treated * (time < -1 - count)
    fit <- suppressMessages(fit_robust(
      log(gsp) ~ lead + after + earlier | state + year,
      states,
      coords = c("x", "y"),
      longlat = TRUE,
      cluster = ~state
    ))
    r <- diag(length(stats::coef(fit)))[seq_len(count), ]
    trend <- 0.015 * seq_len(count)
    clustered <- function(shift) {
      states$outcome <- log(states$gsp) + drop(states$lead %*% shift)
      model <- stats::lm(outcome ~ lead + after + earlier + state + factor(year), states)
      clustered_p(model, states$state, 1 + seq_len(count))
    }
    test <- function(value) restriction_test(fit, r, value)$p.value
    ours <- c(size = test(0), power = test(-trend))
    c(ours, clustered_size = clustered(0 * trend), clustered_power = clustered(trend)) <= 0.05
  })
})
show("Leads of placebo laws on Produc", data.frame(count = c(2, 4, 8), do.call(rbind, rates)))

# The instruments are white noise, or smooth and so weakened by the whitening.
map <- proving_map("carolina")
fields <- fields_on(map)
walk <- fields$walk()
noise <- fields$white()
cells <- expand.grid(strength = c(0, 0.2, 0.5, 2), smooth = c(FALSE, TRUE), count = c(1, 3))
rates <- Map(
  function(strength, smooth, count) {
    mean_of(500, function(seed) {
      set.seed(seed)
      data <- data.frame(u = walk() + noise() / 2)
      data$z <- replicate(count, if (smooth) walk() else noise())
      data$d <- strength * rowSums(data$z) / sqrt(count) + 0.8 * data$u + noise() / 2
      data$y <- data$d + data$u
      fit <- suppressWarnings(suppressMessages(fit_robust(y ~ 1 | d ~ z, data, map$nb, map$xy)))
      ends <- stats::confint(fit, "d")
      wald <- spatialroots:::half_widths(fit, 0.95)[["d"]]
      c(
        coverage = ends[1] <= 1 && ends[2] >= 1,
        wald_coverage = abs(stats::coef(fit)[["d"]] - 1) <= wald,
        unbounded = is.infinite(ends[2]),
        log_width_over_wald = min(log(diff(ends[1, ])[[1]] / (2 * wald)), 5)
      )
    })
  },
  cells$strength,
  cells$smooth,
  cells$count
)
show("Instruments", data.frame(cells, do.call(rbind, rates)))
