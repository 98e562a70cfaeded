test_that("differences are powers of I - W, in the shape given", {
  case <- small_case()
  delta <- dense_filter(case$w, 1)
  x <- as.matrix(case$data[c("x", "y")])
  expect_equal(spatial_diff(x, case$nb, order = 2), delta %*% delta %*% x)
  expect_equal(spatial_diff(x[, 1], case$nb, order = 0), x[, 1])
  named <- setNames(x[, 1], paste0("u", 1:49))
  expect_equal(spatial_diff(named, case$nb), setNames(drop(delta %*% named), names(named)))
  frame <- spatial_diff(case$data[49:1, ], case$nb, id = "key")
  expect_equal(frame$y, rev(drop(delta %*% x[, "y"])))
  expect_identical(frame$key, rev(case$data$key))
})

test_that("a missing value leaves the map and comes back as NA", {
  expect_message(found <- spatial_diff(c(1, 2, 4, NA), lattice_nb(c(4, 1))), "row 4")
  expect_equal(found, c(-1, -0.5, 2, NA))
  expect_refusal(spatial_diff(letters[1:4], lattice_nb(2)), "bad_response")
})

test_that("boards are spdep's", {
  skip_if_not_installed("spdep")
  for (type in c("rook", "queen")) {
    expect_equal(dense_weights(lattice_nb(5, type)), dense_weights(spdep::cell2nb(5, 5, type)))
  }
  links <- function(type) dense_weights(lattice_nb(c(3, 4), type), standardise = FALSE)
  expect_equal(links("bishop"), links("queen") - links("rook"))
  expect_identical(lattice_nb(c(3, 4))[[1]], c(2L, 4L))
  expect_equal(spdep::n.comp.nb(lattice_nb(6, "bishop"))$nc, 2)
  expect_refusal(lattice_nb(2.5), "bad_argument", "side")
})
