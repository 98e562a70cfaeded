board <- lattice_nb(7)
zones <- cbind(
  simulate_sar(board, seed = 1),
  expand.grid(east = 1:7, north = (1:7)^1.1),
  zone = 1:49
)
shuffled <- withr::with_seed(1, zones[sample(49), ])
shuffled$x[5] <- NA
fits_on <- function(data) {
  quietly(list(
    fit_sar(y ~ x, data, board, id = "zone"),
    fit_sem(y ~ x, data, board, id = "zone", na.action = na.exclude),
    fit_sarar(y ~ x, data, board, "gs2sls", id = "zone"),
    fit_sadl(y ~ x, data, board, method = "qmle", id = "zone"),
    fit_varying(y ~ x, data, board, plane, "linear", id = "zone", na.action = na.exclude),
    fit_robust(y ~ x, data, board, plane, id = "zone"),
    fit_scpc(y ~ x, data, plane)
  ))
}

test_that("augment() keeps the user's rows, and predict() and sigma() agree with it", {
  for (fit in fits_on(shuffled)) {
    used <- augment(fit)
    expect_equal(used[c("y", "x")], shuffled[-5, c("y", "x")])
    expect_equal(used$.fitted + used$.resid, used$y)
    expect_equal(used$.fitted, c(na.omit(predict(fit, type = "response"))), ignore_attr = TRUE)
    whole <- augment(fit, shuffled)
    expect_equal(whole[names(shuffled)], shuffled)
    expect_equal(whole$.resid, append(used$.resid, NA, 4))
    expect_equal(augment(fit, zones)[rownames(whole), ".resid"], whole$.resid)
    expect_equal(sigma(fit), glance(fit)$sigma)
    expect_refusal(augment(fit, transform(shuffled, y = rev(y))), "row_order")
    expect_refusal(predict(fit, type = "terms"), "bad_argument", "type")
  }
  expect_equal(sigma(fit), sigma(lm(y ~ x, shuffled)))
  expect_equal(augment(fit, newdata = zones)$.fitted, unname(predict(lm(y ~ x, shuffled), zones)))
  expect_refusal(augment(fit, zones[1:9, ]), "size_mismatch")
})

test_that("sf data come back as sf, each row with its own geometry", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(shuffled, coords = plane, remove = FALSE)
  others <- quietly(list(
    fit_zoom(y ~ x, points, board, id = "zone", size = 25),
    diagnose_roots(y ~ x, points, board, 19, id = "zone", seed = 1)
  ))
  for (fit in c(fits_on(points), others)) {
    expect_equal(sf::st_geometry(augment(fit)), sf::st_geometry(points)[-5])
    expect_s3_class(augment(fit, points), "sf")
  }
  expect_equal(augment(others[[1]])$.x, others[[1]]$local$x)
  part <- quietly(fit_sem(y ~ x, points, board, id = "zone", subset = east > 1))
  kept <- points$east > 1 & !is.na(points$x)
  expect_equal(sf::st_geometry(augment(part)), sf::st_geometry(points)[kept])
  expect_equal(!is.na(augment(part, points)$.resid), kept)
})

test_that("panels and grids are augmented too", {
  panel <- simulate_sdpd(board, 4, seed = 1)[245:1, ]
  whole <- augment(fit_sdpd(y ~ x, panel, board, c("unit", "time")), panel)
  expect_equal(whole$.fitted + whole$.resid, replace(panel$y, panel$time == 0, NA))
  cells <- na.omit(augment(fit_unilateral(volcano)))
  expect_equal(cells$.fitted + cells$.resid, volcano[cbind(cells$row, cells$column)])
})

test_that("the model matrix has the columns of the coefficients, beside absorbed effects", {
  fit <- fit_robust(y ~ x + I(x^2) | factor(east), zones, board)
  expect_equal(model.matrix(fit), model.matrix(~ x + I(x^2), zones)[, -1], ignore_attr = "assign")
})

test_that("glance() gives one row for every test and model, saved ones too", {
  saved <- readRDS(test_path("fixtures", "saved-0.1.0.rds"))$results
  results <- list(
    diagnose_roots(y ~ x, zones, board, 19, seed = 1),
    twostep_test(y ~ x, zones, board, lag = TRUE),
    integration_order(y ~ 1, zones, board, nsim = 19, seed = 1),
    spurious_check(y ~ x, zones, board),
    root_decompose(y ~ x, zones, board),
    placebo_test(y ~ x, zones, board, nsim = 19, seed = 1),
    stability_test(y ~ x, zones, board, plane),
    fit_zoom(y ~ x, zones, board, plane)
  )
  for (result in c(results, saved[names(saved) != "study"])) {
    row <- glance(result)
    expect_equal(
      c(nrow(row), row$nobs),
      c(1, if (is.null(result$residuals)) result$n else nobs(result))
    )
  }
  expect_equal(glance(saved$wald)[1:2], tidy(saved$wald)[2:3])
  expect_equal(glance(results[[1]])$holds, as.integer(tidy(results[[1]]$fit)$p.value[2] <= 0.05))
  expect_equal(glance(saved$zoom)$median_rho, median(coef(saved$zoom)))
  expect_named(augment(saved$zoom), ".rho")
})
