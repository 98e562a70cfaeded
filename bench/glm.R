# Robust slopes of counts and yes-or-no outcomes.

unit <- house_fit_seconds()
case <- house_case()
dear <- stats::update(case$formula, I(price > stats::median(price)) ~ .)
logit <- function(...) {
  typical_seconds(function() fit_robust(dear, case$data, ..., family = binomial))
}
report_fits("A logit on house, weights only", logit(case$nb), unit, 2)
report_fits("The same with coordinates", logit(case$nb, case$coords), unit, 2)

on_points <- function(n) {
  setup <- bquote({
    data <- data.frame(random_points(.(n)))
    wave <- function(turns) sin(turns * data$X1) * cos(turns * data$X2)
    data$x <- wave(7) + rnorm(.(n))
    data$y <- rbinom(.(n), 1, plogis(0.5 * data$x + wave(5) + wave(23) + wave(90)))
  })
  in_new_process(setup, quote(fit_robust(y ~ x, data, coords = c("X1", "X2"), family = binomial)))
}
on_board <- function(side) {
  setup <- bquote({
    data <- expand.grid(X1 = seq_len(.(side)) / .(side), X2 = seq_len(.(side)) / .(side))
    wave <- function(turns) sin(turns * data$X1) * cos(turns * data$X2)
    data$x <- wave(7) + rnorm(nrow(data))
    data$y <- rpois(nrow(data), exp(0.5 * data$x + wave(5) + wave(23) + wave(90)))
    nb <- lattice_nb(.(side))
  })
  in_new_process(setup, quote(fit_robust(y ~ x, data, nb, family = poisson)))
}
# Medians of three runs, with the two sizes in turn, since the machine's speed drifts.
at_sizes <- function(run, sizes) {
  apply(replicate(3L, t(vapply(sizes, run, numeric(2L)))), 1:2, stats::median)
}
runs <- list(
  "A logit on points" = at_sizes(on_points, c(1e5, 1e6)),
  "Counts on a board" = at_sizes(on_board, c(316, 1000))
)
for (job in names(runs)) {
  used <- runs[[job]]
  growth <- used[2L, 1L] / used[1L, 1L]
  times <- sprintf("%.3g s, then %.3g s: %.1f times", used[1L, 1L], used[2L, 1L], growth)
  report(paste0(job, ", 100,000 and a million"), times, "15 times", growth <= 15)
  report("The same, memory", sprintf("%.2f GB", used[2L, 2L]), "8 GB", used[2L, 2L] < 8)
}
