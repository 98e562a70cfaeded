case <- small_case()
data <- cbind(case$data, expand.grid(east = 1:7, north = 1:7))
on_case <- function(fun, ...) quietly(fun(y ~ x + z, data, ...))
place <- c("east", "north")
lag <- on_case(fit_sar, case$nb)
results <- list(
  lag,
  on_case(fit_sem, case$nb),
  on_case(fit_robust, case$nb),
  on_case(fit_scpc, place),
  on_case(fit_zoom, case$nb, place),
  on_case(diagnose_roots, case$nb, nsim = 19),
  on_case(twostep_test, case$nb),
  on_case(twostep_test, case$nb, lag = TRUE),
  on_case(root_wald_test, case$nb, nsim = 19),
  on_case(root_interval, case$nb, nsim = 39),
  on_case(integration_order, case$nb, nsim = 19),
  on_case(spurious_check, case$nb),
  on_case(half_life, place),
  on_case(root_decompose, case$nb),
  spatial_effects(lag),
  long_run(on_case(fit_sadl, case$nb)),
  study_estimators(case$nb, rho = 0.5, nsim = 8, seed = 1)
)

test_that("no method of any class ignores an argument that its generic usually takes", {
  usual <- list(
    tidy = list(conf.int = TRUE, conf.level = 0.6, exponentiate = TRUE, vcov = diag(2)),
    summary = list(correlation = TRUE, vcov = diag(2)),
    confint = list(level = 0.6, parm = "x", method = "profile"),
    vcov = list(type = "HC3", cluster = "z"),
    coef = list(exponentiate = TRUE),
    residuals = list(type = "partial"),
    fitted = list(type = "link"),
    logLik = list(REML = TRUE),
    predict = list(interval = "confidence", se.fit = TRUE),
    augment = list(interval = "confidence"),
    print = list(digits = 2, signif.stars = TRUE)
  )
  own <- function(generic, x) {
    any(paste0(generic, ".", class(x)) %in% ls(asNamespace("spatialroots")))
  }
  checked <- 0
  for (x in results) {
    for (generic in Filter(function(generic) own(generic, x), names(usual))) {
      outcome <- function(given) {
        run <- function() capture.output(print(do.call(generic, c(list(x), given))))
        tryCatch(quietly(run()), spatialroots_error = function(refusal) NULL)
      }
      base <- list(conf.level = list(conf.int = TRUE))
      for (name in names(usual[[generic]])) {
        before <- outcome(base[[name]])
        after <- outcome(c(base[[name]], usual[[generic]][name]))
        honoured <- is.null(after) ||
          !identical(before, after) ||
          (name == "conf.int" && any(grepl("conf.low", after)))
        expect(honoured, paste(class(x)[1], generic, "ignores", name))
        checked <- checked + 1
      }
    }
  }
  expect_gt(checked, 150)
})

test_that("effects answer as spatialreg's do, and a part of a study can be drawn", {
  effects <- spatial_effects(lag)
  expect_match(printed(summary(effects, zstats = TRUE, short = TRUE)), "statistic.*x +direct")
  expect_equal(confint(effects, "z")["z total", ], unlist(effects[6, c("conf.low", "conf.high")]))
  expect_identical(rownames(as.data.frame(results[[9]], row.names = "wald")), "wald")
  expect_plots(subset(results[[17]], term == "rho"))
})

test_that("other packages get the rows, the variables and the weights of the fit", {
  skip_if_not_installed("sandwich")
  skip_if_not_installed("emmeans")
  fit <- fit_sem(y ~ x, data, case$nb, method = "gls", lambda = 0.8)
  filter <- dense_filter(case$w, 0.8)
  filtered <- lm(drop(filter %*% data$y) ~ 0 + I(filter %*% cbind(1, data$x)))
  covariances <- list(
    function(model) sandwich::vcovPC(model, data$east, data$north),
    function(model) sandwich::sandwich(model, meat. = sandwich::meatHC, type = "HC3"),
    function(model) suppressWarnings(sandwich::vcovCL(model, data$east, type = "HC2"))
  )
  for (covariance in covariances) {
    expect_within(covariance(fit), covariance(filtered), 1e-8)
  }
  data <- transform(data, f = factor(east %% 3), h = factor(z > 0.5), w = 1 + 4 * (z > 0.5))
  model <- lm(y ~ f + h + poly(x, 2), data, weights = w)
  fit <- fit_sem(model, listw = case$nb, method = "gls", lambda = 0)
  means <- function(model) summary(emmeans::emmeans(model, ~f, weights = "proportional"))$emmean
  expect_equal(means(fit), means(model))
  expect_equal(insight::get_data(fit)$x, data$x)
  skip_if_not_installed("marginaleffects")
  slope <- function(model) marginaleffects::avg_slopes(model, variables = "x")$estimate
  expect_equal(slope(fit), slope(model), tolerance = 1e-5)
})

test_that("a report and its fit make a clean table beside OLS", {
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("texreg")
  models <- list(ols = lm(y ~ x + z, data), fit = results[[3]], report = results[[6]], lag = lag)
  table <- modelsummary::modelsummary(models, "data.frame", statistic = "conf.int")
  expect_identical(table$report, table$fit)
  expect_match(table$fit[table$term == "x"][2], sprintf("%.3f", confint(models$fit)["x", 2]))
  expect_false(any(grepl("psi|eigen|method|sigma", table$term)))
  expect_match(quietly(texreg::screenreg(models)), sprintf("%.2f\\]", confint(models$fit)["x", 2]))
})

test_that("a fit takes back the raster that it was fitted on, whichever way its axes run", {
  skip_if_not_installed("terra")
  skip_if_not_installed("stars")
  values <- withr::with_seed(1, replace(rnorm(144), 1:5, NA))
  raster <- terra::rast(nrows = 6, ncols = 12, nlyrs = 2, names = c("a", "b"), vals = values)
  fit <- quietly(fit_sar(b ~ a, raster))
  expect_equal(augment(fit, raster)$.resid, c(rep(NA, 5), unname(residuals(fit))))
  expect_identical(unname(which(is.na(predict(fit, raster)))), 1:5)
  globe <- split(stars::st_as_stars(raster))
  expect_equal(coef(quietly(fit_sar(b ~ a, aperm(globe, 2:1)))), coef(fit), tolerance = 1e-6)
})

test_that("a period that is no number is named, and never left out of the leads", {
  withr::local_seed(1)
  towns <- merge(
    data.frame(town = 1:40, east = runif(40), north = runif(40), first = c(5:7, NA)),
    list(year = 1:10)
  )
  time <- ifelse(is.na(towns$first), -1, pmin(towns$year - towns$first, 2))
  towns$rel <- relevel(factor(ifelse(time <= -4, "<=-4", time)), "-1")
  towns$y <- rnorm(400)
  fit <- fit_robust(y ~ rel | town + year, towns, coords = place) |> quietly()
  expect_refusal(restriction_test(fit, "leads"), "bad_argument", "rel<=-4")
  expect_message(summary(fit), "rel<=-4", class = "spatialroots_no_leads_test")
})

test_that("two runs share a checkpoint, and a failed write leaves nothing behind", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  run <- function(at) {
    quietly(study_spurious(
      case$nb,
      nsim = 8000,
      seed = 1,
      threads = 1,
      checkpoint = file.path(folder, "a.rds")
    ))
  }
  both <- parallel::mclapply(1:2, run, mc.cores = 2)
  expect_s3_class(both[[1]], "spatialroots_study")
  expect_equal(both[[1]], both[[2]])
  dir.create(file.path(folder, "taken", "inner"), recursive = TRUE)
  expect_refusal(write_checkpoint(list(), file.path(folder, "taken")), "bad_checkpoint", "written")
  expect_setequal(list.files(folder), c("a.rds", "taken"))
})
