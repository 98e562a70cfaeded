board <- lattice_nb(12)
zones <- cbind(simulate_sem(board, 0.3, seed = 1), expand.grid(east = 1:12, north = 1:12))
zones$kind <- factor(c("a", "b", "c")[1 + 1:144 %% 5 %% 3])
zones$size <- 2 + sin(1:144)
zones$wander <- zones$x + simulate_sem(board, 0.9999, beta = 0, seed = 2)$y
sem <- fit_sem(y ~ x + kind, zones, board)
rooted <- fit_sem(wander ~ x + kind, zones, board)
robust <- fit_robust(y ~ x + kind, zones, board)

test_that("parameters, called as modelsummary calls it, shows our p-values and intervals", {
  skip_if_not_installed("parameters")
  for (fit in list(sem, rooted, robust, fit_scpc(y ~ x, zones, plane))) {
    own <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
    table <- parameters::parameters(fit, verbose = FALSE, effects = "all", ci = 0.9)
    shared <- setdiff(names(own), "df")
    expect_equal(
      insight::standardize_names(table, "broom")[shared],
      own[shared],
      ignore_attr = TRUE
    )
    expect_match(printed(table), "Coefficient.*90% CI")
    expect_equal(parameters::p_value(fit)$p, own$p.value)
    expect_equal(parameters::standard_error(fit)$SE, own$std.error)
    expect_equal(parameters::ci(fit, ci = 0.9)$CI_low, own$conf.low)
    expect_refusal(parameters::parameters(fit, vcov = "HC3"), "unsupported", "vcov")
    expect_refusal(tidy(fit, vcov = vcov(fit)), "unsupported", "vcov")
    expect_refusal(tidy(fit, p_adjust = "holm"), "unsupported", "p_adjust")
    expect_equal(tidy(fit, TRUE, 0.9, exponentiate = TRUE)$conf.low, exp(own$conf.low))
  }
  expect_equal(
    parameters::parameters(sem, ci = NULL, keep = "kind", drop = "c$")$Parameter,
    "kindb"
  )
})

test_that("texreg gets standard errors only where normal intervals are ours", {
  expect_equal(texreg_parts(sem)$se, unname(errors_of(sem)))
  for (fit in list(rooted, robust)) {
    expect_message(parts <- texreg_parts(fit), "Intercept", class = "spatialroots_unbounded")
    expect_null(parts[["se"]])
    ends <- confint(fit, setdiff(names(coef(fit)), "(Intercept)"))
    expect_equal(cbind(parts$ci.low, parts$ci.up), unname(ends))
  }
})

test_that("emmeans agrees with lm() where the model is the same", {
  skip_if_not_installed("emmeans")
  gaps <- transform(zones, x = replace(x, 7, NA), twin = kind == "c")
  for (formula in c(y ~ x + kind, y ~ log(size) * kind + x, y ~ x + kind + twin)) {
    ols <- lm(formula, gaps)
    fit <- quietly(fit_sem(formula, gaps, board, "gls", 0))
    means <- function(model) summary(emmeans::emmeans(model, "kind", nesting = NULL))
    expected <- quietly(means(ols))
    found <- quietly(means(fit))
    expect_equal(found$emmean, expected$emmean)
    expect_equal(found$SE, expected$SE * sqrt(df.residual(ols) / nobs(ols)))
  }
})

test_that("emmeans gives our intervals, or none", {
  skip_if_not_installed("emmeans")
  ends_of <- function(grid) unname(as.matrix(utils::tail(as.data.frame(confint(grid)), c(NA, 2))))
  clustered <- fit_scpc(y ~ x + kind, zones, plane, method = "cluster", cluster = ~east)
  scpc <- fit_scpc(y ~ x + kind, zones, plane)
  for (fit in list(sem, rooted, robust, clustered, scpc)) {
    means <- emmeans::emmeans(fit, "kind")
    contrasts <- emmeans::contrast(means, "trt.vs.ctrl", adjust = "none")
    expect_equal(ends_of(contrasts), unname(confint(fit)[c("kindb", "kindc"), ]))
    expect_equal(ends_of(emmeans::emtrends(fit, ~1, "x")), unname(confint(fit, "x")))
    level <- confint(fit, "(Intercept)")
    origin <- ends_of(emmeans::emmeans(fit, "kind", at = list(x = 0)))[1, ]
    expect_equal(origin, replace(c(level), !is.finite(level), NA))
  }
  between <- function(fit) ends_of(pairs(emmeans::emmeans(fit, "kind"), adjust = "none"))[3, ]
  expect_equal(between(scpc), c(restriction_test(scpc, "kindb - kindc")$conf.int))
  expect_refusal(between(robust), "unsupported", "restriction_test")
  for (fit in list(robust, scpc)) {
    expect_refusal(emmeans::joint_tests(fit), "unsupported", "restriction_test")
  }
  lag <- fit_sar(y ~ kind, zones, board)
  expect_refusal(emmeans::emmeans(lag, "kind"), "unsupported", "spatial_effects")
})

test_that("marginaleffects gives our intervals, or says why not", {
  skip_if_not_installed("marginaleffects")
  fit <- fit_sem(y ~ x * size + kind, zones, board)
  slope <- marginaleffects::avg_slopes(fit, variables = "x")
  own <- restriction_test(fit, paste("x +", mean(zones$size), "* x:size"))
  expect_within(slope[c("estimate", "conf.low", "conf.high")], own[c("estimate", "conf.int")], 1e-4)
  conley <- fit_scpc(y ~ x + kind, zones, plane, method = "conley", cutoff = 3)
  for (fit in list(sem, conley, update(sem, vcov = "robust"))) {
    found <- marginaleffects::avg_comparisons(fit, variables = "kind")
    expect_within(found[c("conf.low", "conf.high")], confint(fit, c("kindb", "kindc")), 1e-4)
    expect_equal(marginaleffects::predictions(fit)$estimate, unname(predict(fit, zones)))
  }
  expect_warning(marginaleffects::avg_predictions(rooted), class = "spatialroots_near_root")
  scpc <- update(conley, method = "cscpc", cutoff = NULL)
  for (fit in list(scpc, robust)) {
    expect_refusal(marginaleffects::hypotheses(fit), "unsupported", "restriction_test")
    expect_refusal(marginaleffects::hypotheses(fit, joint = "kind"), "unsupported")
    expect_refusal(marginaleffects::avg_slopes(fit), "unsupported", "restriction_test")
  }
  alone <- marginaleffects::avg_slopes(scpc, variables = "x", vcov = FALSE)
  expect_within(alone$estimate, coef(scpc)["x"], 1e-6)
  lag <- fit_sar(y ~ x, zones, board)
  expect_error(marginaleffects::avg_slopes(lag), "spatial_effects")
  expect_within(marginaleffects::hypotheses(lag)$conf.low, confint(lag)[, 1], 1e-4)
})

test_that("modelsummary shows our intervals, and passes on a refusal", {
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("broom")
  for (fit in list(sem, robust, fit_scpc(y ~ x, zones, plane))) {
    found <- modelsummary::get_estimates(fit)
    expect_within(found[found$term == "x", c("conf.low", "conf.high")], confint(fit, "x"), 1e-12)
    for (change in list(list(standardize = "basic"), list(p_adjust = "holm"))) {
      table <- function() do.call(modelsummary::modelsummary, c(list(fit, "data.frame"), change))
      expect_match(testthat::capture_messages(expect_error(table()))[1], names(change))
    }
  }
})

test_that("sandwich works on the fits that are least squares", {
  skip_if_not_installed("sandwich")
  shuffled <- withr::with_seed(1, cbind(zones, zone = 1:144)[sample(144), ])
  fit <- fit_scpc(y ~ x + kind, shuffled, plane, weights = size)
  ols <- lm(y ~ x + kind, shuffled, weights = size)
  expect_equal(sandwich::estfun(fit), sandwich::estfun(ols))
  expect_equal(sandwich::vcovHC(fit), sandwich::vcovHC(ols))
  expect_equal(sandwich::vcovCL(fit, shuffled$east, "HC1"), sandwich::vcovCL(ols, shuffled$east))
  changes <- dense_filter(dense_weights(board), 1) %*% cbind(zones$y, zones$x)
  differenced <- fit_sem(y ~ x, shuffled, board, "gls", 1, id = "zone")
  expected <- sandwich::sandwich(lm(changes[, 1] ~ 0 + changes[, 2]))
  expect_equal(c(sandwich::sandwich(differenced)), c(expected))
  expect_refusal(sandwich::estfun(sem), "unsupported")
})

test_that("a table of results does not pass its rows off as observations", {
  effects <- spatial_effects(fit_sar(y ~ x, zones, board))
  expect_identical(dim(glance(effects)), c(1L, 0L))
})
