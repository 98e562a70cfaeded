# Slow dense code that shares nothing with the package.

dense_weights <- function(nb, standardise = TRUE) {
  w <- t(vapply(nb, tabulate, numeric(length(nb)), nbins = length(nb)))
  if (standardise) w / pmax(rowSums(w), 1) else w
}

dense_filter <- function(w, rho) diag(nrow(w)) - rho * w

dense_pseudo_inverse <- function(a) {
  parts <- svd(a)
  kept <- parts$d > 1e-9
  parts$v[, kept] %*% (t(parts$u[, kept]) / parts$d[kept])
}

# Columns of autoregressive draws; at rho = 1, through the pseudo-inverse.
dense_draws <- function(w, rho, draws, sd = 1) {
  a <- dense_filter(w, rho)
  noise <- sd * matrix(stats::rnorm(nrow(w) * draws), nrow(w))
  if (rho == 1) dense_pseudo_inverse(a) %*% noise else solve(a, noise)
}

# Maximum likelihood by a search in log(1 - rho).
dense_ml <- function(y, x, w, model = "error") {
  values <- eigen(w, only.values = TRUE)$values
  filtered_fit <- function(rho) {
    stats::lm.fit(if (model == "error") x - rho * w %*% x else x, y - rho * w %*% y)
  }
  likelihood <- function(log_gap) {
    rho <- 1 - exp(log_gap)
    sum(log(Mod(1 - rho * values))) - length(y) / 2 * log(sum(filtered_fit(rho)$residuals^2))
  }
  rho <- 1 - exp(stats::optimize(likelihood, c(-22, log(2)), maximum = TRUE, tol = 1e-11)$maximum)
  fit <- filtered_fit(rho)
  list(rho = rho, beta = unname(drop(fit$coefficients)), variance = mean(fit$residuals^2))
}

dense_wald <- function(w, rho) {
  g <- w %*% solve(dense_filter(w, rho))
  (1 - rho)^2 * (sum(g * t(g)) + sum(g^2) - 2 * sum(diag(g))^2 / nrow(w))
}
