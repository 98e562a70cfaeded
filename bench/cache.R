# A second call on the 316 x 316 board against the first.

case <- board_case(316)
case$data$z <- simulate_near_root(case$nb, 5, seed = 3)$y
case$data$v <- simulate_sem(case$nb, 0.7, seed = 4)$y
again <- function(job, method, formula, target) {
  # A call with the cache off empties it.
  spatial_diff(1:9, lattice_nb(3))
  withr::local_options(spatialroots.cache = TRUE)
  first <- seconds(function() method(y ~ x, case$data, case$nb))
  second <- seconds(function() method(formula, case$data, case$nb))
  report_speedup(job, c(second, first), target)
}
again("`fit_sem`, the same model again", fit_sem, y ~ x, 3)
again("`fit_sem`, with one more regressor", fit_sem, y ~ x + z, 3)
again("`fit_sem`, with other variables", fit_sem, v ~ z, 3)
again("`diagnose_roots`, with other variables", diagnose_roots, v ~ z, 2)
