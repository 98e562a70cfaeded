data <- count_case()
nb <- lattice_nb(15)
rates <- cases ~ x + offset(log(people))

test_that("the result does not depend on the order of the rows, the scale or the threads", {
  withr::local_seed(2)
  data[plane] <- data[plane] + runif(450, -0.3, 0.3)
  shuffled <- sample(225)
  w <- dense_weights(nb)
  for (model in list(list(rates, poisson), list(present ~ x, binomial))) {
    run <- function(...) slope_of(fit_robust(model[[1]], ..., family = model[[2]]))
    located <- run(data, coords = plane)
    expect_equal(run(data[shuffled, ], coords = plane), located, tolerance = 1e-6)
    rescaled <- transform(data, x = 50 + x / 8)
    expect_equal(run(rescaled, coords = plane) / 8, located, tolerance = 1e-6)
    expect_identical(run(data, coords = plane, threads = 1), located)
    expect_equal(run(data[shuffled, ], w[shuffled, shuffled]), run(data, nb), tolerance = 1e-6)
  }
})

test_that("without a field, the slopes are close to glm's, and so are the intervals", {
  withr::local_seed(3)
  found <- replicate(50, {
    data$x <- rnorm(225)
    data$y <- rpois(225, exp(0.5 * data$x))
    data$b <- rbinom(225, 1, pnorm(0.5 * data$x))
    compare <- function(model) {
      ours <- slope_of(fit_robust(model, listw = nb, coords = plane))
      theirs <- coef(summary(model))["x", 1:2]
      c((ours[1] - theirs[[1]]) / theirs[[2]], (ours[3] - ours[1]) / (qnorm(0.975) * theirs[[2]]))
    }
    c(compare(glm(y ~ x, poisson, data)), compare(glm(b ~ x, binomial("probit"), data)))
  })
  expect_lt(max(rowMeans(abs(found[c(1, 3), ]))), 0.4)
  expect_lt(max(rowMeans(found[c(2, 4), ])), 1.3)
})

test_that("noise does not hide a unit root that follows the links and not the locations", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  map <- proving_map("world")
  misses <- function(...) {
    study <- quietly(study_slopes(map$nb, map$xy, map$longlat, methods = "robust", seed = 1, ...))
    study$false_findings
  }
  # Without the waves of the weights, a third of the first miss, and over a tenth of the second.
  expect_lte(misses(fields = "root", family = binomial, slope = 0.5, nsim = 200), 0.1)
  noisy <- misses(fields = "root_noise", family = poisson, intercept = -1, slope = 0.3, nsim = 200)
  expect_lte(noisy, 0.05 + 2 * sqrt(0.05 * 0.95 / 200))
})

test_that("noise does not hide borders that the errors share with a regressor", {
  study <- quietly(study_slopes(
    coords = random_places(200),
    fields = "borders",
    methods = "robust",
    family = poisson,
    intercept = -1,
    nsim = 300,
    seed = 1
  ))
  # That is the bound for the linear fit too.
  expect_lte(study$false_findings, 0.15)
})

test_that("a logit on a large map is not shrunk, in any order of the rows", {
  withr::local_seed(1)
  large <- data.frame(east = runif(8000), north = runif(8000), x = rnorm(8000))
  field <- 1.5 * sin(14 * large$east) * cos(14 * large$north) + sin(5 * large$east)
  run <- function(...) fit_robust(y ~ x, ..., coords = plane, family = binomial)
  slopes <- numeric()
  for (draw in 1:12) {
    large$y <- rbinom(8000, 1, plogis(1.5 * large$x + field))
    fit <- run(large, threads = 2)
    slopes[draw] <- coef(fit)[["x"]]
  }
  # glm gives 1.24. The mean of these has a standard error of 1%.
  expect_within(mean(slopes), 1.5, 0.05)
  expect_equal(slope_of(run(large[8000:1, ], threads = 1)), slope_of(fit), tolerance = 1e-6)
  large$y <- rbinom(8000, 1, plogis(0.5 * large$x))
  plain <- confint.default(glm(y ~ x, binomial, large), "x")
  expect_lt(diff(slope_of(run(large))[2:3]) / diff(plain[1, ]), 1.3)
})

test_that("no unit of the response, the exposures or the weights changes a slope", {
  for (seed in 1:4) {
    case <- count_case(seed, 10)
    withr::local_seed(seed)
    case$amount <- rgamma(100, 2 * case$cases, 3)
    case <- if (seed == 4) rbind(case, count_case(5, 10) |> transform(amount = cases)) else case
    map <- list(list(coords = plane), list(listw = lattice_nb(10)))[if (seed == 2) 2 else 1][[1]]
    map$listw <- map$listw %||% if (seed == 3) lattice_nb(10)
    run <- function(model, family, w = 1) {
      given <- list(model, case, family = family, weights = rep_len(w, nrow(case)))
      fit <- quietly(do.call(fit_robust, c(given, map)))
      c(slope_of(fit), log(fit$p.values[["x"]]))
    }
    results <- lapply(c(1, 10^runif(2, c(-12, 2), c(-2, 12))), function(unit) {
      c(
        run(I(unit * cases) ~ x + offset(log(people)), poisson),
        run(amount ~ x + offset(log(unit * people)), poisson),
        run(I(amount / unit) ~ x | region, poisson),
        run(cases / people ~ x, poisson, unit * case$people),
        run(votes / people ~ x, binomial, unit * case$people),
        run(present ~ x, binomial, unit),
        run(present ~ x, binomial("cloglog"), unit * (1 + case$people %% 3))
      )
    })
    expect_within(results[[2]], results[[1]], 1e-6)
    expect_within(results[[3]], results[[1]], 1e-6)
  }
})

test_that("the slope is that of the mean, whatever belongs to single places", {
  withr::local_seed(1)
  outcomes <- list(
    flocks = function(mean) 20 * rpois(225, mean / 2),
    amounts = function(mean) round(rgamma(225, 2 * rpois(225, mean), 0.001)),
    linear_variance = function(mean) rnbinom(225, size = mean / 2, mu = 2 * mean),
    square_variance = function(mean) rnbinom(225, size = 1, mu = 5 * mean)
  )
  for (draw in outcomes) {
    found <- replicate(30, {
      data$y <- draw(exp(0.5 * data$x + data$field))
      slope_of(fit_robust(y ~ x, data, coords = plane, family = poisson))
    })
    expect_within(mean(found[1, ]), 0.5, 3 * sd(found[1, ]) / sqrt(30), relative = FALSE)
    expect_lt(mean(found[2, ] > 0.5 | found[3, ] < 0.5), 0.05 + 3 * sqrt(0.05 * 0.95 / 30))
  }
})

test_that("a warping that is unclear shapes the slopes' filter, and not the field", {
  withr::local_seed(1)
  ring <- round(sqrt((data$east - 8.2)^2 + (data$north - 7.9)^2), 6)
  data$x <- cumsum(rnorm(225))[rank(ring, ties.method = "first")] / 5
  fits <- replicate(10, simplify = FALSE, {
    data$y <- rpois(225, exp(data$field / 3))
    fit_robust(y ~ x, data, coords = plane, family = poisson)
  })
  unclear <- Filter(function(fit) isFALSE(fit$whitening$between$evident), fits)
  expect_gt(length(unclear), 0)
  for (fit in unclear) {
    across <- mean(diff(fit$field[order(ring)])^2)
    expect_lt(mean(diff(matrix(fit$field, 15))^2), across)
  }
})

test_that("a county with next to no data is not the extreme of the field", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  counties <- sf::read_sf(system.file("shape/nc.shp", package = "sf"))
  model <- SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74))
  fit <- quietly(fit_robust(model, counties, family = poisson))
  expect_lt(max(abs(fit$field[counties$NAME %in% c("Gates", "Hyde")])), 0.3)
  expect_within(coef(fit)[[2]], coef(glm(model, poisson, counties))[[2]], 0.2)
})

test_that("amounts that vary little get the noise that they have", {
  data$amount <- exp(5 + 0.01 * (data$x + data$z))
  expect_within(
    slope_of(fit_robust(amount ~ x, data, coords = plane, family = quasipoisson)),
    slope_of(fit_robust(log(amount) ~ x, data, coords = plane)),
    0.1
  )
})

test_that("very large counts give nearly the linear fit of their logarithms", {
  data$many <- round(1e7 * exp(0.5 * data$x + data$field))
  linear <- fit_robust(log(many) ~ x, data, coords = plane)
  fit <- fit_robust(many ~ x, data, coords = plane, family = poisson)
  expect_within(slope_of(fit), slope_of(linear), errors_of(linear)[["x"]], relative = FALSE)
})

test_that("intervals hold the slope when noise makes a few counts huge", {
  withr::local_seed(6)
  covered <- replicate(60, {
    data$wild <- rpois(225, exp(3 + 0.5 * data$x + (data$field + rnorm(225)) * data$east / 8))
    covers(fit_robust(wild ~ x, data, coords = plane, family = poisson), c(x = 0.5))
  })
  expect_gte(mean(covered), 0.95 - 3 * sqrt(0.05 * 0.95 / 60))
})

test_that("a GLM that would not fit in memory is refused before it starts", {
  large <- withr::with_seed(1, data.frame(east = runif(4e4), north = runif(4e4), x = rnorm(4e4)))
  large$y <- withr::with_seed(1, rpois(4e4, 2))
  withr::local_options(spatialroots.memory_limit = 8e7)
  expect_refusal(fit_robust(y ~ x, large, coords = plane, family = poisson), "too_large", "GLM")
})

test_that("the fit finds the field and the overdispersion", {
  withr::local_seed(4)
  data$many <- rpois(225, 50 * exp(0.5 * data$x + data$field + 0.5 * rnorm(225)))
  fit <- fit_robust(many ~ x, data, nb, plane, family = poisson)
  expect_within(sqrt(sum(fit$overdispersion) + fit$dispersion / median(fitted(fit))), 0.5, 0.3)
  expect_gt(cor(fit$field, data$field), 0.9)
  expect_equal(unname(log(fitted(fit)) - fit$field), drop(cbind(1, data$x) %*% coef(fit)))
  expect_equal(unname(fitted(fit) + residuals(fit)), data$many)
  expect_match(printed(fit), "The dispersion is .*Further noise of single places")
  expect_no_match(printed(update(fit, present ~ ., family = binomial)), "dispersion|Further")
})

# Four years of the board, with a field that is partly new in each.
count_panel <- function(seed) {
  years <- lapply(1:4, function(year) cbind(count_case(4 * seed + year, 10), year, key = 1:100))
  panel <- do.call(rbind, years)
  withr::local_seed(seed)
  panel$x <- c(sapply(1:4, function(year) count_case(1e4 * year + seed, 10)$field)) + 0.3 * panel$x
  predictor <- 0.5 * panel$x + 0.7 * (panel$field + panel$field[panel$key])
  panel$cases <- rpois(400, exp(1 + predictor))
  panel$present <- rbinom(400, 1, plogis(predictor))
  panel
}

test_that("effects, clusters, panels and repeated places keep the coverage", {
  skip_unless_slow()
  board <- lattice_nb(10)
  covered <- sapply(1:100, function(seed) {
    panel <- count_panel(seed)
    holes <- panel[-(1:30), ]
    fits <- quietly(list(
      fit_robust(cases ~ x | key + year, panel, coords = plane, family = poisson),
      fit_robust(cases ~ x | year, holes, board, index = c("key", "year"), family = poisson),
      fit_robust(present ~ x | year, panel, coords = plane, cluster = region, family = binomial)
    ))
    vapply(fits, covers, NA, c(x = 0.5))
  })
  expect_gte(min(rowMeans(covered)), 0.95 - 3.5 * sqrt(0.95 * 0.05 / 100))
})

test_that("small absorbed groups inflate a logit slope, and the printout says so", {
  withr::local_seed(5)
  panel <- count_panel(1)
  panel$present <- rbinom(400, 1, plogis(1.5 * panel$z))
  fit <- quietly(fit_robust(
    present ~ z | key,
    panel,
    coords = plane,
    family = binomial,
    index = "key"
  ))
  expect_gt(coef(fit)[["z"]], 1.5)
  expect_match(printed(fit), "overstated")
  expect_null(quietly(update(fit, . ~ . | year))$doubts$inflated)
})

test_that("the report sets the GLM beside the robust slope, and has no root tests", {
  report <- diagnose_roots(cases ~ x + z + offset(log(people)), data, nb, family = poisson)
  for (text in c(printed(report), printed(summary(report)))) {
    expect_match(text, "GLM, HC1 errors.*conditional on the field.*root tests are left out")
    expect_no_match(text, "OLS")
  }
  expect_lte(length(capture.output(report)), 24)
  expect_equal(coef(eval(str2lang(report$recommendation))), coef(report))
  expect_equal(tidy(report, exponentiate = TRUE)$conf.low, unname(exp(confint(report)[-1, 1])))
  expect_identical(as.data.frame(report), report$slopes)
  expect_refusal(tidy(report, "roots"), "unsupported", "continuous")
  expect_refusal(plot(report, type = "tests"), "unsupported", "continuous")
  expect_refusal(update(report, . ~ 1), "bad_formula", "no slope")
  withr::local_pdf(NULL)
  expect_identical(plot(report), report)
  expect_identical(plot(report, type = "map", coords = data[plane]), report)
})

test_that("contrasts, influence and emmeans work on the scale of the link", {
  data$kind <- factor(data$z > 0)
  fit <- fit_robust(present ~ x + z, data, nb, plane, family = binomial)
  rewritten <- update(fit, . ~ x + I(x + z))
  expect_within(restriction_test(fit, "x = z")$p.value, rewritten$p.values[["x"]], 1e-3)
  expect_equal(sum(influence(fit)$share), 1)
  skip_if_not_installed("emmeans")
  fit <- update(fit, . ~ x + kind)
  ratio <- confint(pairs(emmeans::emmeans(fit, "kind", type = "response"), reverse = TRUE))
  expect_within(ratio[c(2, 5, 6)], exp(slope_of(fit, "kindTRUE")), 1e-6)
})

test_that("a study of counts sets glm beside the robust slope", {
  run <- function(...) study_slopes(nb, data[plane], fields = "walk", nsim = 200, seed = 1, ...)
  study <- run(family = poisson, intercept = 1)
  expect_identical(study$method, c("glm", "robust"))
  expect_gt(study$false_findings[1], 0.5)
  expect_lt(study$false_findings[2], 0.05 + 3 * sqrt(0.95 * 0.05 / 200))
  expect_refusal(run(family = binomial, methods = "sem"), "bad_argument", "`methods`")
  expect_refusal(run(intercept = 1), "bad_argument", "`family`")
})

test_that("a study of trials says that noise shrinks their slope", {
  run <- function(...) {
    study_slopes(nb, data[plane], fields = "unequal_variance", nsim = 60, seed = 1, ...)
  }
  one <- quietly(run(family = binomial, slope = 0))
  several <- run(family = binomial, slope = 0.01, trials = 10)
  expect_match(printed(several), "averaged over the noise of single places")
  expect_no_match(printed(one), "averaged over")
  expect_within(several$width[1] / one$width[1], sqrt(1 / 10), 0.15)
  expect_refusal(run(family = poisson, trials = 2), "bad_argument", "binomial")
  expect_refusal(run(family = binomial, trials = 1.5), "bad_argument", "`trials`")
})
