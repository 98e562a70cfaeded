sites <- withr::with_seed(1, {
  data.frame(east = runif(200), north = runif(200), y = rnorm(200), z = rnorm(200), v = rnorm(200))
})
sites <- transform(
  sites,
  x = east + v / 3,
  instrument = east + z + v / 2,
  kind = cut(north + v / 5, 4, letters[1:4]),
  group = rep(1:20, 10),
  size = 1 + east
)

test_that("an SCPC contrast is the slope of the rewritten model", {
  sites$both <- sites$x + sites$z
  settings <- list(
    list(),
    list(method = "scpc"),
    list(transform = "lbmgls"),
    list(weights = sites$size),
    list(cluster = sites$group),
    list(method = "cluster", cluster = sites$group),
    list(method = "conley", cutoff = 0.2)
  )
  pairs <- list(c(y ~ x + z, y ~ x + both), c(y ~ x + z | kind, y ~ x + both | kind))
  for (setting in settings) {
    for (pair in pairs) {
      fit_to <- function(formula) do.call(fit_scpc, c(list(formula, sites, plane), setting))
      fits <- quietly(lapply(pair, fit_to))
      test <- restriction_test(fits[[1]], "x = z", level = 0.1)
      slope <- tidy(fits[[2]], conf.int = TRUE, conf.level = 0.9)
      expected <- slope[slope$term == "x", c("estimate", "p.value", "conf.low", "conf.high")]
      expect_within(test[c("estimate", "p.value", "conf.int")], expected, 1e-6)
    }
  }
  iv <- fit_scpc(y ~ z | x ~ instrument, sites, plane)
  rewritten <- fit_scpc(y ~ z | both ~ instrument, sites, plane)
  expect_within(restriction_test(iv, "z - x")$conf.int, confint(rewritten, "z"), 1e-6)
})

test_that("the interval of a contrast ends where its test rejects", {
  errors <- fit_sem(y ~ x + z, sites[1:49, c("y", "x", "z")], lattice_nb(7))
  for (fit in list(fit_scpc(y ~ x + z, sites, plane), errors)) {
    row <- 2 * (names(coef(fit)) == "x") - (names(coef(fit)) == "z")
    for (end in restriction_test(fit, row)$conf.int) {
      expect_equal(restriction_test(fit, row, end)$p.value, 0.05, tolerance = 1e-6)
    }
    expect_equal(c(restriction_test(fit, "x")$conf.int), c(confint(fit, "x")))
    expect_plots(restriction_test(fit, c("x", "z")))
  }
})

test_that("a factor is tested as a whole, whatever its reference level", {
  fit <- fit_scpc(y ~ x + kind, sites, plane)
  whole <- restriction_test(fit, "kind")
  shared <- c("statistic", "parameter", "p.value", "critical")
  expect_equal(whole$parameter, c(df = 3))
  rewritten <- restriction_test(fit, c("kindb = kindc", "kindd", "2 * kindc"))
  expect_equal(rewritten[shared], whole[shared])
  moved <- update(fit, data = transform(sites, kind = relevel(kind, "c")))
  expect_equal(restriction_test(moved, "kind")[shared], whole[shared], tolerance = 1e-6)
  durbin <- fit_sar(y ~ x + kind, sites[1:196, c("y", "x", "kind")], lattice_nb(14), durbin = TRUE)
  expect_equal(restriction_test(durbin, c("kind", "x"))$parameter, c(df = 7))
  absorbed <- fit_scpc(y ~ x | kind, sites, plane)
  expect_refusal(restriction_test(absorbed, "kind"), "bad_argument", "kind")
  few <- update(fit, method = "cluster", cluster = 1:200 %% 3)
  expect_refusal(restriction_test(few, "kind"), "not_identified", "3 clusters")
  fit$inputs$regression <- NULL
  expect_refusal(restriction_test(fit, "kind"), "unsupported", "update")
  expect_equal(restriction_test(fit, "x")$p.value, fit$p.values[["x"]])
})

test_that("a joint test keeps its size under SCPC's worst case, where an F test does not", {
  distances <- as.matrix(dist(sites[plane]))
  excess <- function(rate) mean(exp(-rate * distances[upper.tri(distances)])) - 0.03
  root <- t(chol(exp(-uniroot(excess, c(1, 100))$root * distances)))
  withr::local_seed(1)
  rejects <- replicate(60, {
    sites$y <- drop(root %*% rnorm(200))
    fit <- fit_scpc(y ~ x + kind, sites, plane)
    naive <- restriction_statistic(fit, diag(5)[-1, ], 0)
    c(restriction_test(fit, c("x", "kind"))$p.value <= 0.05, naive > qchisq(0.95, 4))
  })
  expect_lte(mean(rejects[1, ]), 0.08)
  expect_gt(mean(rejects[2, ]), 0.3)
})

test_that("pooling restrictions leaves the tail alone, and is exact for independent errors", {
  law <- matrix(diag(9))
  for (count in c(2, 8)) {
    expect_equal(scpc_tail(law, 0.05, qt(0.95, 8), count), c(qt(0.975, 8), 0.1))
    expect_equal(scpc_tail(law, 0.05, 0.7, count)[2], 1 - pf(0.49, count, 8 * count))
  }
})

test_that("a Wald test of a coefficient that is not normal next to the root warns", {
  board <- lattice_nb(12)
  fit <- fit_sem(y ~ x, simulate_sem(board, 0.9999, seed = 2), board)
  expect_warning(restriction_test(fit, "lambda = 0.9"), class = "spatialroots_near_root")
  expect_silent(restriction_test(fit, "x = 1"))
})
