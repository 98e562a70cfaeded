# Lee and Yu's transformation with its contrasts written out, as a cross-section on a block matrix.
transformed <- function(data, w, twoways, m = w) {
  contrasts <- function(size) qr.Q(qr(cbind(1, diag(size)[, -1])))[, -1]
  units <- if (twoways) contrasts(nrow(w)) else diag(nrow(w))
  periods <- contrasts(max(data$time))
  turn <- t(periods %x% units)
  stack <- function(w) diag(ncol(periods)) %x% (t(units) %*% w %*% units)
  list(y = drop(turn %*% data$y), x = turn %*% cbind(data$x, data$z), w = stack(w), m = stack(m))
}

# The likelihood, and the inverse of the information on rho, beta and lambda.
dense_panel <- function(model, rho, lambda) {
  size <- length(model$y)
  a <- diag(size) - rho * model$w
  b <- diag(size) - lambda * model$m
  fit <- lm.fit(b %*% model$x, b %*% a %*% model$y)
  variance <- mean(fit$residuals^2)
  forms <- list(b %*% model$w %*% solve(a) %*% solve(b), model$m %*% solve(b), diag(size) / 2)
  linear <- cbind(forms[[1]] %*% b %*% model$x %*% fit$coefficients, b %*% model$x, 0, 0)
  information <- crossprod(linear) / variance
  traces <- outer(
    1:3,
    1:3,
    Vectorize(function(i, j) sum(forms[[i]] * (forms[[j]] + t(forms[[j]]))))
  )
  information[c(1, 4, 5), c(1, 4, 5)] <- information[c(1, 4, 5), c(1, 4, 5)] + traces
  jacobian <- determinant(a)$modulus + determinant(b)$modulus
  loglik <- c(jacobian) - size / 2 * (log(2 * pi * variance) + 1)
  list(beta = fit$coefficients, loglik = loglik, information = information)
}

nb <- with_unit_ids(lattice_nb(5, "queen"))
w <- dense_weights(nb)
spread <- function(rho, x) solve(dense_filter(w, rho), x)
panel <- withr::with_seed(1, {
  x <- persistent_noise(25, 6)
  z <- spread(0.6, persistent_noise(25, 6))
  long_panel(
    y = spread(0.4, x - z + rnorm(25) + spread(0.3, persistent_noise(25, 6))),
    x = x,
    z = z
  )
})
on_panel <- function(fun, ..., data = panel) fun(y ~ x + z, data, nb, index = panel_index, ...)

test_that("the models meet the reference values on Produc", {
  case <- produc_case()
  fit <- function(method, effects) {
    coef(method(case$formula, case$data, case$nb, index = case$index, effects = effects))
  }
  found <- c(fit(fit_sar, "individual"), fit(fit_sem, "individual"))
  found <- c(found, fit(fit_sar, "twoways"), fit(fit_sem, "twoways"))
  expected <- c(
    c(0.2746887, -0.0465819, 0.1874325, 0.6250902, -0.00448159),
    c(0.5574013, 0.0051438, 0.2053026, 0.7822540, -0.00223167),
    c(0.2099945, -0.0351797, 0.1584685, 0.6824148, -0.00342188),
    c(0.4374305, -0.0121917, 0.1548053, 0.7583537, -0.00284031)
  )
  expect_within(found, expected, 1e-6, FALSE)
})

test_that("the combined model has the estimates of splm 1.6-5, and its errors on T - 1 periods", {
  case <- produc_case()
  fit <- fit_sarar(case$formula, case$data, case$nb, index = case$index)
  estimates <- c(0.08857602, -0.01034965, 0.1905781, 0.7552372, -0.003061284, 0.4553116)
  errors <- c(0.02631246, 0.02553449, 0.02428285, 0.02903854, 0.001031513, 0.04253836)
  expect_within(coef(fit), estimates, 1e-6, FALSE)
  expect_within(sqrt(diag(vcov(fit)) * 16 / 17), errors, 1e-6, FALSE)
})

test_that("estimates, likelihoods and covariances are those of dense code, on both paths", {
  rook <- with_unit_ids(lattice_nb(5))
  for (limit in c(0, 200)) {
    withr::local_options(spatialroots.small_limit = limit)
    for (effects in c("individual", "twoways")) {
      fits <- lapply(list(fit_sar, fit_sem, fit_sarar), on_panel, effects = effects)
      fits[[4]] <- on_panel(fit_sarar, effects = effects, listw2 = rook)
      for (at in 1:4) {
        fit <- fits[[at]]
        model <- transformed(
          panel,
          w,
          effects == "twoways",
          if (at == 4) dense_weights(rook) else w
        )
        spatial <- c(rho = fit$rho %||% 0, lambda = fit$lambda %||% 0)
        dense <- dense_panel(model, spatial[[1]], spatial[[2]])
        expect_within(c(fit$beta, fit$loglik), c(dense$beta, dense$loglik), 1e-6)
        for (name in intersect(names(spatial), names(coef(fit)))) {
          height <- function(step) {
            do.call(
              dense_panel,
              c(list(model), replace(spatial, name, spatial[[name]] + step))
            )$loglik
          }
          expect_lt(abs(height(1e-4) - height(-1e-4)) / 2e-4, 1e-3)
        }
        used <- c(match(names(coef(fit)), c("rho", "x", "z", "lambda")), 5)
        expected <- solve(dense$information[used, used])[-length(used), -length(used)]
        expect_equal(unname(vcov(fit)), expected, tolerance = 1e-6)
      }
    }
  }
})

test_that("2SLS and its clustered errors are those of AER and sandwich on the demeaned data", {
  skip_if_not_installed("AER")
  lag <- function(x) c(w %*% matrix(x, 25))
  data <- transform(panel, wy = lag(y), a = lag(x), b = lag(z), c = lag(lag(x)), d = lag(lag(z)))
  effects <- "+ factor(unit) + factor(time)"
  peer <- AER::ivreg(
    paste("y ~ wy + x + z", effects, "| x + z + a + b + c + d", effects),
    data = data
  )
  fit <- on_panel(fit_sar, method = "2sls", effects = "twoways")
  expect_within(coef(fit), coef(peer)[2:4], 1e-9)
  expect_within(vcov(fit), vcov(peer)[2:4, 2:4], 1e-8)
  clustered <- sandwich::vcovCL(peer, data$unit, type = "HC0")[2:4, 2:4] * 120 / 117
  expect_within(
    vcov(on_panel(fit_sar, "2sls", vcov = "cluster", effects = "twoways")),
    clustered,
    1e-8
  )
  data$best <- lag(spread(fit$rho, matrix(as.matrix(data[c("x", "z")]) %*% fit$beta, 25)))
  peer <- AER::ivreg(paste("y ~ wy + x + z", effects, "| x + z + best", effects), data = data)
  expect_within(coef(on_panel(fit_sar, "b2sls", effects = "twoways")), coef(peer)[2:4], 1e-8)
})

test_that("Durbin terms are each period's own lags, and the effects use them", {
  data <- transform(panel, wx = c(w %*% matrix(x, 25)))
  by_hand <- fit_sar(y ~ x + z + wx, data, nb, index = panel_index)
  fit <- on_panel(fit_sar, durbin = ~x, data = panel[150:1, ])
  expect_within(coef(fit), coef(by_hand), 1e-8)
  expect_equal(unname(model.matrix(fit)[, "lag.x"]), rev(data$wx))
  effects <- solve(dense_filter(w, fit$rho), fit$beta[["x"]] * diag(25) + fit$beta[["lag.x"]] * w)
  expect_within(
    spatial_effects(fit)$estimate[c(1, 3)],
    c(mean(diag(effects)), sum(effects) / 25),
    1e-8
  )

  dynamic <- fit_sdpd(y ~ x + z, panel, nb, panel_index, durbin = ~x)
  expect_within(coef(dynamic), coef(fit_sdpd(y ~ x + z + wx, data, nb, panel_index)), 1e-8)
  theta <- as.list(coef(dynamic))
  total <- function(theta) {
    with(theta, (x + lag.x) / c(1 - rho, 1 - rho - time_lag - space_time_lag))
  }
  found <- subset(spatial_effects(dynamic), term == "x" & effect == "total")
  slopes <- sapply(names(theta), function(name) {
    (total(replace(theta, name, theta[[name]] + 1e-7)) - total(theta)) / 1e-7
  })
  expect_within(found$estimate, total(theta), 1e-8)
  expect_within(found$std.error, sqrt(diag(slopes %*% vcov(dynamic) %*% t(slopes))), 1e-4)
  expect_identical(colnames(model.matrix(dynamic)), c("(Intercept)", "x", "z", "lag.x"))
})

test_that("no result depends on the order of rows, the effects in the data, or how it is asked", {
  skip_if_not_installed("plm")
  shuffled <- withr::with_seed(2, panel[sample(150), ])
  shifted <- transform(shuffled, y = y + 10 * sin(unit) + time^2, time = paste("wave", time))
  numbers <- function(data) {
    run <- function(fun, ...) on_panel(fun, ..., data = data)
    c(
      coef(run(fit_sarar, effects = "twoways")),
      run(twostep_test)$dlme$p.value,
      run(root_wald_test, seed = 1)$p.value,
      run(lowfreq_test)$p.value,
      coef(run(fit_robust, effects = "twoways"))
    )
  }
  expect_within(numbers(shifted), numbers(panel), 1e-5)
  fit <- on_panel(fit_sem, effects = "twoways")
  expect_equal(
    residuals(on_panel(fit_sem, effects = "twoways", data = shuffled))[names(residuals(fit))],
    residuals(fit)
  )
  model <- plm::plm(y ~ x + z, shuffled, index = panel_index, effect = "twoways")
  framed <- plm::pdata.frame(shuffled, panel_index)
  expect_equal(coef(quietly(fit_sem(model, listw = nb))), coef(fit))
  expect_equal(coef(fit_sem(y ~ x + z, framed, nb, effects = "twoways")), coef(fit))
  expect_equal(coef(fit_sem(y ~ x + z | unit + time, panel, nb, index = panel_index)), coef(fit))
  expect_within(on_panel(root_wald_test, nsim = 19)$estimate, fit$lambda, 1e-7)
  expect_match(
    printed(summary(fit)),
    "150 rows at 25 places.*Absorbed: unit \\(25\\) and time \\(6\\)"
  )
  expect_plots(fit)
  expect_plots(on_panel(root_wald_test, nsim = 39))
})

test_that("islands keep the effects of periods out, and sf polygons are their own map", {
  island <- nb
  island[] <- lapply(nb, setdiff, 25L)
  island[[25]] <- 0L
  fit <- function(data) {
    coef(quietly(fit_sem(y ~ x, data, island, index = panel_index, effects = "twoways")))
  }
  expect_within(fit(transform(panel, y = y + time^2)), fit(panel), 1e-8)
  skip_if_not_installed("sf")
  cells <- sf::st_make_grid(
    sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 5, ymax = 5))),
    n = 5
  )
  shaped <- sf::st_sf(panel, geometry = cells[panel$unit])
  expect_equal(
    coef(quietly(fit_sar(y ~ x + z, shaped, index = panel_index))),
    coef(on_panel(fit_sar))
  )
  expect_plots(quietly(fit_sar(y ~ x + z, shaped, index = panel_index)), type = "map")
})

test_that("holes, repeats and what a panel cannot have are refused by name", {
  holed <- panel[-30, ]
  for (method in list(fit_sar, fit_sem, fit_sarar, twostep_test, root_wald_test, lowfreq_test)) {
    expect_refusal(on_panel(method, data = holed), "unbalanced_panel", "5 \\(2\\)")
    expect_refusal(method(y ~ x, panel, nb), "size_mismatch", "index")
    expect_refusal(method(y ~ x, panel[1:25, ], nb, effects = "twoways"), "bad_argument", "index")
  }
  for (method in list(fit_sar, twostep_test, fit_robust, diagnose_roots)) {
    expect_refusal(on_panel(method, data = panel[c(1:150, 30), ]), "duplicate_rows", "5 \\(2\\)")
    expect_refusal(
      method(y ~ x, panel, nb, index = c("unit", "Time")),
      "bad_argument",
      "did you mean"
    )
  }
  report <- quietly(on_panel(diagnose_roots, data = holed, effects = "twoways"))
  expect_match(printed(report), "slope holds for x.*no row for 5 \\(2\\)")
  expect_true(all(is.na(tidy(report)$verdict)))
  expect_refusal(on_panel(fit_sem, method = "gm"), "bad_argument", "method")
  expect_refusal(on_panel(fit_sar, vcov = "sandwich"), "bad_argument", "cluster")
  expect_refusal(on_panel(twostep_test, lag = TRUE), "bad_argument", "lag")
  expect_refusal(fit_sar(y ~ x | time, panel, nb, index = panel_index), "unsupported", "effects")
  expect_refusal(
    fit_sar(y ~ x, panel, w > 0, index = panel_index, effects = "twoways"),
    "not_standardised"
  )
  expect_refusal(predict(on_panel(fit_sar), panel), "bad_argument")
  expect_refusal(anova(on_panel(fit_sar), on_panel(fit_sarar, effects = "twoways")), "not_nested")
  clustered <- on_panel(fit_sarar, vcov = "cluster")
  expect_refusal(anova(on_panel(fit_sar), clustered), "unsupported", "restriction_test")
  whole <- quietly(on_panel(
    fit_sar,
    data = transform(panel, x = replace(x, time == 1 | unit == 3, NA))
  ))
  expect_identical(c(nobs(whole), whole$periods), c(120L, 5L))
})

test_that("the robust fit knows the periods from each source, and asks where it does not", {
  skip_if_not_installed("plm")
  expected <- coef(on_panel(fit_robust, effects = "individual"))
  fit <- function(...) coef(quietly(fit_robust(..., listw = nb)))
  expect_equal(fit(plm::plm(y ~ x + z, panel, index = panel_index)), expected, tolerance = 1e-5)
  expect_equal(
    fit(y ~ x + z | unit, plm::pdata.frame(panel, panel_index)),
    expected,
    tolerance = 1e-5
  )
  expect_equal(fit(y ~ x + z | unit + time, panel, id = "unit"), expected, tolerance = 1e-5)
  for (formula in c(y ~ x | unit, y ~ x + factor(time) | unit, y ~ x + factor(unit))) {
    expect_refusal(fit(formula, panel, id = "unit"), "no_periods", "index")
  }
  expect_warning(
    report <- quietly(diagnose_roots(y ~ x | unit, panel, nb, id = "unit")),
    class = "spatialroots_no_periods"
  )
  expect_match(printed(report), "none could be checked.*name its columns")
  expect_null(fit_robust(y ~ x | unit, panel, nb, index = "unit")$whitening$within)
  expect_message(
    national <- fit_robust(y ~ x + time | unit, panel, nb, index = panel_index),
    class = "spatialroots_level_terms"
  )
  expect_identical(is.na(coef(national)), c(x = FALSE, time = TRUE))
  twice <- fit(y ~ x + z | unit + time, rbind(panel, panel), id = "unit")
  expect_within(twice, expected, 0.05, FALSE)
  skip_if_not_installed("fixest")
  model <- fixest::feols(y ~ x + z | unit, panel, panel.id = ~ unit + time, vcov = "iid")
  expect_equal(fit(model), expected, tolerance = 1e-5)
})

test_that("with persistent errors and national trends, tests keep their size and intervals cover", {
  withr::local_seed(1)
  root <- dense_pseudo_inverse(dense_filter(w, 1))
  noise <- function() persistent_noise(25, 8, 0.8)
  wandering <- function() root %*% noise() + rnorm(25) + rep(cumsum(rnorm(8, 2)), each = 25)
  wrong <- replicate(120, {
    roots <- long_panel(y = wandering(), x = wandering(), z = noise())
    run <- function(fun, ...) quietly(on_panel(fun, ..., data = roots))
    near <- transform(roots, y = c(spread(0.999, matrix(z, 25) + noise())))
    c(
      run(twostep_test)$dlme$p.value <= 0.05,
      run(root_wald_test, nsim = 39)$p.value <= 0.05,
      run(root_wald_test, nsim = 39, errors = "wild")$p.value <= 0.05,
      run(lowfreq_test)$p.value <= 0.05,
      run(fit_robust, effects = "individual")$p.values[["x"]] <= 0.05,
      !covers(run(fit_sem, effects = "twoways", vcov = "cluster"), c(lambda = 1)),
      !covers(on_panel(fit_sar, vcov = "cluster", data = near), c(rho = 0.999, z = 1))
    )
  })
  expect_lte(max(rowMeans(wrong)), 0.05 + 3.5 * sqrt(0.0475 / 120))
})

test_that("the report tests what the effects leave, and has power there", {
  withr::local_seed(1)
  board <- with_unit_ids(lattice_nb(10))
  inverse <- function(rho) solve(dense_filter(dense_weights(board), rho))
  maps <- function(rho) inverse(rho) %*% persistent_noise(100, 10) + rnorm(100, sd = 10)
  data <- long_panel(y = maps(0.99999), x = maps(0.8))
  data[c("east", "north")] <- expand.grid(1:10, 1:10)[data$unit, ]
  report <- diagnose_roots(
    y ~ x | unit,
    data,
    board,
    coords = c("east", "north"),
    index = panel_index
  )
  expect_identical(report$table$verdict, c("unit root", "stationary", "unit root"))
  expect_identical(report$table$i1_p[1:2] <= 0.05, c(FALSE, TRUE))
  expect_plots(report)
  pieces <- with_unit_ids(small_components(20))
  y <- solve(dense_filter(dense_weights(pieces), 0.8), persistent_noise(length(pieces), 4))
  expect_lt(
    diagnose_roots(y ~ 1, long_panel(y = y), pieces, index = panel_index)$table$lr_p[1],
    0.01
  )
})

test_that("a test on a panel's fit counts its places", {
  case <- produc_case()
  fit <- fit_sar(case$formula, case$data, case$nb, index = case$index)
  expect_match(printed(restriction_test(fit, "rho")), "816 rows at 48 places")
})
