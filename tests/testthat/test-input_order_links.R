places <- withr::with_seed(1, data.frame(lon = runif(150), lat = runif(150), x = rnorm(150)))
places$y <- withr::with_seed(2, rnorm(150))
apart <- unname(as.matrix(dist(places[1:2])))
nearest <- function(distances, k) {
  ranks <- t(apply(distances, 1, rank, ties.method = "first"))
  (ranks > 1 & ranks <= k + 1) + 0
}
warns <- function(data, weights) {
  found <- tryCatch(suppressMessages(fit_sar(y ~ x, data, weights)), warning = identity)
  inherits(found, "spatialroots_row_order")
}
renumbered <- function(rows) data.frame(places[rows, ], row.names = NULL)

test_that("a sorting is seen in any geographic weights, whatever made them", {
  maps <- list(
    nearest = nearest(apart, 5),
    band = (apart > 0 & apart < 0.16) + 0,
    wide = (apart > 0 & apart < 0.3) + 0,
    inverse = replace(1 / apart, apart == 0, 0),
    kernel = exp(-20 * apart) - diag(150)
  )
  orders <- list(order(places$x), 150:1, order(as.character(1:150)), c(1:40, 150:41))
  for (name in names(maps)) {
    expect_false(warns(places, maps[[name]]), label = name)
    for (rows in orders) {
      expect_true(warns(renumbered(rows), maps[[name]]), label = name)
    }
  }
})

test_that("weights that are not geographic raise no alarm", {
  withr::local_seed(3)
  size <- rlnorm(150, 0, 1.5)
  data <- transform(places, income = rnorm(150), schooling = rnorm(150), bloc = gl(10, 1, 150))
  trade <- outer(size, size) * rlnorm(150^2) * (1 - diag(150))
  maps <- list(
    trade = trade,
    gravity = trade / (apart + 0.05),
    partners = nearest(replace(-trade, apart == 0, -Inf), 4),
    random = nearest(matrix(runif(150^2), 150) * (apart > 0), 4),
    blocs = outer(data$bloc, data$bloc, `==`) - diag(150),
    hidden = nearest(as.matrix(dist(rnorm(150))), 6),
    economic = nearest(as.matrix(dist(data[c("income", "schooling")])), 5)
  )
  for (name in names(maps)) {
    expect_false(warns(data, maps[[name]]), label = name)
  }
})

test_that("real maps raise none in their own order, and one in another", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  counties[c("x", "y")] <- places[1:100, c("x", "y")]
  weights <- unname(spdep::nb2mat(spdep::poly2nb(counties)))
  expect_false(warns(counties, weights))
  sorted <- counties[order(counties$NAME), ]
  rownames(sorted) <- NULL
  expect_true(warns(sorted, weights))
})
