test_that("the published tables are reproduced on the smallest boards", {
  reference <- read_fixture("twostep-tables.csv")
  boards <- list(bishop = lattice_nb(5, "bishop"), queen = lattice_nb(5, "queen"))
  for (design in unique(reference$design)) {
    expected <- reference[reference$design == design & reference$side == 5, ]
    study <- study_twostep(design, boards, seed = 1)
    both <- merge(study, transform(expected, map = lattice))
    expect_equal(nrow(both), nrow(expected))
    for (test in c("lme", "dlme")) {
      published <- both[[paste0(test, "_published")]]
      allowed <- 0.002 + 4 * sqrt(both[[paste0(test, "_se")]]^2 + published * (1 - published) / 1e4)
      expect_true(all((abs(both[[test]] - published) <= allowed)[both[[paste0(
        test,
        "_reproduces"
      )]]]))
    }
    expect_plots(study)
  }
})

test_that("the corrected rule has the right size where the paper's has not", {
  nb <- small_components()
  rate <- function(method) {
    study_twostep("regression", nb, rho_e = 1, rho_x = 1, method = method, nsim = 2000, seed = 1)
  }
  expect_within(rate("exact")$dlme, 0.05, 3.5 * 0.0049, relative = FALSE)
  expect_gt(rate("asymptotic")$dlme, 0.8)
  expect_identical(rate("exact")$lme, rate("asymptotic")$lme)
  expect_refusal(study_twostep("variable", nb, alpha = 1), "bad_argument", "alpha")
})

test_that("Wald critical values match a dense simulation", {
  withr::local_seed(1)
  w <- dense_weights(lattice_nb(5, "bishop"))
  values <- eigen(w, only.values = TRUE)$values
  rho <- apply(dense_draws(w, 1, 1500), 2, function(y) {
    dense_ml(y, matrix(1, 25), w, values = values)$rho
  })
  study <- study_wald(w, level = 0.1, nsim = 20000, seed = 1)
  expect_rate(rho < study$rho, 0.1)
  expect_within(study$critical, dense_wald(w, study$rho), 1e-8)
  expect_equal(dim(attr(study, "draws")), c(20000, 1))
})

test_that("the root tests have their sizes, and noise fools the Wald test", {
  study <- study_root_tests(lattice_nb(12, "queen"), rho = c(0.5, 1), noise = 0:1, seed = 1)
  size <- study[study$rho == 1 & study$noise == 0, ]
  expect_within(size$rejection, c(0.025, 0.05, 0.05, 0.05, 0.05), 3.5 * 0.0051, relative = FALSE)
  noisy <- study[study$rho == 1 & study$noise == 1, ]
  expect_gt(noisy$rejection[noisy$test == "wald"], 0.3)
  expect_true(all(study$rejection[study$rho == 0.5] > 0.8))
  expect_plots(study)
})

test_that("the spurious regression study agrees with lm", {
  withr::local_seed(1)
  w <- dense_weights(lattice_nb(8))
  x <- dense_draws(w, 1, 1000)
  y <- dense_draws(w, 1, 1000)
  dense <- vapply(
    1:1000,
    function(i) {
      fit <- summary(lm(y[, i] ~ x[, i]))
      e <- fit$residuals
      c(
        fit$coefficients[2, 4] < 0.05,
        abs(fit$coefficients[2, 3]),
        fit$r.squared,
        e %*% w %*% e / sum(e^2)
      )
    },
    numeric(4)
  )
  study <- study_spurious(w, rho = 1, nsim = 50000, seed = 1)
  errors <- (unlist(study[c("rejection", "abs_t", "r_squared", "moran")]) - rowMeans(dense)) /
    apply(dense, 1, sd)
  expect_lt(max(abs(errors)) * sqrt(1000), 3.5)
  expect_within(study$rejection_differenced, 0.05, 0.005, relative = FALSE)
  expect_within(
    study_spurious(w, "equal_weights", 0.999, nsim = 50000, seed = 1)$rejection,
    0.05,
    0.004,
    FALSE
  )
  expect_gt(study_spurious(w, "trend", 1, nsim = 100, seed = 1)$r_squared, 0.6)
})

test_that("the estimator study finds cover where theory promises it", {
  for (model in c("sar", "sem")) {
    study <- study_estimators(lattice_nb(15), model, rho = 0.5, nsim = 600, seed = 1)
    expect_within(
      study$coverage[study$term == "x"],
      rep(0.95, 3 + (model == "sem")),
      3.5 * 0.0089,
      FALSE
    )
    expect_false(anyNA(study))
    expect_plots(study)
  }
})
