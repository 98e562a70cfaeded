reference <- read_fixture("varying-dependence.csv")
rows_of <- function(case) reference[reference$case == case, ]
on_columbus <- function(run, ..., coords = c("X", "Y")) {
  case <- reference_case("columbus")
  run(case$formula, case$data, case$nb, coords, ...)
}

test_that("the fits meet the reference values", {
  for (basis in c("constant", "linear", "squares", "quadratic")) {
    fit <- on_columbus(fit_varying, basis)
    terms <- sub("(Intercept)", "const", names(coef(fit)), fixed = TRUE)
    found <- c(
      setNames(coef(fit), paste0("coef_", terms)),
      setNames(tidy(fit)$statistic, paste0("t_", terms)),
      fit[c("sigma2", "loglik", "spectral_radius")],
      rho_min = min(fit$rho),
      rho_max = max(fit$rho)
    )
    expect_reference(found, rows_of(paste0("columbus_", basis)))
  }
  q <- with(reference_case("columbus")$data, polynomial_basis(cbind(X, Y)))
  expect_within(fit$rho_se, sqrt(diag(q %*% vcov(fit)[1:6, 1:6] %*% t(q))), 1e-8)
  expect_within(anova(on_columbus(fit_varying, "constant"), fit)$LR[2], 18.0617333, 1e-7)
  expect_plots(fit)
})

test_that("the tests meet the reference values", {
  found <- lapply(c("squares", "quadratic"), function(basis) {
    table <- on_columbus(stability_sequence, basis, robust = FALSE, nsim = 0)
    names <- outer(
      paste0(table$null, "_vs_", table$basis),
      c("lm", "p_lm", "lr", "p_lr"),
      function(a, b) paste(b, a, sep = "_")
    )
    setNames(unlist(table[c("lm", "lm_p", "lr", "lr_p")]), names)
  })
  expect_reference(found, rows_of("columbus_tests"))
  for (basis in c("linear", "squares")) {
    lm <- function(...) unname(on_columbus(stability_test, basis = basis, ...)$statistic)
    found <- c(
      adjusted_beta = lm(robust = "beta", refit = FALSE),
      adjusted_variance = lm(robust = "variance"),
      adjusted_both = lm(robust = TRUE, refit = FALSE),
      refit_beta = lm(robust = "beta"),
      refit_beta_adjusted_variance = lm(robust = TRUE)
    )
    expect_reference(found, rows_of(paste0("columbus_robust_", basis)))
  }
})

test_that("the bootstrap corrects the likelihood ratio test", {
  result <- on_columbus(stability_test, basis = "squares", method = "lr", seed = 1)
  # A dense bootstrap of 2,000 draws gave 0.011.
  expect_within(result$p.value, 0.011, 3.5 * 0.004, relative = FALSE)
  expect_rate(result$draws > qchisq(0.95, 4), 0.164)
})

test_that("Zoom meets the reference values", {
  for (size in c(10, 20)) {
    zoom <- on_columbus(fit_zoom, size, links = "inside")
    found <- c(
      rho_mean = mean(zoom$rho),
      rho_min = min(zoom$rho),
      rho_max = max(zoom$rho),
      windows_with_islands = sum(zoom$windows$islands > 0),
      windows_at_bound = sum(zoom$windows$at_bound),
      setNames(zoom$rho, paste0("rho_row_", 1:49))
    )
    expect_reference(found, rows_of(paste0("columbus_zoom_m", size)))
  }
  expect_match(printed(summary(zoom)), "biased downwards")
  expect_plots(zoom)
})

test_that("coordinates in metres, far from the origin, change nothing", {
  metres <- with(reference_case("columbus")$data, cbind(5e5 + 1000 * X, 4.4e6 + 1000 * Y))
  expect_within(
    on_columbus(stability_test, robust = TRUE, coords = metres)$statistic,
    on_columbus(stability_test, robust = TRUE)$statistic,
    1e-8
  )
  expect_within(
    on_columbus(fit_varying, coords = metres)$rho,
    on_columbus(fit_varying)$rho,
    1e-8,
    FALSE
  )
  expect_within(on_columbus(fit_zoom, coords = metres)$rho, on_columbus(fit_zoom)$rho, 1e-8, FALSE)
})

test_that("a formula of indicators is a basis, and needs no coordinates", {
  case <- reference_case("columbus")
  own <- stability_test(case$formula, case$data, case$nb, basis = ~ X + Y)
  expect_equal(own$statistic, on_columbus(stability_test, basis = "linear")$statistic)
  regimes <- fit_varying(case$formula, case$data, case$nb, basis = ~ factor(EW))
  expect_length(unique(round(regimes$rho, 10)), 2)
  expect_refusal(on_columbus(stability_test, null = "quadratic", basis = "linear"), "bad_basis")
  expect_refusal(stability_test(case$formula, case$data, case$nb), "bad_coords")
})

test_that("the large-map path gives the same fit", {
  small <- on_columbus(fit_varying, "squares")
  withr::local_options(spatialroots.small_limit = 0)
  expect_within(on_columbus(fit_varying, "squares")$rho, small$rho, 1e-7, FALSE)
})

test_that("ties, duplicates and rank-deficient windows are handled and reported", {
  case <- small_case()
  cells <- expand.grid(1:7, 1:7)
  zoom <- function(rows = 1:49, formula = y ~ x, ...) {
    fit_zoom(formula, case$data[rows, ], case$nb, cells[rows, ], 16, id = "key", ...)
  }
  expect_equal(zoom(49:1)$rho, rev(zoom()$rho))
  expect_equal(c(zoom()$windows$size[25], zoom(ties = "index")$windows$size[25]), c(21, 16))
  case$data$east <- cells[, 1] > 6
  expect_message(
    deficient <- zoom(formula = y ~ x + east),
    class = "spatialroots_deficient_windows"
  )
  expect_true(is.na(deficient$rho[1]) && !is.na(deficient$rho[7]))
  cells[2, ] <- cells[1, ]
  expect_message(repeated <- zoom(), "2 rows", class = "spatialroots_duplicate_coords")
  expect_equal(repeated$rho[[1]], repeated$rho[[2]])
})

test_that("the simulated rates meet the reference values", {
  skip_unless_slow()
  expect_rates <- function(study, cases, columns) {
    for (row in seq_along(cases)) {
      expect_reference(setNames(unlist(study[row, columns]), names(columns)), rows_of(cases[row]))
    }
  }
  tests <- c("linear", "quadratic", "linear_vs_quadratic")
  for (side in c(7, 20)) {
    study <- study_stability(
      lattice_nb(side),
      regressor = c("normal", "uniform"),
      nsim = if (side == 7) 2000 else 500,
      seed = 1
    )
    cases <- paste0(
      "lattice",
      side,
      "_",
      study$surface,
      "_design",
      ifelse(study$regressor == "normal", "A", "B")
    )
    expect_rates(study, cases, setNames(tests, paste0("reject_lm_", tests)))
  }
  versions <- c(
    reject_raw = "plain",
    reject_adjusted_beta = "adjusted_beta",
    reject_adjusted_variance = "adjusted_variance",
    reject_adjusted_both = "adjusted_both",
    reject_refit_beta = "refit_beta",
    reject_refit_beta_adjusted_variance = "robust"
  )
  for (case in unique(grep("^robust", reference$case, value = TRUE))) {
    drift <- scan(text = sub(".*= ", "", rows_of(case)$note[1]), quiet = TRUE)
    board <- lattice_nb(as.integer(gsub("\\D", "", case)))
    expect_rates(
      study_drift(board, NULL, drift[1], drift[2], drift[3], drift[4], seed = 1),
      case,
      versions
    )
  }
  study <- study_zoom(lattice_nb(20), ties = c("index", "all"), seed = 1, links = "inside")[1:5, ]
  cases <- paste0("zoom_lattice20_m16_", sub("H0", "constant", study$surface), "_ties_", study$ties)
  expect_rates(
    study,
    cases,
    c(
      cor_mean = "mean_correlation",
      bias = "bias",
      slope = "slope",
      sd_across_draws = "sd",
      cor_single_draw = "correlation"
    )
  )
})
