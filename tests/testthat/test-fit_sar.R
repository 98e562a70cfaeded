reference <- read_fixture("fits.csv")
fitters <- list(
  sar_qmle = fit_sar,
  sem_qmle = fit_sem,
  sarar_gs2sls = function(...) fit_sarar(..., method = "gs2sls"),
  sar_2sls = function(...) fit_sar(..., method = "2sls")
)

for (expected in split(reference, reference[c("case", "model")], drop = TRUE)) {
  model <- expected$model[1]
  test_that(paste(model, "meets the reference values on", expected$case[1]), {
    case <- reference_case(expected$case[1])
    fit <- fitters[[model]](case$formula, case$data, case$nb)
    expect_named(coef(fit), expected$term)
    expect_within(coef(fit), expected$estimate, if (model == "sarar_gs2sls") 1e-3 else 1e-5)
    if (endsWith(model, "qmle")) {
      expect_within(errors_of(fit), expected$se, 1e-4)
      expect_within(logLik(fit), expected$loglik[1], 1e-6, relative = FALSE)
    }
  })
}

test_that("next to the root, estimates and standard errors are those of dense code", {
  skip_unless_slow()
  withr::local_seed(1)
  for (nb in list(lattice_nb(40), small_components())) {
    w <- dense_weights(nb)
    values <- eigen(dense_symmetric_form(w), symmetric = TRUE, only.values = TRUE)$values
    x <- cbind(1, rnorm(nrow(w)))
    for (rho in c(0.99, 0.9999, 0.999999)) {
      spread <- solve(dense_filter(w, rho), cbind(rnorm(nrow(w)), rowSums(x)))
      responses <- list(lag = rowSums(spread), error = rowSums(x) + spread[, 1])
      for (model in names(responses)) {
        y <- responses[[model]]
        fit <- expect_silent((if (model == "lag") fit_sar else fit_sem)(y ~ x[, 2], listw = nb))
        dense <- dense_ml(y, x, w, model, values)
        # optimize() finds the dense maximum to about 1e-4 of a standard error.
        expect_within(
          coef(fit) / errors_of(fit),
          c(dense$rho, dense$beta) / errors_of(fit),
          1e-3,
          FALSE
        )
        expect_within(errors_of(fit), sqrt(diag(dense_qmle_covariance(fit, x, w, model))), 1e-4)
      }
    }
  }
})

test_that("the sandwich is Lee's", {
  case <- reference_case("columbus_knn4")
  x <- model.matrix(case$formula, case$data)
  for (model in c("lag", "error")) {
    fit <- (if (model == "lag") fit_sar else fit_sem)(
      case$formula,
      case$data,
      case$nb,
      vcov = "sandwich"
    )
    expected <- dense_qmle_covariance(fit, x, dense_weights(case$nb), model, sandwich = TRUE)
    expect_equal(vcov(fit), expected, tolerance = 1e-8, ignore_attr = TRUE)
  }
})

test_that("with many components the error of rho shrinks with 1 - rho and with the root of n", {
  withr::local_seed(1)
  block <- dense_weights(lattice_nb(c(2, 3)))
  error_at <- function(rho, copies) {
    w <- Matrix::bdiag(rep(list(block), copies))
    errors <- replicate(150, {
      x <- rnorm(6 * copies)
      y <- as.vector(solve(dense_filter(block, rho), matrix(x + rnorm(6 * copies), 6)))
      fit_sar(y ~ x, listw = w)$rho - rho
    })
    sqrt(mean(errors^2)) * sqrt(copies) / (1 - rho)
  }
  # Each scaled error has a relative standard error of 6%.
  expect_within(c(error_at(1 - 1e-6, 40), error_at(0.999, 160)), rep(error_at(0.999, 40), 2), 0.3)
})

test_that("weights are used as given, Durbin terms included", {
  skip_if_not_installed("spatialreg")
  case <- reference_case("columbus")
  for (style in c("W", "B")) {
    listw <- spdep::nb2listw(case$nb, style = style)
    for (durbin in list(FALSE, TRUE, ~INC)[c(TRUE, TRUE, style == "W")]) {
      peer <- spatialreg::lagsarlm(case$formula, case$data, listw, Durbin = durbin)
      fit <- fit_sar(case$formula, case$data, listw, durbin = durbin)
      expect_within(coef(fit)[names(coef(peer))], coef(peer), 1e-4)
      expect_within(fit$interval, peer$interval, 1e-4)
    }
  }
})

test_that("2SLS and its covariances are spatialreg's", {
  skip_if_not_installed("spatialreg")
  for (name in c("columbus", "elect80")) {
    case <- reference_case(name)
    listw <- spdep::nb2listw(case$nb, zero.policy = TRUE)
    for (robust in c(FALSE, TRUE)) {
      peer <- spatialreg::stsls(
        case$formula,
        as.data.frame(case$data),
        listw,
        TRUE,
        robust = robust
      )
      fit <- quietly(fit_sar(
        case$formula,
        case$data,
        listw,
        "2sls",
        vcov = if (robust) "robust" else "standard"
      ))
      expect_within(c(coef(fit), errors_of(fit)), c(coef(peer), sqrt(diag(peer$var))), 1e-7)
    }
  }
})

test_that("best 2SLS uses the expected lag as its instrument", {
  case <- small_case()
  first <- coef(fit_sar(y ~ x, case$data, case$nb, "2sls"))
  x <- cbind(1, case$data$x)
  h <- cbind(case$w %*% solve(dense_filter(case$w, first[1]), x %*% first[-1]), x)
  expected <- solve(crossprod(h, cbind(case$w %*% case$data$y, x)), crossprod(h, case$data$y))
  expect_within(coef(fit_sar(y ~ x, case$data, case$nb, "b2sls")), expected, 1e-9)
})

test_that("a 2SLS estimate above 1 is returned and flagged", {
  case <- small_case()
  case$data$y <- solve(dense_filter(case$w, 1.05), 3 * case$data$x + case$data$z)
  expect_warning(
    fit <- fit_sar(y ~ x, case$data, case$nb, "2sls"),
    class = "spatialroots_inadmissible"
  )
  expect_gt(coef(fit)[["rho"]], 1)
  expect_false(fit$admissible)
  expect_refusal(spatial_effects(fit), "inadmissible")
  expect_message(
    suppressWarnings(update(fit, method = "b2sls")),
    "QMLE",
    class = "spatialroots_replaced_start"
  )
})

test_that("dummies with collinear lags are handled, and too few instruments refused", {
  case <- small_case()
  bishop <- lattice_nb(7, "bishop")
  case$data$colour <- factor(seq_len(49) %% 2)
  fit <- fit_sar(y ~ x + colour, case$data, bishop, "2sls")
  expect_equal(fit$first_stage$parameter[["df1"]], 2)
  expect_identical(
    names(which(is.na(coef(update(fit, durbin = TRUE, method = "qmle"))))),
    "lag.colour1"
  )
  expect_refusal(fit_sar(y ~ colour, case$data, bishop, "2sls"), "too_few_instruments")
  expect_refusal(fit_sar(y ~ 1, case$data, case$nb, "b2sls"), "too_few_instruments")
  expect_refusal(fit_sar(y ~ x, case$data, case$nb, vcov = "robust"), "bad_argument", "vcov")
})

test_that("rho far below -1 is found, on both paths", {
  withr::local_seed(1)
  nb <- lattice_nb(12, "queen")
  y <- dense_draws(dense_weights(nb), -1.8, 1)[, 1]
  small <- fit_sar(y ~ 1, listw = nb)
  expect_lt(small$rho, -1.5)
  withr::local_options(spatialroots.small_limit = 0)
  expect_within(fit_sar(y ~ 1, listw = nb)$rho, small$rho, 1e-7)
})

test_that("an offset enters the mean and not the lag", {
  case <- small_case()
  for (method in c("qmle", "2sls", "b2sls")) {
    plain <- fit_sar(y ~ x, case$data, case$nb, method)
    shifted <- fit_sar(y ~ x + offset(2 * x), case$data, case$nb, method)
    expect_equal(coef(shifted), coef(plain) - c(0, 0, 2))
    expect_equal(vcov(shifted), vcov(plain))
  }
})
