dense_variances <- function(w, rho) rowSums(solve(dense_filter(w, rho))^2)

test_that("the variances are the diagonal of the dense covariance", {
  rho <- c(-0.5, 0, 0.9, 0.9999)
  for (nb in list(reference_case("columbus")$nb, closed_classes_nb(), lattice_nb(5, "bishop"))) {
    dense <- vapply(rho, dense_variances, numeric(length(nb)), w = dense_weights(nb))
    expect_within(spatial_variance(nb, rho)$variance, dense, 1e-9)
  }
  w <- dense_weights(lattice_nb(7))
  w[attr(simulate_unit_root(lattice_nb(7), "unconnected", seed = 1), "unconnected"), ] <- 0
  found <- spatial_variance(lattice_nb(7), 1, unconnected = TRUE)
  expect_within(found$variance, dense_variances(w, 1), 1e-10)
  expect_refusal(spatial_variance(lattice_nb(7), 1), "inadmissible")
})

test_that("the middle of a line has the variance of the survey's equation 113", {
  found <- spatial_variance(dense_weights(lattice_nb(c(201, 1)), FALSE), 0.45)
  root <- min(Re(polyroot(c(1, -1 / 0.45, 1))))
  expect_within(
    found$variance[101],
    (1 + root^2) / (0.45^2 * (1 - root^2) * (1 / root - root)^2),
    1e-9
  )
})

test_that("the variances print and plot, with or without locations", {
  found <- spatial_variance(lattice_nb(6), coords = expand.grid(1:6, 1:6))
  expect_match(printed(found), "rho min median max 0.50 .*plot")
  expect_match(printed(head(found)), "rho unit variance")
  expect_equal(dim(tidy(found)), c(108, 3))
  expect_plots(found)
  expect_plots(spatial_variance(lattice_nb(6)))
  expect_refusal(spatial_variance(lattice_nb(6), coords = expand.grid(1:5, 1:5)), "size_mismatch")
})
