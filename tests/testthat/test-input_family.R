data <- count_case()
on_plane <- function(formula, family, ...) {
  quietly(fit_robust(formula, ..., coords = plane, family = family))
}
rates <- cases ~ x + offset(log(people))

test_that("a family is spelt as for glm, and gaussian changes nothing", {
  fit <- on_plane(rates, poisson, data)
  for (family in list("poisson", poisson(), quasipoisson, MASS::negative.binomial(2))) {
    expect_identical(slope_of(on_plane(rates, family, data)), slope_of(fit))
  }
  plain <- fit_robust(cases ~ x, data, coords = plane)
  kept <- setdiff(names(plain), "call")
  expect_identical(on_plane(cases ~ x, gaussian, data)[kept], plain[kept])
  expect_refusal(on_plane(rates, Gamma, data), "unsupported", "Gamma")
  expect_refusal(on_plane(present ~ x, binomial("cauchit"), data), "unsupported", "cauchit")
  expect_refusal(on_plane(rates, "logit", data), "bad_argument", "`family`")
})

test_that("each way to write an outcome gives one result", {
  same <- function(first, second) expect_equal(slope_of(first), slope_of(second), tolerance = 1e-6)
  binary <- on_plane(present ~ x, binomial, data)
  same(on_plane(present == 1 ~ x, binomial, data), binary)
  same(on_plane(factor(present, labels = c("no", "yes")) ~ x, binomial, data), binary)
  same(on_plane(cbind(present, 1 - present) ~ x, binomial, data), binary)
  expect_equal(slope_of(on_plane(!present ~ x, binomial, data)), -slope_of(binary)[c(1, 3, 2)])
  same(
    on_plane(votes / people ~ x, binomial, data, weights = people),
    on_plane(cbind(votes, people - votes) ~ x, binomial, data)
  )
  per_head <- on_plane(cases / people ~ x, poisson, data, weights = people)
  same(per_head, on_plane(rates, poisson, data))
  same(on_plane(cases ~ x, poisson, data, offset = log(people)), per_head)
  same(on_plane(cases ~ x, poisson, data, offset = ~ log(people)), per_head)
  same(on_plane(cases ~ x, poisson, transform(data, size = log(people)), offset = "size"), per_head)
  same(on_plane(cases ~ x + offset(z), poisson, data, offset = log(data$people) - data$z), per_head)
})

test_that("an offset is an argument of the report and of a linear fit too", {
  data$people[5] <- NA
  report <- quietly(
    diagnose_roots(cases ~ x, data, coords = plane, family = poisson, offset = log(people))
  )
  expect_equal(slope_of(report), slope_of(on_plane(rates, poisson, data)))
  expect_equal(coef(quietly(eval(str2lang(report$recommendation)))), coef(report))
  expect_equal(
    slope_of(on_plane(cases ~ x, gaussian, data, offset = z)),
    slope_of(on_plane(cases - z ~ x, gaussian, data))
  )
  model <- glm(cases ~ x, poisson, data)
  expect_refusal(fit_robust(model, coords = plane, offset = z), "bad_argument", "brings its own")
  expect_refusal(on_plane(cases ~ x, poisson, data, offset = 1:3), "size_mismatch", "`offset`")
  expect_refusal(on_plane(cases ~ x, poisson, data, offset = 99 * people), "bad_offset", "log")
})

test_that("integer trials, rounded shares and frequency weights come in as they are", {
  exact <- on_plane(cbind(votes, people - votes) ~ x, binomial, data)
  model <- glm(votes / people ~ x, binomial, data, weights = people)
  expect_type(data$people, "integer")
  expect_equal(slope_of(fit_robust(model, coords = plane)), slope_of(exact), tolerance = 1e-6)
  rounded <- on_plane(round(votes / people, 3) ~ x, binomial, data, weights = people)
  expect_within(slope_of(rounded), slope_of(exact), 0.01)
  table <- rbind(
    transform(data, present = 1, count = votes),
    transform(data, present = 0, count = people - votes)
  )
  expect_within(
    slope_of(on_plane(present ~ x, binomial, table, weights = count)),
    slope_of(on_plane(present ~ x, binomial, table[rep(1:450, table$count), ])),
    0.01
  )
})

test_that("the advice for another model, followed to the letter, gives its slope", {
  data$cost <- withr::with_seed(1, rgamma(225, 3, 3 / exp(0.5 * data$x)))
  data$sick <- withr::with_seed(1, rbinom(225, 1, pmin(exp(0.3 * data$x - 1.5), 1)))
  models <- list(
    glm(cost ~ x, Gamma("log"), data),
    glm(sick ~ x, binomial("log"), data, start = c(-1.5, 0.3)),
    MASS::rlm(z ~ x, data)
  )
  for (model in models) {
    advice <- tryCatch(fit_robust(model, coords = plane), spatialroots_error = conditionMessage)
    family <- eval(str2lang(sub(".*`family = (.*)`.*", "\\1", advice)))
    fit <- on_plane(formula(model), family, data)
    expect_within(coef(fit)[["x"]], coef(model)[["x"]], errors_of(fit)[["x"]], relative = FALSE)
  }
})

test_that("the plain slopes are glm's, with sandwich's errors", {
  skip_if_not_installed("sandwich")
  models <- list(
    list(cases ~ x + z + offset(log(people)), poisson()),
    list(present ~ x + z, binomial("probit")),
    list(present ~ x + z, binomial("cloglog")),
    list(cbind(votes, people - votes) ~ x + z, binomial())
  )
  for (model in models) {
    peer <- glm(model[[1]], model[[2]], data, control = list(epsilon = 1e-13))
    slopes <- diagnose_roots(model[[1]], data, coords = plane, family = model[[2]])$slopes
    t_values <- coef(peer) / sqrt(diag(sandwich::vcovHC(peer, "HC1")))
    expect_within(slopes$ols, coef(peer)[-1], 1e-6)
    expect_within(slopes$ols_p, 2 * pt(-abs(t_values[-1]), 222), 1e-4)
  }
  peer <- glm(cases ~ x + region, poisson, data, subset = ave(cases, region) > 0)
  report <- quietly(diagnose_roots(cases ~ x | region, data, coords = plane, family = poisson))
  expect_within(report$slopes$ols, coef(peer)["x"], 1e-6)
})

test_that("a fitted GLM brings its family, its rows and its own p-values", {
  data$z[7] <- NA
  typed <- on_plane(cases ~ x + z + offset(log(people)), poisson, data)
  models <- list(
    glm(cases ~ x + z + offset(log(people)), poisson, data),
    glm(cases ~ x + z, quasipoisson, data, offset = log(people), model = FALSE),
    MASS::glm.nb(cases ~ x + z + offset(log(people)), data)
  )
  for (model in models) {
    report <- quietly(diagnose_roots(model, coords = plane))
    expect_equal(slope_of(report), slope_of(typed))
    expect_within(report$slopes[c("ols", "ols_p")], coef(summary(model))[-1, c(1, 4)], 1e-9)
  }
  for (kept in c(TRUE, FALSE)) {
    shares <- glm(cbind(votes, people - votes) ~ x, binomial("probit"), data, model = kept)
    expect_equal(
      slope_of(fit_robust(shares, coords = plane)),
      slope_of(on_plane(formula(shares), binomial("probit"), data))
    )
  }
  expect_equal(slope_of(quietly(fit_robust(typed))), slope_of(typed))
  expect_refusal(on_plane(models[[1]], binomial), "bad_argument", "another")
  expect_refusal(on_plane(lm(cases ~ x, data), poisson), "bad_argument", "another")
  linear <- fit_robust(glm(cases ~ x, data = data), coords = plane)
  expect_equal(slope_of(linear), slope_of(on_plane(cases ~ x, gaussian, data)))
  data$x <- rev(data$x)
  expect_refusal(fit_robust(models[[2]], coords = plane), "stale_data")
})

test_that("a negative binomial stays one when it gets clusters or loses rows", {
  skip_if_not_installed("sandwich")
  withr::local_seed(1)
  data$wild <- rnbinom(225, 0.3, mu = data$people * exp(0.5 * data$x + data$field))
  tight <- glm.control(1e-13, 200)
  model <- MASS::glm.nb(wild ~ x + z + offset(log(people)), data, control = tight)
  report <- diagnose_roots(model, coords = plane, cluster = region)
  errors <- sqrt(diag(sandwich::vcovCL(model, ~region, type = "HC1")))
  expect_within(report$slopes$ols, coef(model)[-1], 1e-5)
  expect_within(report$slopes$ols_p, 2 * pt(-abs(coef(model) / errors)[-1], 24), 1e-4)
  expect_match(printed(report), "negative binomial, with theta = 0.[0-9]+;")
  as_poisson <- on_plane(formula(model), poisson, data, cluster = region)
  expect_identical(slope_of(report), slope_of(as_poisson))
  family <- MASS::negative.binomial(model$theta)
  xy <- replace(as.matrix(data[plane]), 1:5, NA)
  peer <- glm(formula(model), family, data[-(1:5), ], control = tight)
  expect_within(quietly(diagnose_roots(model, coords = xy))$slopes$ols, coef(peer)[-1], 1e-5)
  typed <- diagnose_roots(formula(model), data, coords = plane, family = family)
  expect_within(typed$slopes$ols, coef(model)[-1], 1e-5)
})

test_that("fixest's GLMs bring their family, rows and p-values too", {
  skip_if_not_installed("fixest")
  data$cases[data$region == "r11"] <- 0
  counts <- fixest::fepois(cases ~ x | region, data, offset = ~ log(people), notes = FALSE)
  report <- quietly(diagnose_roots(counts, coords = plane))
  typed <- on_plane(cases ~ x + offset(log(people)) | region, poisson, data)
  expect_equal(slope_of(report), slope_of(typed))
  expect_within(report$slopes[c("ols", "ols_p")], fixest::coeftable(counts)[, c(1, 4)], 1e-9)
  lean <- fixest::feglm(present ~ x, data, binomial("probit"), cluster = ~region, lean = TRUE)
  expect_equal(
    slope_of(quietly(fit_robust(lean, coords = plane))),
    slope_of(on_plane(present ~ x, binomial("probit"), data, cluster = ~region))
  )
  expect_equal(
    slope_of(on_plane(present ~ x + i(z > 0), binomial, data)),
    slope_of(on_plane(present ~ x + (z > 0), binomial, data))
  )
  negative <- fixest::fenegbin(cases ~ x + offset(log(people)) | region, data, notes = FALSE)
  report <- quietly(diagnose_roots(negative, coords = plane))
  expect_equal(slope_of(report), slope_of(typed))
  expect_within(report$slopes[c("ols", "ols_p")], fixest::coeftable(negative)[1, c(1, 4)], 1e-9)
  expect_equal(
    slope_of(fit_robust(fixest::femlm(present ~ x, data, "logit"), coords = plane)),
    slope_of(on_plane(present ~ x, binomial, data))
  )
  expect_equal(
    slope_of(on_plane(cases ~ x + i(z > 0), poisson, data, offset = log(people))),
    slope_of(on_plane(cases ~ x + (z > 0) + offset(log(people)), poisson, data))
  )
  data$x[100] <- 5
  expect_refusal(fit_robust(counts, data, coords = plane), "stale_data")
})

test_that("what cannot be honoured is refused by name", {
  model <- glm(cases ~ x, poisson, data)
  expect_refusal(on_plane(cases ~ 1 | x ~ z, poisson, data), "unsupported", "Instruments")
  expect_refusal(fit_sem(model, listw = lattice_nb(15)), "unsupported", "fit_robust")
  for (method in list(fit_scpc, i1_test, half_life, placebo_test)) {
    expect_refusal(method(model, coords = plane), "unsupported", "linear regression")
  }
})

test_that("an impossible response is named", {
  refused <- function(formula, family, pattern) {
    expect_refusal(on_plane(formula, family, data), "bad_response", pattern)
  }
  refused(x ~ z, poisson, "negative")
  refused(factor(present) ~ x, poisson, "a factor")
  refused(votes ~ x, binomial, "outside 0 to 1")
  refused(cbind(votes, 3 - votes) ~ x, binomial, "0 or more")
  refused(factor(region) ~ x, binomial, "25 levels")
  refused(ifelse(present, "yes", "no") ~ x, binomial, "a factor")
  expect_refusal(on_plane(1 / cases ~ x, poisson, data), "infinite_values")
})

test_that("separation and too few events never give an interval", {
  expect_refusal(on_plane(x > 0 ~ x + z, binomial, data), "separation", "`x`")
  data$corner <- data$region == "r11"
  data$cases[data$corner] <- 0
  expect_refusal(on_plane(cases ~ x + corner, poisson, data), "separation", "^`cornerTRUE` can")
  expect_refusal(on_plane(rank(z) <= 6 ~ x, binomial, data), "too_few_events", "events:.* 6 pl")
  expect_refusal(on_plane(rank(z) > 6 ~ x, binomial, data), "too_few_events", "failures:.* 6 pl")
  expect_refusal(on_plane(100 * (rank(z) <= 6) ~ x, poisson, data), "too_few_events", "6 places")
  expect_refusal(on_plane(0 * cases ~ x, poisson, data), "too_few_events", "at 0 places")
  expect_refusal(on_plane(0 * cases ~ x | region, poisson, data), "too_few_events", "No rows")
  expect_refusal(on_plane(rank(z) <= 12 ~ poly(x, 3), binomial, data), "too_few_events", "takes 15")
})

test_that("a skewed regressor is no separation, and a true one is found for every link", {
  withr::local_seed(1)
  for (link in c("logit", "probit", "cloglog")) {
    for (spread in c(3, 5)) {
      data$size <- exp(spread * data$z)
      data$y <- rbinom(225, 1, binomial(link)$linkinv(data$size - 1))
      peer <- suppressWarnings(glm(y ~ size, binomial(link), data, start = c(-1, 1)))
      report <- quietly(diagnose_roots(y ~ size, data, coords = plane, family = binomial(link)))
      expect_within(report$slopes$ols, coef(peer)[["size"]], 1e-3)
      expect_true(is.finite(report$slopes$conf.high))
    }
    expect_refusal(on_plane(x > 0 ~ x + z, binomial(link), data), "separation", "`x`")
    data$y[data$region == "r11"] <- 1
    model <- y ~ x + (region != "r11")
    expect_refusal(on_plane(model, binomial(link), data), "separation", "region")
  }
})

test_that("rows that say nothing are left out, with a message", {
  data$votes[data$region == "r33"] <- 0
  data[1, c("votes", "people")] <- 0
  model <- cbind(votes, people - votes) ~ x | region
  expect_message(
    expect_message(fit <- fit_robust(model, data, lattice_nb(15), family = binomial), "no trials"),
    "9 rows whose level of `region` has no events"
  )
  chosen <- quietly(update(fit, subset = region != "r33" & people > 0))
  expect_equal(slope_of(fit), slope_of(chosen))
  expect_identical(sum(is.na(augment(fit, data)$.fitted)), 10L)
})
