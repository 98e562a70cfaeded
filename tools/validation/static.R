# Static panels on three real maps: the size of the tests, false findings, and coverage.

source("tests/testthat/helper-panels.R")
draws <- as.integer(Sys.getenv("SPATIALROOTS_DRAWS", "400"))
quiet <- function(code) suppressWarnings(suppressMessages(code))
lower <- !datasets::state.name %in% c("Alaska", "Hawaii")
maps <- list(
  states = list(nb = produc_case()$nb, xy = do.call(cbind, datasets::state.center)[lower, ]),
  carolina = proving_map("carolina"),
  new_york = proving_map("new_york")
)

on_cell <- function(map, periods, phi) {
  nb <- with_unit_ids(maps[[map]]$nb)
  n <- length(nb)
  xy <- unname(maps[[map]]$xy)[rep(seq_len(n), periods), ]
  w <- dense_weights(nb)
  inverse <- lapply(c(half = 0.5, near = 0.999), function(rho) solve(diag(n) - rho * w))
  root <- MASS::ginv(diag(n) - w)
  noise <- function() persistent_noise(n, periods, phi)
  trend <- function() 3 * rep(cumsum(stats::rnorm(periods, 1)), each = n)
  mean_of(draws, function(seed) {
    set.seed(seed)
    run <- function(method, data, ...) quiet(method(y ~ x, data, nb, index = panel_index, ...))
    wandering <- function() root %*% noise() + stats::rnorm(n, sd = 5) + trend()
    roots <- long_panel(y = wandering(), x = wandering())
    x <- noise()
    mean <- x + stats::rnorm(n)
    # Half of the draws have effects of periods too.
    effects <- c("individual", "twoways")[1L + seed %% 2L]
    misses <- function(method, y, truth) {
      vcov <- if (phi > 0) "cluster" else "standard"
      !covers(run(method, long_panel(y = y, x = x), effects = effects, vcov = vcov), truth)
    }
    lag <- function(at, rho) {
      misses(fit_sar, inverse[[at]] %*% (mean + noise()), c(rho = rho, x = 1))
    }
    error <- function(at, lambda) {
      misses(fit_sem, mean + inverse[[at]] %*% noise(), c(lambda = lambda, x = 1))
    }
    steps <- run(twostep_test, roots)
    c(
      lme = run(twostep_test, transform(roots, y = c(noise() + trend())))$lme$p.value <= 0.05,
      dlme = steps$dlme$p.value <= 0.05,
      wald = run(root_wald_test, roots, nsim = 39)$p.value <= 0.05,
      lowfreq = run(lowfreq_test, roots)$p.value <= 0.05,
      lowfreq_noise = run(lowfreq_test, transform(roots, y = roots$y + c(noise())))$p.value <= 0.05,
      robust = run(fit_robust, roots, coords = xy, effects = effects)$p.values[["x"]] <= 0.05,
      lag_half = lag("half", 0.5),
      lag_near = lag("near", 0.999),
      error_half = error("half", 0.5),
      error_near = error("near", 0.999),
      combined = misses(
        fit_sarar,
        inverse$half %*% (mean + inverse$near %*% noise()),
        c(rho = 0.5, lambda = 0.999, x = 1)
      )
    )
  })
}

cells <- expand.grid(
  phi = c(0, 0.8),
  periods = c(5L, 20L),
  map = names(maps),
  stringsAsFactors = FALSE
)
rates <- mapply(on_cell, cells$map, cells$periods, cells$phi)
colnames(rates) <- do.call(paste, rev(cells))
show(
  paste("Static panels: rejections and misses, from", draws, "draws"),
  data.frame(rate = rownames(rates), rates)
)
