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

places <- random_places(3000)
data <- data.frame(y = simulate_levy(places, seed = 1)$y, x = simulate_levy(places, seed = 2)$y)
results <- function() {
  fit <- fit_scpc(y ~ x, data, places, transform = "lbmgls")
  figures <- c(
    `I(1) p-value` = i1_test(y ~ 1, data, places)$p.value,
    `I(0) p-value` = i0_test(y ~ 1, data, places)$p.value,
    `slope after LBM-GLS` = coef(fit)[[1L]],
    `its standard error` = sqrt(vcov(fit)[[1L]]),
    `its critical value` = fit$critical[[1L]]
  )
  list(figures = figures, white = fitted(fit) + residuals(fit))
}
exact <- results()
large <- withr::with_options(list(spatialroots.exact_limit = 2999), suppressMessages(results()))
show(
  "3,000 points",
  data.frame(
    figure = names(exact$figures),
    exact = sprintf("%.5f", exact$figures),
    approximate = sprintf("%.5f", large$figures)
  )
)
cat(
  "\nRelative error of LBM-GLS:",
  signif(stats::sd(large$white - exact$white) / stats::sd(exact$white), 2L),
  "\n"
)
