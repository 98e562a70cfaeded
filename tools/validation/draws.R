# The size of the Wald test with recycled draws, judged by full ones.

n <- 10000
places <- list(rook = as.matrix(expand.grid(1:100, 1:100)), nearest = random_places(n))
maps <- list(rook = lattice_nb(100), nearest = nearest_nb(places$nearest, 6))
formulas <- list(constant = y ~ 1, trends = y ~ noise + polym(east, north, degree = 3))
rows <- NULL
for (map in names(maps)) {
  data <- data.frame(east = places[[map]][, 1], north = places[[map]][, 2])
  data[c("y", "noise")] <- withr::with_seed(1, matrix(stats::rnorm(2 * n), n))
  for (design in names(formulas)) {
    draws <- function(seed, nsim) {
      root_wald_test(formulas[[design]], data, maps[[map]], nsim = nsim, seed = seed)$draws
    }
    # Fewer than 400 draws are always full ones.
    full <- unlist(lapply(1:25, draws, 399))
    sizes <- vapply(101:130, function(seed) mean(full < sort(draws(seed, 999))[50]), 0)
    rows <- rbind(rows, data.frame(map, design, size = mean(sizes), spread = stats::sd(sizes)))
  }
}
show("Size at 5%, and its spread over seeds, which is 0.007 for 999 full draws", rows)
