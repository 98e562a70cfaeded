# Panel cointegration, the two-step test with a lag, moving averages, the interval of the impulse
# test, the wider spurious designs, and the power of LME next to the root.

# A row for each cell of `grid`, with the means of `trial(seed, ...)` at that cell's values.
over_grid <- function(grid, count, trial) {
  rates <- lapply(seq_len(nrow(grid)), function(cell) {
    mean_of(count, function(seed) do.call(trial, c(seed, grid[cell, , drop = FALSE])))
  })
  data.frame(grid, do.call(rbind, rates))
}
grid_of <- function(...) expand.grid(..., stringsAsFactors = FALSE)

# Panels come from dense code. The errors have the coefficient `persistence` in time.
board <- lattice_nb(7)
w <- dense_weights(board)
panel_trial <- function(seed, lambda, periods, persistence = 1, steps = "plain") {
  set.seed(seed)
  age <- outer(0:periods, 0:periods, function(from, to) to - from)
  recursion <- function(coefficient) (age >= 0) * coefficient^abs(age)
  shocks <- dense_draws(w, lambda, periods + 1)
  shocks <- switch(
    steps,
    factor = seq(0.25, 4, length.out = 49) * shocks + outer(rnorm(49, 2), rnorm(periods + 1)),
    correlated = shocks %*% recursion(-0.3),
    shocks
  )
  panel <- data.frame(unit = 1:49, time = rep(0:periods, each = 49))
  panel$x <- c(dense_draws(w, lambda, periods + 1) %*% recursion(1))
  panel$y <- panel$x + c(shocks %*% recursion(persistence))
  rejects <- function(...) {
    index <- c("unit", "time")
    test <- panel_cointegration_test(y ~ x, panel, board, index, ..., nsim = 39, seed = seed)
    test$p.value <= 0.05
  }
  c(default = rejects(), plain = rejects(effects = "individual", errors = "normal", lags = 0))
}
show(
  "Size of panel_cointegration_test",
  over_grid(grid_of(lambda = c(0.2, 0.95), periods = c(10, 30)), 1000, panel_trial)
)
other_steps <- data.frame(steps = c("factor", "correlated"))
show(
  "Its size with other steps",
  over_grid(data.frame(lambda = 0.5, periods = 30, other_steps), 400, panel_trial)
)
show(
  "Its power",
  over_grid(
    grid_of(lambda = c(0.2, 0.95), periods = 30, persistence = c(0.9, 0.7)),
    200,
    panel_trial
  )
)

maps <- list(queen = lattice_nb(12, "queen"), columbus = reference_case("columbus")$nb)
maps$components <- small_components()
lag_trial <- function(seed, map, rho, lambda) {
  data <- simulate_sarar(maps[[map]], rho, lambda, seed = seed)
  test <- twostep_test(y ~ x, data, maps[[map]], lag = TRUE)
  c(
    lme = test$lme$p.value <= 0.05,
    dlme = test$dlme$p.value <= 0.05,
    dlme_negative = test$dlme$score < qnorm(0.025),
    dlme_asymptotic = abs(test$dlme$z) > qnorm(0.975)
  )
}
show(
  "The two-step test with a lag",
  rbind(
    over_grid(grid_of(map = names(maps), rho = 0.5, lambda = 1), 1000, lag_trial),
    over_grid(grid_of(map = "queen", rho = 0.5, lambda = c(0, 0.5)), 500, lag_trial)
  )
)

board <- lattice_nb(14)
average_trial <- function(seed, process, lambda, theta) {
  truth <- c(lambda = lambda, theta = if (process == "sarma") theta, x = 1)
  theta <- if (process == "sarma") theta
  data <- simulate_sem(board, lambda, process = process, theta = theta, seed = seed)
  fit <- suppressWarnings(fit_sem(y ~ x, data, board, process = process))
  covered <- abs(coef(fit)[names(truth)] - truth) <=
    qnorm(0.975) * sqrt(diag(vcov(fit)))[names(truth)]
  covered <- stats::setNames(covered %in% TRUE, names(truth))
  covered <- stats::setNames(
    covered[c("lambda", "theta", "x")],
    paste0("covers_", c("lambda", "theta", "x"))
  )
  c(covered, warned = !is.null(fit$notes))
}
processes <- data.frame(
  process = c("sma", "sarma", "sarma"),
  lambda = c(0.5, 0.5, 0.95),
  theta = c(NA, 0.4, -0.5)
)
show("Coverage with moving-average errors", over_grid(processes, 400, average_trial))

board <- lattice_nb(7)
binary <- dense_weights(board, FALSE)
interval_trial <- function(seed, lambda) {
  y <- withr::with_seed(seed, drop(dense_draws(binary, lambda, 1)))
  ends <- impulse_test(y, listw = board, nsim = 79, seed = seed, conf.int = TRUE)$conf.int
  c(coverage = ends[1] <= lambda && lambda <= ends[2], width = diff(ends))
}
show("The impulse interval", over_grid(grid_of(lambda = c(0.1, 0.25)), 500, interval_trial))

board <- lattice_nb(15)
study <- study_spurious(board, rho = c(0, 0.9, 0.999), rho_x = c(0, 0.9, 0.999), seed = 1)
show(
  "Regressors at unequal distances",
  study[c("rho", grep("_(x.|f)$|ncy(_slope)?$", names(study), value = TRUE))]
)
study <- study_spurious(board, "error_correction", nsim = 500, seed = 1)
study$text <- sprintf("%.3f (%.2f)", study$bias, study$coverage)
show("Bias (coverage) under error correction", widen(study, c("term", "c", "d"), "method", "text"))

# Without an intercept, the residuals tend to those of a constant. A dummy for all units but one
# leaves of that a single spike, which has no autocorrelation.
w <- dense_weights(lattice_nb(5, "queen"))
set.seed(1)
regressors <- list(intercept = cbind(rep(1, 25)), dummy = cbind(as.double(1:25 != 13)))
lme_power <- function(regressor, rho) {
  e <- qr.resid(qr(regressors[[regressor]]), dense_draws(w, rho, 10000))
  mean((25 * colSums(e * w %*% e) / colSums(e^2))^2 / sum(w * t(w) + w^2) > qchisq(0.95, 1))
}
power <- grid_of(regressor = names(regressors), rho = c(0.5, 0.9, 0.99, 0.999, 0.9999))
power$rate <- mapply(lme_power, power$regressor, power$rho)
show("Power of LME on a 5 x 5 queen board", widen(power, "regressor", "rho", "rate"))

# The long-run multiplier is 1 / (1 - rho), and the adjustment rho - 1.
board <- lattice_nb(15)
form_trial <- function(seed, rho) {
  fit <- fit_sadl(y ~ x, simulate_sar(board, rho, seed = seed), board, "sec", "qmle", TRUE)
  truth <- c(adjustment = rho - 1, long_run.x = 1 / (1 - rho))
  ends <- confint(fit)[names(truth), ]
  usual <- abs(coef(fit) - c(truth[1], 0, 0, truth[2])) <= qnorm(0.975) * sqrt(diag(vcov(fit)))
  c(ends[, 1] <= truth & truth <= ends[, 2], delta = usual[names(truth)])
}
show(
  "Error correction next to the root",
  over_grid(grid_of(rho = c(0.9, 0.97, 0.999)), 500, form_trial)
)
