# The dynamic panel and the unilateral grid.

board <- lattice_nb(7)
study <- study_panel(board, nsim = 4000, seed = 1)
study$text <- sprintf("%.4f (%.2f)", study$bias, study$coverage)
show(
  "Bias (coverage), 7 x 7 rook board",
  widen(study, c("periods", "bias_correct"), "term", "text")
)
study <- study_panel(lattice_nb(30), bias_correct = TRUE, nsim = 400, seed = 1)
show("Coverage, 30 x 30 rook board", widen(study, "periods", "term", "coverage"))

# The regressor is weak, so nearly all that is known of the lags comes from the errors.
short_panels <- function(nb, periods, lags) {
  truth <- c(lags, 0.2)
  mean_of(400, function(seed) {
    panel <- simulate_sdpd(nb, periods, lags[1], lags[2], lags[3], 0.2, 0, seed = seed)
    judge <- function(correction) {
      fit <- fit_sdpd(y ~ x, panel, nb, c("unit", "time"), correction = correction)
      ends <- stats::confint(fit)
      error <- c(bias = fit$coefficients[[2]] - lags[2], width = diff(unname(ends[2, ])))
      c(ends[, 1] > truth | ends[, 2] < truth, error)
    }
    c(exact = judge("exact"), asymptotic = judge("asymptotic")[c(2, 5, 6)])
  })
}
maps <- lapply(stats::setNames(nm = c("columbus", "carolina", "new_york")), proving_map)
maps <- c(lapply(maps, `[[`, "nb"), list(counties = load_data("elect80", "spData")$e80_queen))
designs <- list(low = c(0.2, 0.2, 0.2), high = c(0.3, 0.7, -0.2), walk = c(0.3, 1, -0.3))
cells <- expand.grid(lags = names(designs), periods = c(5, 10), map = names(maps))
rates <- suppressMessages(mapply(short_panels, maps[cells$map], cells$periods, designs[cells$lags]))
show(
  "Misses in short panels, and the bias and width for time_lag",
  cbind(cells, t(rates), row.names = NULL)
)

size <- function(hypothesis, effects, effect_sd, ...) {
  study <- study_panel_test(
    board,
    c(10, 30),
    ...,
    hypothesis = hypothesis,
    effects = effects,
    effect_sd = effect_sd,
    seed = 1
  )
  data.frame(hypothesis, effects, effect_sd, study[c("periods", "rejection")])
}
sizes <- rbind(
  size("sum", "individual", 1, 0.4, 0.4, 0.2, nsim = 3000),
  size("sum", "individual", 0, 0.4, 0.4, 0.2),
  size("sum", "twoways", 1, 0.4, 0.4, 0.2),
  size("time", "individual", 1, 0.3, 1, -0.3),
  size("time", "individual", 0, 0.3, 1, -0.3)
)
show(
  "Size of panel_root_test, by periods",
  widen(sizes, c("hypothesis", "effects", "effect_sd"), "periods", "rejection")
)

study <- do.call(
  rbind,
  lapply(c(0.5, 1), function(root) study_unilateral(c(20, 40, 80, 160), root, root, seed = 1))
)
study$scaled <- 1000 * study$rmse
show(
  "1000 times the RMSE of alpha, by side",
  widen(subset(study, term == "alpha"), c("alpha", "method"), "side", "scaled")
)
