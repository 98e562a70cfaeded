# How often each default is wrong on three real maps, when its own model is true.

misses <- function(ends, truth) unname(ends[1] > truth || ends[2] < truth)
quiet <- function(code) suppressWarnings(suppressMessages(code))

on_map <- function(name) {
  map <- proving_map(name)
  n <- length(map$nb)
  w <- dense_weights(map$nb)
  rhos <- c(0.5, 0.9, 0.99, 0.999, 0.9999)
  inverses <- lapply(rhos, function(rho) solve(diag(n) - rho * w))
  inverse <- function(rho) inverses[[match(rho, rhos)]]
  spread <- function(rho, x = stats::rnorm(n)) drop(inverse(rho) %*% x)
  root <- MASS::ginv(diag(n) - w)
  north <- as.vector(scale(map$xy[, 2]))
  mean_of(400, function(seed) {
    set.seed(seed)
    x <- stats::rnorm(n)
    fit <- function(method, y, ...) quiet(method(y ~ x, data.frame(x, y), map$nb, ...))
    combined <- function(lambda) {
      ends <- stats::confint(fit(fit_sarar, spread(0.5, 1 + x + spread(lambda))))
      mapply(function(row, truth) misses(ends[row, ], truth), rownames(ends), c(0.5, 1, 1, lambda))
    }
    effects <- function(rho) {
      found <- spatial_effects(fit(fit_sar, spread(rho, 1 + x + stats::rnorm(n))))
      ends <- as.matrix(found[c("conf.low", "conf.high")])
      direct <- mean(diag(inverse(rho)))
      c(direct = misses(ends[1, ], direct), total = misses(ends[3, ], 1 / (1 - rho)))
    }
    finds_total <- function(slope) {
      y <- spread(0.999, 1 + slope * x + stats::rnorm(n))
      spatial_effects(fit(fit_sar, y))$p.value[3] <= 0.05
    }
    correction <- fit(fit_sadl, spread(0.9, 1 + x - 0.5 * w %*% x + stats::rnorm(n)))
    drifting <- spread(0.5, 2 + north / 2 + x + stats::rnorm(n))
    hausman <- function(lambda) {
      isTRUE(summary(fit(fit_sem, x + spread(lambda)))$hausman$p.value <= 0.05)
    }
    walk <- function(at) walk_on(map, seed + at) + stats::rnorm(n) / 2
    walks <- quiet(spurious_check(y ~ x, data.frame(y = walk(1000), x = walk(2000)), map$nb))
    stationary <- function(y) isTRUE(integration_order(y, listw = map$nb, nsim = 39)$order == 0)
    noisy_root <- drop(root %*% stats::rnorm(n)) + stats::rnorm(n)
    c(
      noisy_root = stationary(noisy_root),
      spurious_check = walks$table$p.value[2] <= 0.05,
      sarar_0.9 = combined(0.9),
      sarar_0.9999 = combined(0.9999),
      effects_0.9 = effects(0.9),
      effects_0.999 = effects(0.999),
      long_run = misses(unlist(long_run(correction)[2, c("conf.low", "conf.high")]), 5),
      stability = fit(stability_test, drifting, map$xy)$p.value <= 0.05,
      hausman_0.9 = hausman(0.9),
      hausman_0.9999 = hausman(0.9999),
      uneven_root = stationary(drop(root %*% (16^(rank(north) / n) * stats::rnorm(n)))),
      total_of_0 = finds_total(0),
      total_of_0.4 = finds_total(0.4)
    )
  })
}
rates <- sapply(c("columbus", "carolina", "new_york"), on_map)
show("Wrong answers, from 400 draws", data.frame(default = rownames(rates), rates))

on_panel <- function(nb) {
  n <- length(nb)
  noise <- function() matrix(stats::rnorm(30 * n), 30)
  walks <- function(steps = noise()) apply(steps, 2, cumsum)
  nb <- structure(nb, region.id = seq_len(n))
  mean_of(400, function(seed) {
    set.seed(seed)
    rejects <- function(test, y, x) {
      panel <- data.frame(unit = rep(seq_len(n), each = 30), time = 1:30, y = c(y), x = c(x))
      quiet(test(y ~ x, panel, nb, c("unit", "time"), nsim = 39))$p.value <= 0.05
    }
    loadings <- stats::runif(n, 0, 2)
    c(
      root_common_shock = rejects(panel_root_test, walks(noise() + stats::rnorm(30)), noise()),
      cointegration_noise = rejects(panel_cointegration_test, walks() + noise() / 2, walks()),
      cointegration_factor = rejects(
        panel_cointegration_test,
        walks(noise() + stats::rnorm(30) %o% loadings),
        walks()
      )
    )
  })
}
states <- load_data("used.cars", "spData")$usa48.nb
others <- lapply(c(columbus = "columbus", carolina = "carolina"), proving_map)
rates <- sapply(c(list(states = states), lapply(others, `[[`, "nb")), on_panel)
show("The same over 30 periods", data.frame(default = rownames(rates), rates))

# A draw whose estimate is not stable has no long run, and is left out.
long_run_on <- function(nb, periods) {
  spread <- solve(0.4 * diag(length(nb)) - 0.37 * dense_weights(nb))
  truth <- c(direct = mean(diag(spread)), total = mean(rowSums(spread)))
  rates <- mean_of(400, function(seed) {
    panel <- simulate_sdpd(nb, periods, 0.3, 0.6, 0.07, seed = seed)
    found <- quiet(spatial_effects(fit_sdpd(y ~ x, panel, nb, c("unit", "time"))))
    stable <- nrow(found) == 6L
    missed <- found$conf.low[c(4, 6)] > truth | found$conf.high[c(4, 6)] < truth
    c(stable = stable, missed = stable & missed)
  })
  c(rates[1L], rates[-1L] / rates[1L])
}
maps <- lapply(stats::setNames(nm = c("columbus", "carolina", "new_york")), proving_map)
for (periods in c(10, 30)) {
  rates <- sapply(maps, function(map) long_run_on(map$nb, periods))
  show(
    paste("Long-run effects over", periods, "periods"),
    data.frame(share = rownames(rates), rates)
  )
}
