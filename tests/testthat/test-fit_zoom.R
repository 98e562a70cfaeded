test_that("each row of the local estimates is the dense fit of its window", {
  case <- reference_case("columbus")
  zoom <- fit_zoom(case$formula, case$data, case$nb, c("X", "Y"), size = 20, links = "inside")
  terms <- c("rho", "(Intercept)", "INC", "HOVAL", "sigma2")
  expect_named(zoom$local, c(terms, paste0(terms, "_se")))
  expect_equal(zoom$local$rho, unname(zoom$rho))
  distances <- as.matrix(dist(case$data[c("X", "Y")]))
  for (unit in c(1, 17, 49)) {
    window <- order(distances[unit, ])[1:20]
    w <- dense_weights(case$nb, FALSE)[window, window]
    w <- w / pmax(rowSums(w), 1)
    x <- model.matrix(case$formula, case$data[window, ])
    fit <- dense_ml(case$data$CRIME[window], x, w, "lag")
    g <- w %*% solve(dense_filter(w, fit$rho))
    information <- crossprod(cbind(g %*% x %*% fit$beta, x, 0)) / fit$variance
    information[1, 1] <- information[1, 1] + sum(g * t(g)) + sum(g^2)
    information[1, 5] <- information[5, 1] <- sum(diag(g)) / fit$variance
    information[5, 5] <- 10 / fit$variance^2
    expect_within(zoom$local[unit, ], c(unlist(fit), sqrt(diag(solve(information)))), 1e-5)
  }
  expect_plots(zoom, "INC_se")
  expect_refusal(plot(zoom, "AREA"), "bad_argument", "term")
  zoom$local <- NULL
  expect_refusal(plot(zoom, "INC"), "bad_argument", "again")
})

test_that("local estimates keep their rows and names with missing, aliased and clashing terms", {
  case <- reference_case("columbus")
  data <- transform(case$data, rho = INC, twice = 2 * INC, CRIME = replace(CRIME, 3, NA))
  zoom <- quietly(
    fit_zoom(CRIME ~ rho + twice, data, case$nb, c("X", "Y"), na.action = na.exclude)
  )
  expect_equal(rownames(zoom$local), rownames(data))
  expect_equal(zoom$local$rho, unname(zoom$rho))
  expect_equal(which(is.na(zoom$local$rho.1_se)), 3)
  expect_true(all(is.na(zoom$local[c("twice", "twice_se")])))
  expect_plots(zoom, "sigma2")
})

test_that("with its links to the outside, a window maximises the stated likelihood", {
  case <- reference_case("columbus")
  zoom <- fit_zoom(case$formula, case$data, case$nb, c("X", "Y"), size = 20)
  w <- dense_weights(case$nb)
  window <- order(as.matrix(dist(case$data[c("X", "Y")]))[17, ])[1:20]
  block <- w[window, window]
  x <- qr(model.matrix(case$formula, case$data[window, ]))
  trips <- sum(diag(w %*% w)[window]) / sum(diag(block %*% block))
  y <- case$data$CRIME
  height <- function(rho) {
    trips *
      log(det(diag(20) - rho * block)) -
      log(det(diag(3) - rho * t(qr.Q(x)) %*% block %*% qr.Q(x))) -
      17 / 2 * log(sum(qr.resid(x, (y - rho * w %*% y)[window])^2))
  }
  rho <- optimize(height, c(-0.9, 0.99), maximum = TRUE, tol = 1e-10)$maximum
  bend <- (2 * height(rho) - height(rho - 1e-4) - height(rho + 1e-4)) / 1e-8
  expect_within(zoom$local[17, c("rho", "rho_se")], c(rho, 1 / sqrt(bend)), 1e-4)
})

test_that("a constant rho comes back without bias, and a study goes on as it began", {
  file <- withr::local_tempfile()
  run <- function(...) {
    study_zoom(lattice_nb(12), surface = "H0", size = 30, nsim = 40, seed = 1, ...)
  }
  expect_lt(abs(run()$bias), 0.05)
  paper <- run(links = "inside", checkpoint = file)
  expect_lt(paper$bias, -0.1)
  saved <- readRDS(file)
  saved$design$settings$outside <- NULL
  saveRDS(saved, file)
  expect_equal(quietly(run(checkpoint = file)), paper)
})
