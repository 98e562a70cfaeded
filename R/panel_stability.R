# The spectral radius of a panel's transition matrix, from its three lag coefficients and their
# covariance. `shared` says whether it belongs to the largest eigenvalue of W, which is the one
# that the sum of the coefficients speaks for.
panel_transition <- function(coefficients, covariance, weights, interval, threads = NULL) {
  lags <- unname(coefficients[1:3])
  found <- run_core(
    "panel_transition",
    weights = weights,
    rho = lags[1L],
    time_lag = lags[2L],
    space_time_lag = lags[3L],
    threads = threads
  )
  w <- complex(real = found$eigenvalue[1L], imaginary = found$eigenvalue[2L])
  root <- (lags[2L] + lags[3L] * w) / (1 - lags[1L] * w)
  gradient <- Re(exp(-1i * Arg(root)) * c(w * root, 1, w) / (1 - lags[1L] * w))
  list(
    radius = found$radius,
    error = sqrt(drop(gradient %*% covariance[1:3, 1:3] %*% gradient)),
    shared = Mod(w * interval[2L] - 1) < 1e-8 && Re(root) > 0,
    stable = found$radius < 1 && interval[1L] < lags[1L] && lags[1L] < interval[2L]
  )
}

transition_of <- function(fit, threads) {
  panel_transition(fit$coefficients, fit$vcov, fit$inputs$weights, fit$interval, threads)
}

# The weights that give the lag coefficients the sum 1 when the filter of the long run is singular
# at one end of the admissible interval.
lag_sum_weights <- function(end) c(rho = 1 / end, time_lag = 1, space_time_lag = 1 / end)

lag_sum_error <- function(fit) {
  delta_errors(rbind(lag_sum_weights(fit$interval[2L])), fit$vcov)[[1L]]
}

# The long run follows the sum that is fewer standard errors from 1. As that one moves, so does the
# other, and the first of them to reach 1 on each side is a pole.
long_run_path <- function(fit) {
  sums <- t(vapply(fit$interval, lag_sum_weights, numeric(3L)))
  gaps <- drop(1 - sums %*% fit$coefficients[1:3])
  covariance <- sums %*% fit$vcov[1:3, 1:3] %*% t(sums)
  nearer <- order(gaps^2 / diag(covariance))[1L]
  poles <- gaps * covariance[nearer, nearer] / covariance[, nearer]
  list(
    direction = sums[nearer, ],
    poles = c(max(poles[poles < 0], -Inf), min(poles[poles > 0], Inf))
  )
}

clearly_stable <- function(fit, transition) {
  transition$stable &&
    clear_of_root(1 - transition$radius, transition$error) &&
    clear_of_root(1 - fit$lag_sum, lag_sum_error(fit))
}

describe_radius <- function(transition) {
  sprintf(
    "The transition matrix has the spectral radius %.3f (standard error %.3f).",
    transition$radius,
    transition$error
  )
}

unshared_root_advice <- paste(
  "That root is not the one that the sum of the lag coefficients measures, and spatial differences",
  "do not remove it: there are no long-run effects, so model the changes over time."
)

panel_conclusion <- function(fit, transition) {
  advice <- if (clearly_stable(fit, transition)) {
    "The process is stable: read the short-run and long-run effects from spatial_effects()."
  } else if (!transition$shared && clear_of_root(transition$radius - 1, transition$error)) {
    paste("The process is explosive.", unshared_root_advice)
  } else if (clear_of_root(1 - fit$lag_sum, lag_sum_error(fit))) {
    paste(
      "The sum is below 1, but the radius is not clearly so, and the process may be explosive:",
      "rely on the short-run effects."
    )
  } else {
    paste(
      "The process may have a unit root or be explosive: check with panel_root_test(), and check",
      "the slopes with fit_robust()."
    )
  }
  paste(
    sprintf(
      "The lag coefficients sum to %.3f (standard error %.3f).",
      fit$lag_sum,
      lag_sum_error(fit)
    ),
    describe_radius(transition),
    advice
  )
}
