# The robust slopes on real variables and heavy tails, and the verdict on many components.

map <- proving_map("boston")
real <- sf::st_drop_geometry(boston_tracts())
real <- real[c(
  "CMEDV",
  "CRIM",
  "ZN",
  "INDUS",
  "NOX",
  "RM",
  "AGE",
  "DIS",
  "RAD",
  "TAX",
  "B",
  "LSTAT"
)]
finds <- function(y, x, coords) {
  fit_robust(y ~ x, data.frame(y, x), map$nb, coords)$p.values[["x"]] <= 0.05
}
rates <- lapply(real, function(variable) {
  mean_of(100, function(seed) {
    set.seed(seed)
    other <- walk_on(map, seed) + stats::rt(length(variable), 3) / 3
    c(
      ols = stats::cor.test(other, variable)$p.value <= 0.05,
      as_regressor = finds(other, variable, map$xy),
      as_response = finds(variable, other, map$xy),
      regressor_on_weights = finds(other, variable, NULL),
      response_on_weights = finds(variable, other, NULL)
    )
  })
})
rates <- do.call(rbind, rates)
rates <- rbind(rates, all = colMeans(rates))
show(
  "A real variable against a walk with t(3) noise",
  data.frame(variable = rownames(rates), rates)
)

map <- proving_map("carolina")
for (innovations in c("heavy_tailed", "skewed")) {
  methods <- c("robust", "robust_weights")
  study <- study_slopes(map$nb, map$xy, methods = methods, innovations = innovations, seed = 1)
  show(paste("North Carolina,", innovations), widen(study, "field", "method", "false_findings"))
}

nb <- small_components()
rates <- lapply(c(0.9, 1), function(rho) {
  draws <- dense_draws(dense_weights(nb), rho, 1000)
  mean_of(1000, function(seed) {
    table <- diagnose_roots(draws[, seed], listw = nb, nsim = 99, seed = seed)$table
    c(rho = rho, stationary = table$verdict[1] == "stationary")
  })
})
show("The verdict `stationary` on 70 components", do.call(rbind, rates))
