# Intervals and tests of quantities that grow like 1 / (1 - rho), such as effects and long-run
# multipliers. The delta method fails for them, so we profile over rho. For a ratio of two normal
# estimates this is Fieller's interval.

# `quantities(coefficients)` has a row for each: its value, and then its gradient. `direction` names
# the coefficients whose weighted sum plays the part of rho. `ends` are those of that sum's interval
# and `poles` those of its admissible range, both as distances from its estimate.
profile_multipliers <- function(quantities, model, direction, ends, poles, level, centre) {
  if (anyNA(ends)) {
    return(cbind(conf.low = NA * centre[, 1L], conf.high = NA, statistic = NA))
  }
  critical <- stats::qnorm((1 + level) / 2)
  moves <- drop(model$vcov[, names(direction), drop = FALSE] %*% direction)
  steps <- moves / sum(moves[names(direction)] * direction)
  given <- model$vcov - steps %o% moves
  described <- function(rows) cbind(rows[, 1L], delta_errors(rows[, -1L, drop = FALSE], given))
  start <- described(centre)
  sides <- lapply(ends, function(end) {
    open <- end <= poles[1L] || end >= poles[2L] * (1 - 1e-6)
    # Nothing can be evaluated at a pole, and this near it the pole decides every sign.
    shift <- if (open) 0.999 * poles[1L + (end > 0)] else end
    finish <- described(quantities(model$coefficients + steps * shift))
    left <- 1 - shift / poles[which.min(abs(poles))]
    vapply(
      seq_len(nrow(start)),
      function(row) profile_side(start[row, ], finish[row, ], left, open, critical),
      numeric(3L)
    )
  })
  cbind(
    conf.low = stats::setNames(pmin(sides[[1L]][1L, ], sides[[2L]][1L, ]), rownames(centre)),
    conf.high = pmax(sides[[1L]][2L, ], sides[[2L]][2L, ]),
    statistic = sign(start[, 1L]) * pmin(sides[[1L]][3L, ], sides[[2L]][3L, ])
  )
}

# The bounds and the absolute z value of one quantity, as rho goes from its estimate (t = 0) to one
# end of its interval (t = 1). `start` and `finish` are the value and its error given rho. Times the
# distance to the pole, of which the share `left` remains, both are taken as linear in t. Going t
# costs (critical t)^2 of the likelihood ratio, and nothing on a side that is `open` to a pole.
profile_side <- function(start, finish, left, open, critical) {
  if (anyNA(c(start, finish))) {
    return(rep(NA_real_, 3L))
  }
  change <- finish * left - start
  value <- function(t) start[1L] + t * change[1L]
  error <- function(t) abs(start[2L] + t * change[2L])
  cost <- function(t) if (open) 0 else (critical * t)^2
  grid <- sinpi(seq(0, 0.5, length.out = 500L))

  margins <- error(grid) * sqrt(critical^2 - cost(grid))
  bounds <- range((value(grid) + margins %o% c(-1, 1)) / (1 + grid * (left - 1)))
  unbounded <- open & c(-1, 1) * finish[1L] + critical * finish[2L] > 0

  zero <- if (start[1L] * change[1L] < 0) -start[1L] / change[1L] else Inf
  last <- if (open) 1 else min(abs(start[1L] / start[2L]) / critical, 1 / max(1 - left, 0))
  t <- min(zero, last) * grid
  ratios <- c(cost(t) + (value(t) / error(t))^2, if (isTRUE(zero <= last)) cost(zero))
  c(ifelse(unbounded, c(-Inf, Inf), bounds), sqrt(min(ratios, Inf, na.rm = TRUE)))
}

# NA for a quantity that involves a coefficient of unknown variance.
delta_errors <- function(gradients, covariance) {
  covariance <- covariance[colnames(gradients), colnames(gradients), drop = FALSE]
  unknown <- drop(abs(gradients) %*% is.na(diag(covariance))) > 0
  variances <- rowSums((gradients %*% replace(covariance, is.na(covariance), 0)) * gradients)
  replace(sqrt(pmax(variances, 0)), unknown, NA)
}

# The ends of the usual interval for a weighted sum of coefficients, as distances from its estimate.
normal_ends <- function(model, direction, level) {
  c(-1, 1) * stats::qnorm((1 + level) / 2) * delta_errors(rbind(direction), model$vcov)[[1L]]
}

with_statistics <- function(table, statistics, rows = seq_along(statistics)) {
  table$statistic[rows] <- statistics
  table$p.value[rows] <- 2 * stats::pnorm(-abs(statistics))
  table
}
