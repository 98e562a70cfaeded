rows <- withr::with_seed(1, {
  rows <- data.frame(
    id = rep(1:30, each = 5),
    year = 2001:2005,
    x = rnorm(150),
    w = runif(150, 0.5, 2)
  )
  rows[c("east", "north")] <- matrix(runif(60), 30)[rows$id, ]
  rows <- transform(
    rows,
    kind = factor(sample(letters[1:3], 150, TRUE)),
    o = x + rnorm(150),
    z = rnorm(150)
  )
  transform(
    rows,
    y = o + z + rnorm(150),
    u = replace(rnorm(150), c(7, 33), NA),
    e = z + as.integer(kind)
  )
})
plain <- function(model, ...) {
  coef(quietly(fit_scpc(
    model,
    ...,
    coords = c("east", "north"),
    method = "cluster",
    cluster = "id"
  )))
}

# For each package, the call that fits a right side with these `weights` and this `subset`.
fitters <- list(
  stats = quote(lm(formula, rows)),
  AER = quote(AER::ivreg(formula, data = rows)),
  estimatr = quote(estimatr::lm_robust(formula, rows)),
  fixest = quote(fixest::feols(formula, rows, notes = FALSE)),
  lfe = quote(lfe::felm(formula, rows)),
  plm = quote(plm::plm(formula, rows, index = c("id", "year"), model = "pooling"))
)
features <- c("offset", "weights", "subset", "missing", "origin", "factor", "held")

fitting_call <- function(package, formula, has) {
  call <- fitters[[package]]
  call[[2]] <- if (has$held) quote(formula) else str2lang(deparse1(formula))
  spelt <- function(node) if (package == "fixest") call("~", node) else node
  call$weights <- if (has$weights) {
    if (package == "lfe") bquote(rows$w[.(!has$subset) | rows$w < 1.8]) else spelt(quote(w))
  }
  call$subset <- if (has$subset) spelt(quote(w < 1.8))
  call
}

test_that("every adapter gives the model's own coefficients, or the true reason", {
  cases <- withr::with_seed(1, rbind(diag(7) == 1, matrix(runif(70) < 0.4, 10)))
  for (package in Filter(function(name) requireNamespace(name, quietly = TRUE), names(fitters))) {
    for (case in asplit(cases, 1)) {
      has <- as.list(setNames(case, features))
      terms <- c(
        "x",
        c("offset(o)", "u", "kind", "0")[unlist(has[c("offset", "missing", "factor", "origin")])]
      )
      formula <- reformulate(terms, "y")
      model <- quietly(eval(fitting_call(package, formula, has)))
      expected <- coef(eval(as.call(c(
        quote(lm),
        formula,
        quote(rows),
        list(weights = quote(w), subset = quote(w < 1.8))[c(has$weights, has$subset)]
      ))))
      label <- paste(package, toString(features[case]))
      if (isTRUE(all.equal(c(coef(model))[names(expected)], expected, tolerance = 1e-6))) {
        expect_equal(plain(model)[names(expected)], expected, tolerance = 1e-6, label = label)
      } else if (has$offset) {
        expect_refusal(plain(model), "unsupported", "ignored the offset")
      } else {
        expect_refusal(plain(model), "stale_data", "another estimator")
      }
    }
  }
})

test_that("coefficients that the data do not give are named", {
  model <- lm(y ~ x, rows)
  model$coefficients[["x"]] <- 5
  expect_refusal(plain(model), "stale_data", "for `x`, where the model has 5")
  names(model$coefficients)[2] <- "ghost"
  expect_refusal(plain(model), "unsupported", "`ghost`")
  data <- rows
  light <- lm(y ~ x, data, weights = w, model = FALSE)
  data$w <- data$w^3
  expect_refusal(plain(light), "stale_data")
})

test_that("an index of plm may be a regressor, and a factor of instruments keeps its levels", {
  skip_if_not_installed("plm")
  skip_if_not_installed("AER")
  model <- plm::plm(y ~ x + year, rows, index = c("id", "year"))
  expect_equal(plain(model), c(coef(model)))
  peer <- AER::ivreg(y ~ 0 + e | 0 + kind, data = rows)
  expect_equal(plain(y ~ 0 | e ~ kind, rows), coef(peer))
})

test_that("spatialreg's models are refused for changed data, or for an ignored offset", {
  skip_if_not_installed("spatialreg")
  case <- small_case()
  data <- case$data
  listw <- spdep::nb2listw(case$nb)
  weighted <- spatialreg::errorsarlm(y ~ x, data, listw, weights = z)
  moments <- list(spatialreg::stsls(y ~ x, data, listw), spatialreg::GMerrorsar(y ~ x, data, listw))
  slx <- spatialreg::lmSLX(y ~ x + z, data, listw)
  effects <- function(...) spatial_effects(fit_sar(..., listw = listw))$estimate
  expect_equal(effects(slx), effects(y ~ x + z, data, durbin = TRUE))
  expect_refusal(
    effects(spatialreg::lagsarlm(y ~ x + offset(z), data, listw)),
    "unsupported",
    "offset"
  )
  data$z <- data$z^3
  expect_equal(fit_sem(weighted, listw = listw)$beta, weighted$coefficients, tolerance = 1e-5)
  data$x <- exp(data$x)
  for (model in moments) {
    expect_refusal(fit_sem(model, listw = listw), "stale_data")
  }
})

test_that("a GLM of fixest keeps its normal intervals", {
  skip_if_not_installed("fixest")
  model <- fixest::fepois(exp(x) ~ z | year, rows, cluster = ~id)
  report <- quietly(diagnose_roots(model, coords = c("east", "north")))
  expect_within(report$usual_margins, diff(unlist(confint(model))) / 2, 1e-6)
})
