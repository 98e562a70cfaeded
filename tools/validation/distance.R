# Sizes of the Müller-Watson tests, and the large-map paths against the exact ones.

places <- random_places(250)
distances <- as.matrix(stats::dist(places)) / max(stats::dist(places))
excess <- function(c) mean(exp(-c * distances[upper.tri(distances)])) - 0.03
root <- chol(exp(-stats::uniroot(excess, c(1, 1e3), tol = 1e-9)$root * distances))
rates <- mean_of(2000, function(i) {
  weak <- drop(withr::with_seed(i, stats::rnorm(250)) %*% root)
  c(
    i1 = i1_test(simulate_levy(places, seed = i)$y, places)$p.value,
    i0 = i0_test(weak, places)$p.value
  ) <=
    0.05
})
show("Size", t(rates))
show(
  "Spurious regression of Levy-Brownian motions",
  study_levy(places, nsim = 10000, seed = 1)[c("transform", "ols", "scpc", "r_squared")]
)

n <- 2000
layouts <- withr::with_seed(1, {
  towns <- matrix(stats::rnorm(10), 5L)[rep(1:5, n / 5), ] + stats::rnorm(2 * n) * 0.2^(1:5)
  globe <- cbind(stats::runif(n, -180, 180), asin(stats::runif(n, -1, 1)) * 180 / pi)
  list(plane = random_places(n), towns = towns, grid = expand.grid(1:50, 1:40), globe = globe)
})
largest_errors <- function(name) {
  places <- as.matrix(layouts[[name]])
  longlat <- name == "globe"
  data <- withr::with_seed(2, data.frame(y = stats::rnorm(n), x = stats::rexp(n)))
  data$walk <- simulate_levy(places, longlat, seed = 1)$y
  results <- function() {
    tests <- list(i1_test(walk ~ x, data, places, longlat), i0_test(y ~ 1, data, places, longlat))
    plain <- fit_scpc(y ~ x + walk, data, places, longlat)
    white <- fit_scpc(walk ~ x + y, data, places, longlat, "lbmgls")
    list(
      p = c(tests[[1L]]$p.value, tests[[2L]]$p.value, plain$p.values),
      critical = unlist(lapply(c(tests, list(plain, white)), `[[`, "critical")),
      white_p = white$p.values,
      white = fitted(white) + residuals(white)
    )
  }
  exact <- withr::with_options(list(spatialroots.exact_limit = n), results())
  large <- suppressMessages(results())
  errors <- c(
    `p-value` = max(abs(large$p - exact$p)),
    `critical value, relative` = max(abs(large$critical / exact$critical - 1)),
    `p-value after LBM-GLS` = max(abs(large$white_p - exact$white_p)),
    `LBM-GLS values, relative` = stats::sd(large$white - exact$white) / stats::sd(exact$white)
  )
  data.frame(layout = name, as.list(format(errors, digits = 1L)), check.names = FALSE)
}
show(
  "Largest errors of the routes for large maps, on 2,000 points",
  do.call(rbind, lapply(names(layouts), largest_errors))
)
