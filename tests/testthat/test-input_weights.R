case <- small_case()
statistics <- function(listw, data = case$data, ...) {
  unname(twostep_test(y ~ x, data, listw, ...)[c("lme", "dlme")])
}
clean <- statistics(case$nb)

test_that("every form of the same weights gives the same result", {
  skip_if_not_installed("spdep")
  binary <- case$w > 0
  silent <- list(
    spdep::nb2listw(case$nb),
    case$w,
    Matrix::Matrix(case$w, sparse = TRUE),
    Matrix::Matrix(case$w, sparse = FALSE),
    spdep::mat2listw(case$w, style = "W"),
    as.data.frame(case$w),
    lapply(case$nb, rev),
    lapply(case$nb, as.double)
  )
  for (listw in silent) {
    expect_equal(expect_silent(statistics(listw)), clean)
  }
  rescaled <- c(
    lapply(c("B", "C", "U", "S", "minmax"), function(style) {
      spdep::nb2listw(case$nb, style = style)
    }),
    list(binary, 1L * binary, Matrix::Matrix(binary, sparse = TRUE), methods::as(binary, "nMatrix"))
  )
  for (listw in rescaled) {
    expect_message(found <- statistics(listw), class = "spatialroots_standardised")
    expect_equal(found, clean)
  }
})

test_that("the numbers decide, not the style label", {
  skip_if_not_installed("spdep")
  general <- spdep::nb2listw(case$nb, glist = lapply(case$nb, sqrt), style = "B")
  general$style <- "W"
  dense <- spdep::listw2mat(general)
  expect_equal(quietly(statistics(general)), statistics(unname(dense / rowSums(dense))))
})

test_that("sf polygons need no weights", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  cells <- sf::st_make_grid(
    sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 7, ymax = 7))),
    n = 7
  )
  polygons <- sf::st_sf(case$data, geometry = cells)
  expect_message(found <- twostep_test(y ~ x, polygons), "queen", class = "spatialroots_contiguity")
  expect_equal(found$lme, clean[[1]])
  expect_equal(statistics(sf::st_touches(polygons)), clean)
  expect_refusal(twostep_test(y ~ x, case$data), "no_weights", "listw")
  for (shapes in list(polygons, cells)) {
    expect_message(found <- statistics(shapes), "For `listw`", class = "spatialroots_contiguity")
    expect_equal(found, clean)
  }
  expect_equal(
    quietly(confint(fit_robust(y ~ x, polygons, polygons))),
    quietly(confint(fit_robust(y ~ x, polygons)))
  )
  expect_refusal(statistics(sf::st_centroid(cells)), "no_weights", "other shapes than polygons")
})

test_that("islands stay in, named, unless zero.policy is FALSE", {
  w <- case$w
  w[5, ] <- w[, 5] <- 0
  w <- w / pmax(rowSums(w), 1e-9)
  rownames(w) <- paste0("unit", seq_len(case$n))
  expect_message(
    found <- twostep_test(y ~ x, case$data, w),
    "unit5",
    class = "spatialroots_islands"
  )
  expect_equal(
    found[c("n", "islands", "unit_eigenvalues")],
    list(n = 49, islands = "unit5", unit_eigenvalues = 1)
  )
  expect_refusal(statistics(w, zero.policy = FALSE), "islands", "unit5")
})

test_that("bad weights are refused by their cause", {
  with_entry <- function(value, at = cbind(2, 3)) replace(case$w, at, value)
  with_neighbours <- function(value) replace(case$nb, 2, list(value))
  faults <- list(
    negative = with_entry(-1),
    `non-finite` = with_entry(Inf),
    `non-finite` = with_entry(NA),
    diagonal = with_entry(1, cbind(2, 2)),
    diagonal = with_neighbours(1:3),
    square = case$w[, -1],
    `out of range` = with_neighbours(50L),
    `out of range` = with_neighbours(c(0L, 3L)),
    `out of range` = with_neighbours(-1L),
    `out of range` = with_neighbours(NA_integer_),
    `out of range` = with_neighbours(1.5),
    twice = with_neighbours(c(1L, 1L)),
    `neighbour numbers` = with_neighbours("3"),
    `links none` = 0 * case$w,
    `must be` = "queen",
    `one numeric weight` = structure(
      list(neighbours = case$nb, weights = list(1)),
      class = "listw"
    ),
    `order of its rows` = structure(case$w, dimnames = list(1:49, 49:1))
  )
  for (i in seq_along(faults)) {
    expect_refusal(statistics(faults[[i]]), "bad_weights", names(faults)[i])
  }
  expect_refusal(statistics(lattice_nb(6)), "size_mismatch", "36 units.*49 rows")
})
