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
