board <- lattice_nb(8)
w <- dense_weights(board)
cells <- cbind(
  simulate_sem(board, 0.95, seed = 1),
  expand.grid(east = 1:8, north = 1:8),
  zone = 1:64
)
shuffled <- withr::with_seed(1, cells[sample(64), ])

test_that("a fit maps its residuals as cells, points or polygons, each in its own place", {
  fit <- fit_sem(y ~ x, shuffled, board, id = "zone")
  expect_refusal(drawing_of(fit, "map"), "bad_coords", "coords")
  grid <- expect_plots(fit, type = "map", coords = shuffled[plane])[[1]]
  expect_map(grid, residuals(fit))
  expect_equal(calls_in(grid, "rect")[[1]][[1]], shuffled$east - 0.5)
  expect_equal(drawing_of(fit, "map", coords = cells[64:1, plane])[[1]], grid)
  points <- drawing_of(fit, "map", coords = cbind(shuffled$east^2, shuffled$north))[[1]]
  expect_map(points, residuals(fit))
  expect_equal(calls_in(points, "plotXY")[[1]][[1]]$x, shuffled$east^2)
  expect_refusal(drawing_of(fit, "map", coords = cells[1:9, plane]), "size_mismatch")

  skip_if_not_installed("sf")
  squares <- sf::st_make_grid(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 8, ymax = 8)), n = 8)
  shapes <- sf::st_sf(transform(shuffled, x = replace(x, 3, NA)), geometry = squares[shuffled$zone])
  fit <- quietly(fit_sar(y ~ x, shapes, board, id = "zone", na.action = na.exclude))
  polygons <- expect_plots(fit, type = "map")[[1]]
  expect_map(polygons, residuals(fit)[-3])
  corners <- vapply(polygons[names(polygons) %in% c("path", "polygon")], function(p) max(p[[1]]), 0)
  expect_equal(unname(corners), shuffled$east[-3])
})

test_that("the key follows the palette and the breaks", {
  zoom <- fit_zoom(y ~ x, cells, board, plane, 20)
  key_of <- function(...) {
    panel <- drawing_of(zoom, ...)[[1]]
    expect_map(panel, zoom$rho)
    map_in(panel)
  }
  expect_equal(key_of(col = c("red", "white", "blue"))$palette, c("red", "white", "blue"))
  expect_equal(key_of(palette = "Reds", breaks = 4)$palette, hcl.colors(4, "Reds"))
  expect_equal(key_of(col = "navy", breaks = 2)$palette, c("#F2F2F2", "#000080"))
  given <- key_of(palette = heat.colors, breaks = c(-1, 0.5, 0.7, 1))
  expect_equal(given[-1], list(palette = heat.colors(3), breaks = c(-1, 0.5, 0.7, 1)))
  expect_equal(range(table(key_of(breaks = "quantile")$fills)), c(8, 8))
  narrow <- drawing_of(zoom, breaks = c(0.5, 0.7, 1))[[1]]
  expect_map(narrow, replace(zoom$rho, zoom$rho < 0.5, NA))
  expect_map(drawing_of(zoom, "x_se")[[1]], zoom$local$x_se)
  for (bad in list(
    list(palette = "none"),
    list(breaks = 2:1),
    list(breaks = "jenks")
  )) {
    expect_refusal(do.call(drawing_of, c(list(zoom), bad)), "bad_argument")
  }
})

test_that("grids, variances and panels use the same map", {
  fit <- fit_unilateral(volcano[1:12, 1:9], intercept = TRUE)
  expect_map(drawing_of(fit)[[1]], fit$residuals)
  variances <- spatial_variance(board, c(0.5, 0.9), cells[plane])
  expect_map(drawing_of(variances)[[2]], rowSums(solve(dense_filter(w, 0.9))^2))
  panel <- simulate_sdpd(board, 5, seed = 1)[384:1, ]
  fit <- fit_sdpd(y ~ x, panel, board, c("unit", "time"))
  places <- as.matrix(cells[as.integer(panel$unit), plane])
  last <- drawing_of(fit, "map", coords = unname(places))[[1]]
  expect_map(last, residuals(fit)[rev(rownames(panel)[panel$time == 5])])
})

test_that("the report maps its variables before and after whitening", {
  report <- diagnose_roots(y ~ x, shuffled, board, nsim = 19, id = "zone", seed = 1)
  drawing <- expect_plots(report, type = "map", coords = shuffled[plane])
  titles <- vapply(drawing, function(panel) words_in(panel)[1], "")
  expect_equal(titles, paste0(c("y", "x", "Residuals"), rep(c("", ", whitened"), each = 3)))
  chosen <- report$fit$whitening$between
  filter <- solve(dense_filter(w, chosen$theta), dense_filter(w, chosen$rho))
  before <- cbind(cells$y, cells$x, residuals(report$fit)[rownames(cells)])
  after <- filter %*% scale(before, scale = FALSE)
  # A filter that leaves out the level also centres its result.
  shift <- colMeans(report$fit$whitened[, -2] - after)
  expect_within(report$fit$whitened[, -2], sweep(after, 2, -shift), 1e-8, relative = FALSE)
  for (j in 1:3) {
    expect_map(drawing[[j]], before[shuffled$zone, j])
    expect_map(drawing[[3 + j]], after[shuffled$zone, j] + shift[j])
  }
  expect_refusal(drawing_of(report, type = "map"), "bad_coords")
  expect_refusal(drawing_of(report, "z", "map"), "bad_argument", "terms")
})

test_that("rows at one place show their mean, beside absorbed effects", {
  twice <- rbind(cells, transform(cells, y = y + sin(zone), x = x + cos(zone)))
  twice$wave <- gl(2, 64)
  report <- quietly(diagnose_roots(
    y ~ x | wave,
    twice,
    board,
    19,
    coords = plane,
    id = "zone",
    seed = 1
  ))
  expect_map(drawing_of(report, type = "map")[[2]], ave(twice$x, twice$zone))
  means <- tapply(residuals(report$fit), twice$zone, mean)
  lags <- calls_in(drawing_of(report$fit)[[2]], "plotXY")[[1]][[1]]
  expect_equal(lags[c("x", "y")], list(x = c(means), y = c(w %*% means)), ignore_attr = TRUE)
})
