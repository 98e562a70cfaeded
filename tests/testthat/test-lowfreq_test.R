# The waves and their covariances, densely.
dense_waves <- function(w, x, q) {
  pseudo <- dense_pseudo_inverse(dense_filter(w, 1))
  parts <- svd(dense_filter(w, 1))
  m <- qr.resid(qr(cbind(parts$v[, parts$d < 1e-9], x)), pseudo)
  waves <- svd(m, nu = q, nv = 0)$u
  covariance <- function(inverse) tcrossprod(crossprod(waves, inverse))
  list(waves = waves, null = covariance(pseudo), at = function(rho) {
    covariance(solve(dense_filter(w, rho)))
  })
}

ratio_statistic <- function(z, null, alternative) {
  colSums(z * solve(null, z)) / colSums(z * solve(alternative, z))
}

test_that("the statistic, its size and its power are those of dense code", {
  withr::local_seed(1)
  pieces <- small_components(25)
  pieces <- structure(c(unclass(pieces), list(0L)), class = "nb")
  for (nb in list(reference_case("boston")$nb, closed_classes_nb(), pieces)) {
    w <- dense_weights(nb)
    x <- rnorm(nrow(w))
    y <- 100 * x + dense_draws(w, 0.9, 1)[, 1]
    result <- quietly(lowfreq_test(y ~ x, listw = nb))
    disputed <- if (result$projected > 0) {
      parts <- svd(dense_filter(w, 1))
      dense_pseudo_inverse(dense_filter(w, 1)) %*% parts$v[, parts$d < 1e-9]
    }
    dense <- dense_waves(w, cbind(1, x, disputed), result$parameter)
    alternative <- dense$at(result$best_against)
    statistic <- function(z) ratio_statistic(z, dense$null, alternative)
    expect_within(result$statistic, statistic(crossprod(dense$waves, y)), 1e-5)
    draws <- function(covariance) {
      statistic(crossprod(
        chol(covariance),
        matrix(rnorm(4e4 * result$parameter), result$parameter)
      ))
    }
    expect_within(
      mean(draws(alternative) > result$critical[["5%"]]),
      result$power,
      0.02,
      FALSE
    )
    # Both meanings of rho = 1, with and without noise; 0.0013 is the simulation error.
    for (root in list(dense$null, dense$at(1 - 1e-7))) {
      expect_lte(mean(draws(root) > result$critical[["5%"]]), 0.05 + 3.5 * 0.0013)
      expect_lte(mean(draws(root + diag(result$parameter)) > result$critical[["5%"]]), 0.075)
    }
  }
})

test_that("the size is at most 0.075 with measurement noise", {
  skip_unless_slow()
  withr::local_seed(1)
  for (nb in simulation_maps()) {
    w <- dense_weights(nb)
    result <- lowfreq_test(rnorm(nrow(w)), listw = nb)
    dense <- dense_waves(w, rep(1, nrow(w)), result$parameter)
    rate <- function(inverse, noise) {
      z <- crossprod(dense$waves, inverse) %*% matrix(rnorm(2e4 * nrow(w)), nrow(w))
      mean(
        ratio_statistic(
          z + rnorm(length(z), sd = noise),
          dense$null,
          dense$at(result$best_against)
        ) >
          result$critical[["5%"]]
      )
    }
    expect_lte(rate(dense_pseudo_inverse(dense_filter(w, 1)), 1), 0.075)
  }
})

test_that("the power is 0.9 or more at rho = 0.9 on a 20 x 20 rook board", {
  skip_unless_slow()
  withr::local_seed(1)
  nb <- lattice_nb(20)
  p_values <- apply(dense_draws(dense_weights(nb), 0.9, 600), 2, function(y) {
    lowfreq_test(y, listw = nb)$p.value
  })
  expect_gte(mean(p_values <= 0.05), 0.9)
})

test_that("the test keeps its power on a nearest-neighbour graph with several closed classes", {
  study <- study_root_tests(closed_classes_nb(), c(0.5, 1), tests = "lowfreq", seed = 1)
  expect_gt(study$rejection[1], 0.8)
  expect_within(study$rejection[2], 0.05, 3.5 * 0.0049, relative = FALSE)
})

test_that("relabelling a board, rescaling and threads change nothing", {
  withr::local_seed(1)
  w <- dense_weights(lattice_nb(12, "queen"))
  y <- dense_draws(w, 1, 1)[, 1]
  order <- sample(144)
  result <- lowfreq_test(y, listw = w, threads = 1)
  expect_identical(lowfreq_test(y, listw = w, threads = 2), result)
  expect_within(lowfreq_test(1e8 * y[order], listw = w[order, order])$p.value, result$p.value, 1e-5)
  expect_plots(result)
})

test_that("the report says when noise sets the two tests apart", {
  withr::local_seed(1)
  noisy <- as.vector(volcano[seq(1, 61, 3), seq(1, 61, 3)]) + rnorm(441, sd = 10)
  expect_match(
    printed(summary(diagnose_roots(noisy, listw = lattice_nb(21)))),
    "low-frequency.*disagree.*measurement noise"
  )
})

test_that("a map of identical components has no longest waves", {
  copies <- Matrix::bdiag(rep(list(dense_weights(lattice_nb(c(4, 1)))), 30))
  expect_refusal(lowfreq_test(sin((1:120)^2), listw = copies), "degenerate_weights")
  expect_match(printed(diagnose_roots(sin((1:120)^2), listw = copies)), "No low-frequency test")
})
