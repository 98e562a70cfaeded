board <- lattice_nb(5, "queen")
w <- dense_weights(board)
panel <- simulate_sdpd(board, 12, time_effect_sd = 0.3, seed = 1)
keys <- c("unit", "time")
fit_to <- function(data, ..., listw = board) fit_sdpd(y ~ x, data, listw, keys, ...)

cigar_map <- function() {
  pairs <- outside_data("cigar-neighbours.csv")
  states <- sort(unique(pairs$state))
  structure(
    unname(split(match(pairs$neighbour, states), pairs$state)),
    class = "nb",
    region.id = states
  )
}

cigar_fit <- function(convert = identity, ...) {
  fit_sdpd(
    log(sales) ~ log(price / cpi) + log(ndi / cpi),
    convert(load_data("Cigar", "plm")$Cigar),
    cigar_map(),
    ...
  )
}

# The correction of Yu, de Jong and Lee. `y` and each of `x` have a column for each period.
dense_corrected <- function(theta, y, x, w, expected = FALSE) {
  n <- nrow(y)
  periods <- ncol(y) - 1
  within <- function(values) c(values - rowMeans(values))
  trace <- function(m) sum(diag(m))
  past <- y[, -ncol(y)]
  z <- sapply(c(list(w %*% y[, -1], past, w %*% past), lapply(x, function(m) m[, -1])), within)
  v <- mean((within(y[, -1]) - z %*% theta)^2)
  inverse <- solve(dense_filter(w, theta[1]))
  g <- w %*% inverse
  total <- solve(diag(n) - inverse %*% (theta[2] * diag(n) + theta[3] * w)) %*% inverse
  if (expected) {
    z[, 1] <- g %*% matrix(z[, -1] %*% theta[-1], n)
  }
  first <- periods * (seq_along(theta) == 1)
  edge <- first * trace(g) / v
  information <- rbind(
    cbind(crossprod(z) / v + diag(first * (trace(g %*% g) + expected * sum(g^2))), edge),
    c(edge, n * periods / (2 * v^2))
  )
  bias <- c(
    trace(g %*% (theta[2] * total + theta[3] * w %*% total) + g),
    trace(total),
    trace(w %*% total),
    numeric(length(x)),
    n / (2 * v)
  )
  unname(theta + solve(information, bias)[seq_along(theta)])
}

test_that("the Cigar estimates are those of dense code", {
  plain <- cigar_fit(index = c("state", "year"), bias_correct = FALSE)
  expect_within(coef(plain), c(0.302486, 0.869812, -0.276683, -0.114822, -0.020792), 1e-5, FALSE)
  corrected <- cigar_fit(function(data) plm::pdata.frame(data, c("state", "year")))
  expect_equal(corrected$uncorrected, coef(plain))
})

test_that("the Cigar correction differs from SDPDmod's only by the information matrix", {
  cigar <- load_data("Cigar", "plm")$Cigar
  wide <- function(values) tapply(log(values), cigar[c("state", "year")], identity)
  correct <- function(theta, ...) {
    x <- lapply(cigar[c("price", "ndi")] / cigar$cpi, wide)
    dense_corrected(theta, wide(cigar$sales), x, dense_weights(cigar_map()), ...)
  }
  fit <- cigar_fit(index = c("state", "year"), correction = "asymptotic")
  expect_within(coef(fit), correct(fit$uncorrected), 1e-7)
  # SDPDmod 0.0.6, before and after its correction.
  before <- c(0.305592, 0.869733, -0.279664, -0.114708, -0.020648)
  after <- c(0.310875, 0.928797, -0.303063, -0.086432, -0.021727)
  expect_within(correct(before, expected = TRUE), after, 2e-6, FALSE)
})

test_that("the asymptotic correction is that of Yu, de Jong and Lee, in dense code", {
  fit <- fit_to(panel, correction = "asymptotic")
  theta <- fit$uncorrected
  dense <- dense_corrected(theta, matrix(panel$y, 25), list(matrix(panel$x, 25)), w)
  expect_within(coef(fit) - theta, dense - theta, 1e-7)
})

test_that("the transformed likelihood is that of the model times I - W", {
  for (nb in list(board, lattice_nb(5, "bishop"))) {
    w <- dense_weights(nb)
    parts <- svd(dense_filter(w, 1))
    whiten <- t(parts$u[, parts$d > 1e-9]) / parts$d[parts$d > 1e-9]
    transform <- function(values) c(whiten %*% dense_filter(w, 1) %*% (values - rowMeans(values)))
    y <- matrix(panel$y, 25)
    z <- cbind(transform(y[, -13]), transform(w %*% y[, -13]), transform(matrix(panel$x, 25)[, -1]))
    regression <- function(rho) lm.fit(z, transform(dense_filter(w, rho) %*% y[, -1]))
    values <- sort(Re(eigen(w)$values))[seq_len(nrow(whiten))]
    likelihood <- function(rho) {
      sum(log(1 - rho * values)) - nrow(whiten) / 2 * log(sum(regression(rho)$residuals^2))
    }
    rho <- optimize(likelihood, c(-0.9, 0.9), maximum = TRUE, tol = 1e-10)$maximum
    fit <- fit_to(panel, transform = "difference", bias_correct = FALSE, listw = nb)
    expect_within(coef(fit), c(rho, regression(rho)$coefficients), 1e-6, FALSE)
  }
  expect_equal(
    coef(fit_to(panel, effects = "twoways")),
    coef(fit_to(panel, transform = "difference"))
  )
})

test_that("the small-map and sparse corrections agree", {
  for (effects in c("individual", "twoways")) {
    small <- fit_to(panel, effects = effects, correction = "asymptotic")
    sparse <- withr::with_options(
      list(spatialroots.small_limit = 0),
      fit_to(panel, effects = effects, correction = "asymptotic")
    )
    expect_within(c(coef(sparse), errors_of(sparse)), c(coef(small), errors_of(small)), 1e-5)
  }
})

test_that("the asymptotic correction removes most of the bias, and its intervals cover", {
  for (effects in c("individual", "twoways")) {
    study <- study_panel(lattice_nb(7), effects = effects, seed = 1, correction = "asymptotic")
    lag <- split(study[study$term == "time_lag", ], ~bias_correct)
    expect_true(all(abs(lag$`TRUE`$bias) < 0.25 * abs(lag$`FALSE`$bias)))
    expect_within(study$coverage[study$bias_correct], rep(0.95, 8), 3.5 * 0.0069, FALSE)
  }
})

test_that("the root tests hold their size and have power", {
  skip_unless_slow()
  study <- study_panel_test(
    board,
    periods = 20,
    space_time_lag = c(-0.1, 0.2),
    nsim = 400,
    seed = 1
  )
  expect_gt(study$rejection[1], 0.8)
  expect_within(study$rejection[2], 0.05, 3.5 * 0.0109, FALSE)
  study <- study_panel_test(board, 20, 0.3, 1, -0.3, "time", nsim = 400, seed = 1)
  expect_within(study$rejection, 0.05, 3.5 * 0.0109, FALSE)
})

test_that("the test names the regime, and warns on a short explosive panel", {
  test <- function(lag, periods = 20) {
    panel_root_test(
      y ~ x,
      simulate_sdpd(board, periods, 0.4, 0.4, lag, seed = 1),
      board,
      keys,
      nsim = 99,
      seed = 1
    )
  }
  expect_identical(test(0, 50)$regime, "stable")
  expect_warning(explosive <- test(0.3), class = "spatialroots_unreliable")
  expect_identical(explosive$regime, "explosive")
  from_fit <- panel_root_test(fit_to(panel), hypothesis = "time", nsim = 99, seed = 1)
  expect_identical(from_fit$regime, "no unit root in time")
  expect_plots(from_fit)
})

test_that("effects follow their formulas", {
  fit <- fit_to(panel)
  effects_at <- function(theta) {
    spreads <- list(
      solve(dense_filter(w, theta[1])),
      solve((1 - theta[2]) * diag(25) - (theta[1] + theta[3]) * w)
    )
    theta[4] *
      unlist(lapply(spreads, function(s) {
        c(mean(diag(s)), mean(rowSums(s) - diag(s)), mean(rowSums(s)))
      }))
  }
  gradient <- apply(1e-6 * diag(4), 2, function(step) {
    (effects_at(coef(fit) + step) - effects_at(coef(fit) - step)) / 2e-6
  })
  expect_within(
    spatial_effects(fit)[c("estimate", "std.error")],
    c(effects_at(coef(fit)), sqrt(diag(gradient %*% vcov(fit) %*% t(gradient)))),
    1e-6
  )
  expect_message(
    short <- spatial_effects(fit_to(simulate_sdpd(board, 20, 0.4, 0.4, 0.3, seed = 1))),
    class = "spatialroots_no_long_run"
  )
  expect_identical(unique(short$horizon), "short run")
})

test_that("row order and the form of time change nothing", {
  clean <- fit_to(panel)
  shuffled <- panel[withr::with_seed(1, sample(nrow(panel))), ]
  years <- 1995 + shuffled$time
  months <- seq(as.Date("2020-01-01"), by = "month", length.out = 13)[shuffled$time + 1]
  for (time in list(
    years,
    5 * years,
    factor(years),
    as.character(years),
    as.Date(paste0(years, "-06-30")),
    months,
    factor(months)
  )) {
    shuffled$time <- time
    fit <- fit_to(shuffled)
    expect_identical(coef(fit), coef(clean))
  }
  expect_identical(residuals(fit)[names(residuals(clean))], residuals(clean))
  expect_message(by_position <- fit_to(panel, listw = w), class = "spatialroots_unit_order")
  expect_equal(coef(by_position), coef(clean))
  expect_identical(is.na(coef(fit_sdpd(y ~ x + as.double(unit), panel, board, keys)))[[5]], TRUE)
  expect_plots(fit)
})

test_that("broken panels are refused with the units named", {
  expect_refusal(fit_to(panel[-32, ]), "unbalanced_panel", "unit 7 \\(1\\)")
  expect_refusal(fit_to(panel[c(1:325, 32), ]), "duplicate_rows", "unit 7 \\(1\\)")
  expect_refusal(fit_to(panel[panel$time != 5, ]), "time_gap", "between 4 and 6")
  expect_refusal(fit_to(transform(panel, x = replace(x, 32, NA))), "unbalanced_panel", "unit 7")
  expect_refusal(fit_to(panel[panel$unit != "3", ]), "size_mismatch", "belong to 3")
  expect_refusal(fit_sdpd(y ~ lag(x), panel, board, keys), "bad_formula", "lag")
  expect_refusal(fit_sdpd(y ~ x, panel, board, c("unit", "year")), "bad_argument", "index")
})
