# Slow dense code that shares nothing with the package.

dense_weights <- function(nb, standardise = TRUE) {
  w <- t(vapply(nb, tabulate, numeric(length(nb)), nbins = length(nb)))
  if (standardise) w / pmax(rowSums(w), 1) else w
}

dense_filter <- function(w, rho) diag(nrow(w)) - rho * w

dense_symmetric_form <- function(w) sqrt(w * t(w))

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
dense_ml <- function(y, x, w, model = "error", values = eigen(w, only.values = TRUE)$values) {
  lags <- list(x = (model == "error") * w %*% x, y = w %*% y)
  filtered_fit <- function(rho) stats::lm.fit(x - rho * lags$x, y - rho * lags$y)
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

# The covariance of (rho, beta) from the full information matrix, with Lee's sandwich if asked.
dense_qmle_covariance <- function(fit, x, w, model, sandwich = FALSE) {
  rho <- coef(fit)[[1]]
  e <- residuals(fit)
  v <- mean(e^2)
  g <- (solve(dense_filter(w, rho)) - diag(nrow(w))) / rho
  mean_lag <- if (model == "lag") drop(g %*% x %*% coef(fit)[-1]) else numeric(nrow(x))
  # Each score is linear' e + e' quadratic e; only the diagonals of the quadratics differ by moment.
  linear <- cbind(mean_lag, if (model == "lag") x else x - rho * w %*% x, 0) / v
  diagonals <- cbind(diag(g), 0 * x, 1 / (2 * v)) / v
  information <- v * crossprod(linear) + 2 * v^2 * crossprod(diagonals)
  information[1, 1] <- v * sum(linear[, 1]^2) + sum(g * t(g)) + sum(g^2)
  scale <- outer(1 / sqrt(diag(information)), 1 / sqrt(diag(information)))
  inverse <- solve(information * scale, tol = 0) * scale
  if (sandwich) {
    mixed <- mean(e^3) * crossprod(linear, diagonals)
    extra <- mixed + t(mixed) + (mean(e^4) - 3 * v^2) * crossprod(diagonals)
    inverse <- inverse + inverse %*% extra %*% inverse
  }
  inverse[-nrow(inverse), -nrow(inverse)]
}
