# Size and power of the root tests.

maps <- c(
  simulation_maps(),
  list(
    bishop = lattice_nb(10, "bishop"),
    nearest = closed_classes_nb(),
    components = small_components()
  )
)
rates <- function(...) {
  widen(study_root_tests(maps, nsim = 10000, seed = 1, ...), "map", "test", "rejection")
}
show("Size", rates(rho = 1))
show(
  "Size with unit-variance noise",
  rates(rho = 1, noise = 1, tests = c("twostep", "wald", "lowfreq"))
)
show("Power at rho = 0.9", rates(rho = 0.9))
uneven <- study_root_tests(
  maps$queen,
  rho = 1,
  tests = c("twostep", "twostep_robust", "wald", "wald_wild"),
  innovations = "heteroskedastic",
  nsim = 4000,
  seed = 1
)
show("Size under heteroskedasticity, 12 x 12 queen board", uneven[c("test", "rejection")])

cointegration <- function(map, method) {
  nb <- maps[[map]]
  weights <- dense_weights(nb, standardise = method != "impulse")
  root <- if (method == "impulse") spatial_impulse(nb)$lambda[1L] else 1
  draws <- withr::with_seed(
    1,
    list(
      dense_draws(weights, root, 500),
      dense_draws(weights, root, 500),
      dense_draws(weights, 0, 500)
    )
  )
  rates <- mean_of(500, function(i) {
    x <- draws[[1L]][, i]
    rejects <- function(y) {
      suppressWarnings(cointegration_test(
        y ~ x,
        listw = nb,
        method = method,
        nsim = 39,
        seed = i
      ))$p.value <=
        0.05
    }
    c(rejects(draws[[2L]][, i]), rejects(2 * x + draws[[3L]][, i]))
  })
  data.frame(map, method, rates = sprintf("%.3f / %.2f", rates[1L], rates[2L]))
}
grid <- expand.grid(
  method = c("wald", "lowfreq", "impulse", "twostep"),
  map = names(simulation_maps()),
  stringsAsFactors = FALSE
)
show(
  "Cointegration: size / power",
  widen(do.call(rbind, Map(cointegration, grid$map, grid$method)), "map", "method", "rates")
)
