# Effects, instruments, weights, clusters and repeated places.

survey <- withr::with_seed(1, {
  n <- 240
  data <- data.frame(random_places(n), z = rnorm(n), control = rnorm(n), w = sample(1:3, n, TRUE))
  data$region <- interaction(ceiling(4 * data$east), ceiling(3 * sqrt(data$north)))
  data$kind <- sample(letters[1:6], n, TRUE)
  shock <- rnorm(n)
  data$x <- data$z + shock + sin(5 * data$east)
  transform(data, y = x + control + shock + cos(4 * north) + rnorm(n))
})
slopes_of <- function(formula, ..., data = survey) {
  quietly(diagnose_roots(formula, data, coords = plane, ...))$slopes
}
robust_of <- function(formula, ..., data = survey) {
  quietly(fit_robust(formula, data, coords = plane, ...))
}

test_that("absorbed effects equal dummies in every method", {
  formulas <- list(y ~ x + control | region + kind, y ~ x + control + region + kind)
  agree <- function(run, tolerance = 1e-7) {
    expect_within(run(formulas[[1]]), run(formulas[[2]]), tolerance)
  }
  agree(function(f) slopes_of(f, terms = "x")[-1])
  agree(function(f) {
    tidy(fit_scpc(f, survey, plane, terms = "x"), conf.int = TRUE)[
      names(coef(fit_scpc(f, survey, plane, method = "scpc"))) == "x",
      -1
    ]
  })
  agree(function(f) confint(fit_scpc(f, survey, plane, transform = "lbmgls", terms = "x"), "x"))
  agree(function(f) i1_test(f, survey, plane, q = 20)$p.value, 1e-5)
  agree(
    function(f) {
      placebo_test(f, survey, coords = plane, seed = 1, nsim = 99)[c("statistic", "draws")]
    },
    1e-5
  )
  expect_match(
    printed(robust_of(formulas[[1]])),
    "Absorbed: region (12) and kind (6)",
    fixed = TRUE
  )
})

test_that("many effects are absorbed under the whitening, to the estimate with dummies", {
  cells <- transform(survey, cell = factor(rank(east) %/% 2 %% 110))
  fit <- robust_of(y ~ x + control | cell, data = cells)
  shifted <- transform(cells, y = y + 50 * sin(as.integer(cell)))
  expect_within(confint(robust_of(y ~ x + control | cell, data = shifted)), confint(fit), 1e-6)
  expect_message(same <- fit_robust(y ~ x + control + cell, cells, coords = plane), "absorbed")
  expect_identical(coef(same), coef(fit))
  ols <- slopes_of(y ~ x + control | cell, data = cells)$ols
  expect_within(ols, coef(lm(y ~ x + control + cell, cells))[2:3], 1e-9)
})

test_that("whole weights give the estimate of repeated rows", {
  repeated <- survey[rep(seq_len(nrow(survey)), survey$w), ]
  model <- y ~ control | region | x ~ z
  columns <- c("ols", "estimate")
  expect_within(
    slopes_of(model, weights = w)[columns],
    slopes_of(model, data = repeated)[columns],
    1e-8
  )
  scpc <- function(...) confint(quietly(fit_scpc(model, coords = plane, ...)))
  expect_within(scpc(survey, weights = ~w), scpc(repeated), 1e-7)
  test <- function(...) quietly(i0_test(y ~ x, coords = plane, ...))$p.value
  expect_within(test(survey, weights = "w"), test(repeated), 1e-6)
})

test_that("2SLS, its first stage and its usual errors equal AER's and sandwich's", {
  skip_if_not_installed("AER")
  peer <- AER::ivreg(y ~ x + control + kind | z + control + kind, data = survey, weights = w)
  t_of <- function(covariance) coef(peer)[["x"]] / sqrt(covariance["x", "x"])
  for (cluster in list(NULL, ~region, ~ region + kind)) {
    report <- quietly(diagnose_roots(
      y ~ control | kind | x ~ z,
      survey,
      coords = plane,
      weights = w,
      cluster = cluster
    ))
    covariance <- sandwich::vcovCL(
      peer,
      cluster = if (!is.null(cluster)) model.frame(cluster, survey),
      type = "HC0",
      cadjust = !is.null(cluster)
    )
    df <- c(peer$df.residual, 11, 5)[length(all.vars(cluster)) + 1]
    factor <- (240 - !is.null(cluster)) / peer$df.residual
    expect_within(report$slopes$ols, coef(peer)[c("control", "x")], 1e-9)
    expect_within(report$slopes$ols_p[2], 2 * pt(-abs(t_of(covariance * factor)), df), 1e-6)
  }
  first <- anova(
    lm(x ~ control + kind, survey, weights = w),
    lm(x ~ z + control + kind, survey, weights = w)
  )
  expect_within(report$first_stage$statistic, first$F[2], 1e-9)
  expect_match(printed(report), "Instrumented: x, by z; first-stage F = [0-9]+")
  weak <- transform(survey, z = rev(z))
  expect_warning(
    fit_scpc(y ~ control | x ~ z, weak, plane),
    class = "spatialroots_weak_instruments"
  )
  expect_refusal(robust_of(y ~ 1 | x + control ~ z), "not_identified")
})

test_that("two-way clusters equal sandwich's, however they are given", {
  skip_if_not_installed("sandwich")
  expected <- sandwich::vcovCL(lm(y ~ x, survey), ~ region + kind, type = "HC0")
  for (cluster in list(~ region + kind, c("region", "kind"), survey[c("region", "kind")])) {
    expect_within(
      vcov(fit_scpc(y ~ x, survey, plane, method = "cluster", cluster = cluster)),
      expected,
      1e-9
    )
  }
  expect_refusal(
    fit_scpc(y ~ x, survey, plane, cluster = ~ region + kind),
    "unsupported",
    "fit_robust"
  )
})

test_that("C-SCPC with instruments uses the transposed residual maker", {
  fit <- fit_scpc(y ~ control | x ~ z, survey, plane)
  x <- with(survey, cbind(1, control, x))
  predicted <- qr.fitted(qr(with(survey, cbind(1, control, z))), x)
  influence <- predicted %*% solve(crossprod(predicted))
  maker <- diag(240) - x %*% t(influence)
  d <- as.matrix(dist(survey[plane]))
  rate <- uniroot(
    function(c) (sum(exp(-c * d)) - 240) / (240 * 239) - 0.03,
    c(1, 1e3),
    tol = 1e-10
  )$root
  centre <- diag(240) - 1 / 240
  waves <- eigen(centre %*% exp(-rate * d) %*% centre)$vectors[, seq_len(fit$q)]
  a <- influence[, 3]
  v <- cbind(abs(a) / sqrt(240), sign(a) * crossprod(maker, a * waves))
  expected <- crossprod(v, exp(-rate * d) %*% v) / sum(v[, 1]^2)
  law <- fit$laws[[3]]
  expect_within(diag(matrix(law[, ncol(law) / 2 + 1], fit$q + 1)), diag(expected), 1e-4)
})

test_that("Conley's errors equal dense code, on the plane and the sphere, with repeated places", {
  skip_if_not_installed("sf")
  data <- transform(
    rbind(survey, transform(survey[1:50, ], y = -y)),
    lon = 170 + 20 * east,
    lat = 60 * north
  )
  peer <- lm(y ~ x, data, weights = w)
  scores <- model.matrix(peer) %*% summary(peer)$cov.unscaled * residuals(peer) * data$w
  globe <- unclass(sf::st_distance(sf::st_as_sf(data, coords = c("lon", "lat"), crs = 4326)))
  cases <- list(
    list(plane, FALSE, as.matrix(dist(data[plane])), 0.2),
    list(c("lon", "lat"), TRUE, globe, 8e5)
  )
  for (case in cases) {
    u <- case[[3]] / case[[4]]
    for (kernel in c("bartlett", "uniform")) {
      fit <- quietly(fit_scpc(
        y ~ x,
        data,
        case[[1]],
        case[[2]],
        method = "conley",
        cutoff = case[[4]],
        kernel = kernel,
        weights = w
      ))
      expect_within(
        vcov(fit),
        crossprod(scores, (if (kernel == "uniform") u <= 1 else pmax(1 - u, 0)) %*% scores),
        1e-5
      )
    }
  }
  expect_warning(
    quietly(fit_scpc(y ~ x, data, c("lon", "lat"), TRUE, method = "conley", cutoff = 100)),
    class = "spatialroots_short_cutoff"
  )
})

test_that("a range of cutoffs stands beside the robust interval, and a negative variance is told", {
  fit <- fit_scpc(y ~ x, survey, plane, method = "conley", cutoff = c(0.05, 0.2))
  ends <- as.matrix(as.data.frame(fit$cutoffs)[c("conf.low", "conf.high")])
  wider <- update(fit, cutoff = 0.2)
  expect_within(
    ends,
    rbind(confint(fit, "x"), confint(wider, "x"), confint(robust_of(y ~ x), "x")),
    1e-9
  )
  expect_plots(fit$cutoffs)
  stripes <- data.frame(east = 1:40, north = 0, y = rep(c(1, -1), 20))
  expect_warning(
    negative <- fit_scpc(
      y ~ 1,
      stripes,
      plane,
      method = "conley",
      cutoff = 1.5,
      kernel = "uniform"
    ),
    class = "spatialroots_negative_variance"
  )
  expect_lt(vcov(negative)[1], 0)
  expect_identical(tidy(negative)$std.error, NA_real_)
})

test_that("subset works as in lm(), and takes its rows out of the map", {
  expected <- confint(robust_of(log(z) ~ x, data = survey[survey$z > 0, ]))[2, ]
  positive <- transform(survey, z = pmax(z, 0))
  for (subset in list(quote(z > 0), ~ z > 0, survey$z > 0, which(survey$z > 0))) {
    fit <- eval(bquote(fit_robust(log(z) ~ x, positive, coords = plane, subset = .(subset))))
    expect_equal(confint(fit)[2, ], expected)
  }
  case <- small_case()
  skip_if_not_installed("spdep")
  cut <- subset(case$nb, case$data$z > 0.2)
  expected <- coef(quietly(fit_robust(y ~ x, case$data[case$data$z > 0.2, ], cut)))
  expect_equal(coef(quietly(fit_robust(y ~ x, case$data, case$nb, subset = z > 0.2))), expected)
  expect_equal(coef(quietly(fit_robust(y ~ x, case$data, cut, subset = z > 0.2))), expected)
})

test_that("AER's spelling never passes as effects in silence, and other methods refuse by name", {
  expect_refusal(robust_of(y ~ x | z), "bad_formula", "y ~ 1 \\| x ~ z")
  expect_refusal(robust_of(y ~ x + control | z + control), "bad_formula", "y ~ control \\| x ~ z")
  expect_warning(
    fit_robust(y ~ x | I(z > 0), survey, coords = plane),
    class = "spatialroots_absorbed"
  )
  expect_refusal(robust_of(y ~ x | region[z]), "bad_formula", "Varying slopes")
  case <- small_case()
  expect_refusal(
    fit_sar(y ~ x | key, case$data, case$nb),
    "unsupported",
    "fixed effects.*fit_robust"
  )
  expect_refusal(root_wald_test(y ~ 1 | x ~ z, case$data, case$nb), "unsupported", "instruments")
  expect_refusal(fit_sar(y ~ x, case$data, case$nb, weights = z), "unknown_argument", "fit_robust")
  expect_refusal(
    fit_sar(lm(y ~ x, case$data, weights = z), listw = case$nb),
    "unsupported",
    "weights"
  )
})

test_that("update() changes the first part of a formula with bars", {
  fit <- fit_robust(y ~ 1 | region | x ~ z, survey, coords = plane)
  expect_identical(
    coef(update(fit, . ~ . + control)),
    coef(robust_of(y ~ control | region | x ~ z))
  )
})

test_that("fitted models stand for their specification, while the data still give it", {
  for (package in c("AER", "estimatr", "plm", "spatialreg")) {
    skip_if_not_installed(package)
  }
  data <- transform(survey, unit = as.integer(region), time = ave(z, region, FUN = seq_along))
  same <- function(model, formula, ...) {
    found <- quietly(diagnose_roots(model, coords = plane))$slopes
    typed <- slopes_of(formula, ..., data = data)
    expect_equal(found[match(typed$term, found$term), -3], typed[-3], ignore_attr = TRUE)
    expect_equal(found$ols_p, unname(coef(summary(model))[found$term, 4]))
  }
  same(lm(y ~ x, data, weights = w, subset = z < 1), y ~ x, weights = w, subset = z < 1)
  same(
    AER::ivreg(y ~ x + control | . - x + z, data = data, weights = w),
    y ~ control | x ~ z,
    weights = w
  )
  same(
    estimatr::lm_robust(y ~ x, data, clusters = kind, fixed_effects = ~region),
    y ~ x | region,
    cluster = ~kind
  )
  same(estimatr::iv_robust(y ~ x | z, data, subset = w > 1), y ~ 1 | x ~ z, subset = w > 1)
  same(plm::plm(y ~ x, data, index = c("unit", "time"), effect = "twoways"), y ~ x | unit + time)
  panel <- plm::pdata.frame(data, c("unit", "time"), drop.index = TRUE)
  same(plm::plm(y ~ x, panel, model = "pooling"), y ~ x)
  same(plm::plm(y ~ x, panel), y ~ x | unit)
  case <- small_case()
  peer <- spatialreg::errorsarlm(y ~ x, case$data, spdep::nb2listw(case$nb))
  expect_equal(coef(fit_sem(peer, listw = case$nb)), coef(fit_sem(y ~ x, case$data, case$nb)))

  stale <- AER::ivreg(y ~ x | z, data = data)
  data$y[1] <- 10
  expect_refusal(fit_robust(stale, coords = plane), "stale_data", "as they are now")
  random <- plm::plm(y ~ x, panel, model = "random")
  expect_refusal(fit_robust(random, coords = plane), "unsupported", "random")
  robust <- MASS::rlm(y ~ x, data)
  expect_refusal(fit_robust(robust, coords = plane), "unsupported", "rlm")
})

# An unbalanced panel whose slope is 1 within places, and whose place means suggest -2.
within_panel <- function(seed) {
  withr::local_seed(seed)
  data <- expand.grid(key = 1:100, year = 1:5)
  data[plane] <- expand.grid(1:10, 1:10)[data$key, ]
  level <- simulate_levy(data[1:100, plane], seed = seed)$y[data$key] * 10
  data$x <- level + rnorm(500)
  data$y <- data$x - 3 * level + rnorm(500)
  data[sample(500, 420), ]
}

test_that("variation within places is kept, and LBM-GLS says that it discards it", {
  data <- within_panel(1)
  fit <- robust_of(y ~ x | key + year, data = data)
  expect_true(covers(fit, c(x = 1)))
  expect_lt(diff(confint(fit)["x", ]), 0.4)
  data$change <- data$x - ave(data$x, data$key)
  expect_within(coef(robust_of(y ~ change, data = data))[["change"]], 1, 0.2)
  expect_warning(
    suppressMessages(fit_scpc(y ~ x, data, plane, transform = "lbmgls")),
    "fit_robust",
    class = "spatialroots_within_places"
  )
  expect_refusal(i1_test(y ~ x | key, data, plane), "absorbed_places")
  expect_match(
    printed(quietly(diagnose_roots(y ~ x | key, data, coords = plane, index = "key"))),
    "holds"
  )
})

test_that("a map of places is matched by id, or joined from the rows", {
  data <- within_panel(2)
  board <- lattice_nb(10)
  run <- function(data, ...) quietly(diagnose_roots(y ~ x | year, data, ..., seed = 1))
  by_id <- run(data, board, id = "key", coords = plane)
  expect_equal(by_id$places, 100)
  expect_equal(run(data[order(data$y), ], board, id = "key", coords = plane)$slopes, by_id$slopes)
  means <- tapply(data$y, data$key, mean)
  expect_equal(
    by_id$table$wald_p[1],
    root_wald_test(as.vector(means), listw = board, seed = 1)$p.value
  )
  w <- dense_weights(board, FALSE)[data$key, data$key] /
    rep(tabulate(data$key)[data$key], each = 420)
  expect_equal(run(data, w, coords = plane)$slopes, by_id$slopes, tolerance = 1e-6)
  same_place <- outer(data$key, data$key, `==`) - diag(420)
  expect_message(
    fit_robust(y ~ x, data, same_place, plane),
    class = "spatialroots_unused_weights"
  ) |>
    suppressMessages()
  data$key[1] <- 101
  expect_refusal(run(data, board, id = "key"), "bad_id", "101")
})

test_that("a default q that does not suit is replaced, and a given one is not", {
  few <- survey[1:14, ]
  expect_message(result <- i1_test(y ~ 1, few, plane), class = "spatialroots_chosen_q")
  expect_identical(result$parameter[["q"]], 13L)
  expect_refusal(i1_test(y ~ 1, few, plane, q = 15), "bad_q")
})

test_that("the published regressions go from their files to a verdict", {
  skip_if_not_installed("haven")
  folder <- file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), "persistence")
  skip_if_not(dir.exists(folder), "persistence is not in SPATIALROOTS_TEST_DATA")
  studies <- read_fixture("persistence.csv")
  for (study in split(studies, seq_len(nrow(studies)))) {
    data <- haven::read_dta(file.path(folder, paste0(study$study, ".dta")))
    report <- quietly(diagnose_roots(
      as.formula(study$formula),
      data,
      coords = c("X", "Y"),
      longlat = study$longlat,
      terms = study$term,
      index = list(Becker_Antisemitism = c("id", "century"), Nunn_Potato = c("id", "year"))[[
        study$study
      ]],
      weights = if (nzchar(study$weights)) study$weights,
      cluster = if (nzchar(study$cluster)) reformulate(study$cluster)
    ))
    expect_within(report$slopes$ols, study$estimate, 1e-6)
    expect_true(is.finite(report$slopes$p.value))
    if (!is.null(report$fit$first_stage) && !any(report$fit$first_stage$weak)) {
      expect_no_match(printed(summary(report)), "instruments say too little")
    }
    if (study$study == "Acharya") {
      expect_true(all(is.finite(confint(report, study$term))))
    }
    if (study$usual_kind != "iid") {
      ways <- data[all.vars(reformulate(c("1", study$cluster[nzchar(study$cluster)])))]
      df <- min(vapply(ways, function(way) length(unique(way)) - 1, 0), Inf)
      t <- -qt(report$slopes$ols_p / 2, if (is.finite(df)) df else study$n - study$rank)
      expect_within(abs(study$estimate) / t, study$usual_se, 1e-5)
    }
  }
})
