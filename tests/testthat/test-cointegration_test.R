test_that("each method holds its size and finds cointegration", {
  skip_unless_slow()
  withr::local_seed(1)
  for (nb in simulation_maps()[c("queen", "columbus")]) {
    for (method in c("wald", "lowfreq", "impulse", "twostep")) {
      w <- dense_weights(nb, standardise = method != "impulse")
      root <- if (method == "impulse") spatial_impulse(nb)$lambda[1] else 1
      x <- dense_draws(w, root, 250)
      rejections <- function(y) {
        vapply(
          seq_len(ncol(y)),
          function(i) {
            suppressWarnings(cointegration_test(
              y[, i] ~ x[, i],
              listw = nb,
              method = method,
              nsim = 19
            ))$p.value <=
              0.05
          },
          NA
        )
      }
      expect_rate(rejections(dense_draws(w, root, 250)), 0.05)
      expect_gt(mean(rejections(2 * x[, 1:30] + rnorm(30 * nrow(w)))), 0.6)
    }
  }
})

test_that("variables that are not integrated draw a warning", {
  withr::local_seed(1)
  x <- as.vector(volcano[seq(1, 57, 4), seq(1, 57, 4)])
  noise <- rnorm(225)
  for (method in c("wald", "impulse")) {
    expect_warning(
      result <- cointegration_test(x ~ noise, listw = lattice_nb(15), method = method),
      "integrated: noise",
      class = "spatialroots_not_integrated"
    )
    expect_identical(result$integrated, c(x = TRUE, noise = FALSE))
  }
  expect_refusal(cointegration_test(x ~ 1, listw = lattice_nb(15)), "bad_formula")
})

test_that("the order of integration is usually found", {
  withr::local_seed(1)
  nb <- lattice_nb(12)
  inverse <- dense_pseudo_inverse(dense_filter(dense_weights(nb), 1))
  y <- matrix(rnorm(144 * 20), 144)
  for (order in 0:2) {
    results <- apply(y, 2, integration_order, listw = nb, nsim = 99)
    expect_gte(mean(vapply(results, `[[`, 0L, "order") == order), 0.75)
    y <- inverse %*% y
  }
  capped <- integration_order(y[, 1], listw = nb, max_order = 1)
  expect_identical(capped$order, NA_integer_)
  expect_identical(tidy(capped)$differences, 0:1)
  expect_match(printed(capped), "order is unknown")
})

test_that("the two-step verdict follows the paper's rule", {
  board <- lattice_nb(20)
  x <- simulate_unit_root(board, seed = 1)$y
  errors <- list(
    cointegrated = simulate_sem(board, 0, beta = 0, seed = 2)$y,
    `near cointegration` = simulate_sem(board, 0.5, beta = 0, seed = 2)$y,
    `not cointegrated` = simulate_unit_root(board, seed = 2)$y
  )
  for (verdict in names(errors)) {
    data <- data.frame(x, y = x + errors[[verdict]])
    test <- cointegration_test(y ~ x, data, board, "twostep", nsim = 99, seed = 1)
    expect_equal(test$verdict, verdict)
    expect_equal(test$twostep$lme$p.value <= 0.05, verdict != "cointegrated")
  }
  # A rough error passes the paper's rule, but the sentence still needs the slope.
  data <- data.frame(x, y = errors$cointegrated)
  test <- suppressWarnings(cointegration_test(y ~ x, data, board, "twostep", nsim = 99, seed = 1))
  expect_equal(test$verdict, "cointegrated")
  expect_match(test$conclusion, "no evidence of cointegration")
})
