board <- withr::with_seed(1, {
  data <- expand.grid(east = 1:20, north = 1:20)
  data$x <- rnorm(400)
  data$z <- rnorm(400)
  data$slope <- 0.5 + data$north / 10
  transform(data, y = slope * x + 0.5 * z + sin(east / 3) * cos(north / 4) + rnorm(400) / 2)
})

test_that("a slope that varies holds, and its local slopes follow the truth, on every route", {
  board$state <- paste(ceiling(board$east / 4), ceiling(board$north / 4))
  board$instrument <- board$x + board$z / 3
  twice <- rbind(board, transform(board, y = y + rev(z) / 2))
  fits <- quietly(list(
    fit_robust(y ~ x + z, board, coords = plane),
    fit_robust(y ~ x + z, board, lattice_nb(20)),
    fit_robust(y ~ x + z, board, coords = plane, longlat = TRUE),
    fit_robust(y ~ x + z | state, board, coords = plane, cluster = ~state),
    fit_robust(y ~ x + z, twice, coords = plane),
    fit_robust(y ~ z | x ~ instrument, board, coords = plane)
  ))
  for (fit in fits) {
    expect_identical(fit$varies[c("x", "z")], c(x = TRUE, z = FALSE))
    expect_lt(fit$p.values[["x"]], 0.05)
    expect_gt(cor(fit$local_slopes[fit$region[1:400], "x"], board$slope), 0.9)
    expect_match(printed(fit), "For x the slope holds; its size varies.*weighted average")
  }
})

test_that("the estimate is the average of the local slopes, by the places' shares in it", {
  fit <- fit_robust(y ~ x + z, board, coords = plane)
  shares <- attr(influence(fit, "x"), "map")$shares
  expect_within(sum(shares * fit$local_slopes[fit$region, "x"]), coef(fit)[["x"]], 1e-8)
})

test_that("the summary gives the range, and the plot maps the local slopes", {
  report <- diagnose_roots(y ~ x + z, board, lattice_nb(20), coords = plane, nsim = 99, seed = 1)
  local <- report$fit$local_slopes[report$fit$region, "x"]
  ends <- paste(vapply(range(local), format, "", digits = 3), collapse = " +")
  expect_match(printed(report), "size varies")
  expect_no_match(printed(report), "spurious")
  for (result in list(report, report$fit)) {
    expect_match(printed(summary(result)), paste("x +", ends, sep = ""))
    drawing <- drawing_of(result, type = "slopes")
    expect_map(drawing[[length(drawing)]], local)
  }
  drawing <- drawing_of(report$fit, type = "slopes", terms = "z")
  expect_true("z: no clear variation" %in% words_in(drawing[[1]]))
  expect_refusal(drawing_of(report$fit, type = "slopes", terms = "other"), "bad_argument", "terms")
})

test_that("a constant slope is seldom said to vary, whatever the weights and the variances", {
  withr::local_seed(1)
  map <- list(xy = random_places(120), longlat = FALSE)
  said <- sapply(1:100, function(seed) {
    data <- data.frame(x = walk_on(map, seed) + rnorm(120) / 2, w = exp(1.5 * rnorm(120)))
    data$y <- data$x + walk_on(map, seed + 100) + rnorm(120) * exp(2 * map$xy[, 1]) / 4
    varies <- function(...) fit_robust(y ~ x, data, coords = map$xy, ...)$varies[["x"]]
    c(varies(), varies(weights = data$w))
  })
  expect_lte(max(rowMeans(said)), 0.1)
})

test_that("a study finds a slope that varies, and its interval holds the mean slope", {
  study <- study_slopes(
    coords = random_places(200),
    fields = c("varying", "varying_noise"),
    methods = "robust",
    slope = 1,
    nsim = 100,
    seed = 1
  )
  expect_gte(min(study$power), 0.9)
  expect_lte(max(study$false_findings), 0.05 + 3 * sqrt(0.05 * 0.95 / 100))
})

test_that("slopes that nobody doubts are established on real data", {
  skip_if_not_installed("sp")
  house <- load_data("house", "spData")
  fit <- quietly(fit_robust(log(price) ~ log(TLA) + age + log(lotsize), house$house, house$LO_nb))
  expect_identical(sign(unname(confint(fit)[-1, ])), cbind(c(1, -1, 1), c(1, -1, 1)))
  meuse <- load_data("meuse", "sp")$meuse
  expect_lt(confint(fit_robust(log(zinc) ~ elev, meuse, coords = c("x", "y")))["elev", 2], 0)
})

test_that("mobility falls with single mothers, and many of its other slopes are established", {
  zones <- chetty_data()
  ends <- sapply(mobility_covariates, function(term) {
    model <- reformulate(term, "am")
    confint(quietly(fit_robust(model, zones, coords = c("lon", "lat"), longlat = TRUE)), term)
  })
  expect_lt(ends[2, "fracsm"], 0)
  # Mueller and Watson's method establishes 14.
  expect_gte(sum(ends[1, ] * ends[2, ] > 0), 12)
})
