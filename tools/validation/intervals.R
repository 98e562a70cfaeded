# Coverage of root_interval(). Draws at 1 - 1e-8 stand for the limit at 1.

maps <- simulation_maps()
coverage <- function(map, rho) {
  draws <- withr::with_seed(1, dense_draws(dense_weights(maps[[map]]), min(rho, 1 - 1e-8), 1000))
  covered <- mean_of(1000, function(i) {
    ends <- root_interval(draws[, i], listw = maps[[map]], nsim = 99, seed = i)$conf.int
    ends[1L] <= rho && rho <= ends[2L]
  })
  data.frame(map, rho, covered)
}
grid <- expand.grid(rho = c(0.5, 0.9, 0.99, 1), map = names(maps), stringsAsFactors = FALSE)
show(
  "Coverage of the 95% interval",
  widen(do.call(rbind, Map(coverage, grid$map, grid$rho)), "map", "rho", "covered")
)
