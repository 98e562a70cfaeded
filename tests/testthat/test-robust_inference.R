scattered <- function(seed, n = 150) {
  xy <- random_places(n)
  walk <- function(at) drop(scale(simulate_levy(xy, seed = 10 * seed + at)$y))
  withr::with_seed(seed, {
    data.frame(
      xy,
      a = walk(1) + rnorm(n) / 2,
      b = walk(2) + rnorm(n) / 2,
      u = walk(3) + rnorm(n) / 2,
      z1 = rnorm(n),
      z2 = rnorm(n),
      z3 = rnorm(n),
      v = rnorm(n),
      kind = factor(sample(letters[1:4], n, TRUE)),
      state = paste(floor(4 * xy[, 1]), floor(3 * xy[, 2]))
    )
  })
}
robust <- function(...) suppressWarnings(quietly(fit_robust(..., coords = c("east", "north"))))

test_that("a contrast is the slope of the rewritten model", {
  data <- transform(scattered(1), y = 0.5 * a + 0.3 * b + u, d = z1 + z2 / 2 + u / 2 + v)
  pairs <- list(
    list(y ~ a + b, y ~ a + I(a + b), NULL),
    list(y ~ a + b | kind, y ~ a + I(a + b) | kind, ~state),
    list(y ~ a + b | d ~ z1 + z2, y ~ a + I(a + b) | d ~ z1 + z2, NULL)
  )
  for (pair in pairs) {
    test <- restriction_test(robust(pair[[1]], data, cluster = pair[[3]]), "a = b", level = 0.1)
    rewritten <- robust(pair[[2]], data, cluster = pair[[3]])
    expect_within(test$p.value, rewritten$p.values[["a"]], 1e-6)
    expect_within(test$estimate, coef(rewritten)[["a"]], 1e-6)
    expect_within(test$conf.int, confint(rewritten, "a", 0.9), 1e-6)
  }
  expect_plots(test)
})

test_that("a joint test does not depend on how it is written, or on the order of the rows", {
  data <- transform(scattered(2), y = u + 0.3 * (kind == "b") + a / 5)
  fit <- robust(y ~ a + kind, data, cluster = ~state)
  test <- restriction_test(fit, "kind")
  other <- robust(y ~ a + relevel(kind, "c"), data[150:1, ], cluster = ~state)
  expect_within(restriction_test(other, 'relevel(kind, "c")')$p.value, test$p.value, 1e-6)
  written <- c("kindb = kindc", "100 * kindc = 0", "kindd + kindb = 0")
  expect_within(restriction_test(fit, written)$p.value, test$p.value, 1e-6)
  at_estimates <- restriction_test(fit, diag(5)[3:5, ], coef(fit)[3:5])
  expect_within(at_estimates$p.value, 1, 1e-9)
  expect_lt(restriction_test(fit, diag(5)[3:5, ], coef(fit)[3:5] + c(3, 0, 0))$p.value, 0.01)
  expect_plots(test)
})

test_that("a joint test holds when eight regressors share the geography of the response", {
  withr::local_seed(1)
  places <- random_places(100)
  along <- function() drop(scale(cumsum(rnorm(100))[rank(places[, 2])])) + 0.3 * rnorm(100)
  rejected <- replicate(250, {
    fit <- robust(y ~ x, data.frame(places, y = along(), x = I(replicate(8, along()))))
    restriction_test(fit, cbind(0, diag(8)))$p.value < 0.05
  })
  # With the whitening of the whole model, over a quarter are rejected.
  expect_lte(mean(rejected), 0.05 + 3 * sqrt(0.05 * 0.95 / 250))
})

test_that("shared borders mislead a joint test no more than they may a single slope", {
  withr::local_seed(1)
  places <- random_places(100)
  distances <- as.matrix(dist(places))
  rejected <- replicate(150, {
    country <- max.col(-distances[, sample(100, 15)], "first")
    levels <- function() drop(scale(rnorm(15)[country])) + 0.3 * rnorm(100)
    fit <- robust(y ~ x, data.frame(places, y = levels(), x = I(replicate(8, levels()))))
    restriction_test(fit, cbind(0, diag(8)))$p.value < 0.05
  })
  # The size is about 0.1.
  expect_lte(mean(rejected), 0.15)
})

test_that("a joint test moves with the truth, whatever else the model holds", {
  data <- transform(scattered(3), y = u, d = z1 + z2 + u / 2 + v, twin = a + b)
  moved <- transform(data, y = y + 2 * a - b + 3 * d)
  for (model in list(y ~ a + b + d + twin, y ~ a + b + d | kind, y ~ a + b | d ~ z1 + z2)) {
    test <- restriction_test(robust(model, data), c("a = b", "d + a = 0"))
    other <- restriction_test(robust(model, moved), c("a - b = 3", "d + a = 5"))
    expect_within(other$p.value, test$p.value, 1e-5)
  }
})

test_that("a joint test of counts finds a factor, and keeps its true values", {
  data <- scattered(8)
  data$y <- withr::with_seed(1, rpois(150, exp(1 + data$u / 2 + (data$kind == "b"))))
  fit <- robust(y ~ a + kind, data, family = poisson)
  expect_lt(restriction_test(fit, "kind")$p.value, 0.001)
  expect_gt(restriction_test(fit, c("kindb = 1", "kindc = 0", "kindd = 0"))$p.value, 0.05)
})

test_that("a fit of an earlier version asks to be fitted again", {
  old <- readRDS(test_path("fixtures", "saved-0.2.0.rds"))$results$robust
  expect_refusal(restriction_test(old, "x = w"), "unsupported", "Fit it again")
  expect_refusal(influence(old), "unsupported", "Fit it again")
})

test_that("inverted intervals agree with the p-values, and are unbounded for useless instruments", {
  data <- transform(scattered(4), d = z1 + z2 + z3 / 2 + u / 2 + v)
  data$y <- 0.1 * data$d + data$u
  for (model in list(y ~ a | d ~ z1, y ~ a | d ~ z1 + z2 + z3)) {
    fit <- robust(model, data)
    expect_lt(min(abs(confint(fit, "d", 1 - fit$p.values[["d"]]))), 1e-8)
    for (end in confint(fit, "d")) {
      expect_within(restriction_test(fit, paste("d =", end))$p.value, 0.05, 0.03)
    }
    wald <- 2 * half_widths(fit, 0.95)[["d"]]
    expect_within(diff(confint(fit)["d", ]), wald, 0.25)
  }
  useless <- robust(y ~ a | d ~ z1, transform(data, d = v + u - z1 * coef(lm(v + u ~ z1))[[2]]))
  expect_identical(unname(confint(useless)["d", ]), c(-Inf, Inf))
  expect_match(printed(useless), "instruments say too little")
  skip_if_not_installed("emmeans")
  expect_refusal(summary(emmeans::emtrends(fit, ~1, "d")), "unsupported", "not symmetric")
})

test_that("instruments that move two regressors alike are weak, by the conditional F", {
  data <- transform(scattered(5), d1 = z1 + z2 + v, d2 = z1 + z2 + z3, y = v - z3 + u)
  fit <- robust(y ~ 1 | d1 + d2 ~ z1 + z2, data)
  expect_true(all(fit$first_stage$statistic > 10 & fit$first_stage$weak))
  left <- data$d1 - data$d2 * coef(lm(data$d1 ~ fitted(lm(d2 ~ z1 + z2, data))))[[2]]
  expected <- 2 * summary(lm(left ~ z1 + z2, data))$fstatistic[["value"]]
  report <- suppressWarnings(diagnose_roots(
    y ~ 1 | d1 + d2 ~ z1 + z2,
    data,
    coords = c("east", "north"),
    nsim = 99
  ))
  expect_within(report$first_stage$conditional[1], expected, 1e-8)
  expect_identical(report$slopes$conf.high, unname(confint(report$fit)[c("d1", "d2"), 2]))
  expect_warning(restriction_test(fit, c("d1", "d2")), class = "spatialroots_weak_instruments")
})

test_that("a slope that one cluster identifies is unbounded, and the others are not", {
  data <- transform(scattered(6), y = u, treated = as.numeric(state == "1 1"))
  for (model in list(y ~ a + treated, y ~ a + I(1 - treated), y ~ a + I(treated * b) | kind)) {
    ends <- utils::tail(confint(robust(model, data, cluster = ~state)), 2)
    expect_identical(unname(is.finite(ends)), cbind(c(TRUE, FALSE), c(TRUE, FALSE)))
  }
  data$treated[data$state %in% c("0 0", "3 2")] <- 1
  expect_true(all(is.finite(confint(robust(y ~ treated, data, cluster = ~state), "treated"))))
})

test_that("influence() finds the places and clusters that a slope rests on", {
  data <- transform(scattered(7), y = u, spike = replace(z1 / 100, c(20, 90), c(2, 1)))
  rownames(data) <- paste0("p", 1:150)
  fit <- robust(y ~ a + spike, data[150:1, ], cluster = ~state)
  places <- influence(fit, "spike")
  expect_identical(places$place[1:2], c("p20", "p90"))
  expect_within(c(sum(places$share), sum(places$pull)), c(1, 0), 1e-8, relative = FALSE)
  clusters <- influence(fit, "spike", by = "cluster")
  expect_identical(clusters$cluster[1], data$state[20])
  expect_identical(clusters$rows[1], sum(data$state == data$state[20]))
  expect_match(printed(clusters), "comes from 1 of the 12 clusters")
  expect_identical(which.max(attr(places, "map")$shares), 131L)
  expect_plots(places)
  expect_refusal(influence(fit, "other"), "bad_argument", "term")
  expect_refusal(influence(robust(y ~ a, data), by = "cluster"), "bad_argument", "by")
})
