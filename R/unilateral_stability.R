# Positive inside the stable region. In general that is where the lag polynomial has no zero with
# both arguments in the unit disc, which Huang's conditions reduce to two searches for roots.
stability_margin <- function(theta, model) {
  if (model$form == "product") {
    return(1 - max(abs(theta)))
  }
  if (model$form == "triangular") {
    return(1 - sum(abs(theta)))
  }
  if (model$up == 1 && model$left == 1) {
    return(1 - max(rbind(c(1, 1, 1), c(1, -1, -1), c(-1, 1, -1), c(-1, -1, 1)) %*% theta))
  }
  polynomial <- matrix(c(1, -theta), model$up + 1)
  largest_root <- function(coefficients) max(1 / Mod(polyroot(coefficients)), 0)
  on_circle <- exp(1i * outer(seq(0, pi, length.out = 181L), 0:model$up)) %*% polynomial
  1 - max(largest_root(polynomial[, 1L]), apply(on_circle, 1L, largest_root))
}

stability_position <- function(fit, model) {
  lags <- unilateral_names(model)
  theta <- fit$coefficients[lags]
  margin <- stability_margin(theta, model)
  steps <- 1e-3 * standard_errors(fit)[lags]
  gradient <- vapply(
    lags,
    function(lag) stability_margin(theta + steps * (lags == lag), model) - margin,
    0
  ) /
    steps
  error <- delta_errors(rbind(gradient), fit$vcov)[[1L]]
  list(
    margin = margin,
    std.error = error,
    position = if (abs(margin) <= 3 * error) {
      "boundary"
    } else if (margin > 0) {
      "inside"
    } else {
      "outside"
    }
  )
}

unilateral_conclusion <- function(stability) {
  paste(
    sprintf(
      "The margin of stability is %.3g (standard error %.2g).",
      stability$margin,
      stability$std.error
    ),
    switch(
      stability$position,
      inside = paste(
        "The estimate lies inside the stable region: the grid is stationary. Still check a",
        "regression on it with fit_robust()."
      ),
      boundary = paste(
        "The estimate lies on the boundary of the stable region, which is a unit root: filter",
        "the grid by this model before you regress on it."
      ),
      outside = paste(
        "The estimate lies outside the stable region, so the process is explosive: look for a",
        "trend that the model leaves out."
      )
    )
  )
}
