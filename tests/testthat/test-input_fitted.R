panel <- withr::with_seed(3, published_panel()[sample(300), ])
panel$u[c(4, 50)] <- NA

# A specification in the spelling of each package that can fit it.
spellings <- function(spec) {
  sum_of <- function(...) paste(c(...), collapse = " + ")
  dummies <- sprintf("factor(%s)", spec$effects)
  two_sided <- function(...) {
    sides <- c(sum_of(spec$x, ..., if (spec$iv) "e"), if (spec$iv) sum_of(spec$x, ..., "z", "z2"))
    as.formula(paste("y ~", paste(sides, collapse = " | ")))
  }
  bars <- c(
    sum_of(spec$x),
    if (length(dummies) > 0) sum_of(spec$effects),
    if (spec$iv) "e ~ z + z2"
  )
  barred <- as.formula(paste("y ~", paste(bars, collapse = " | ")))
  given <- list(data = quote(panel), weights = spec$weights, subset = spec$subset)
  call_of <- function(fitter, ..., own = given) {
    as.call(c(fitter, Filter(length, c(list(...), own))))
  }
  as_formulas <- lapply(given[-1], function(node) if (!is.null(node)) call("~", node))
  calls <- list(
    typed = call_of(quote(input_of), barred),
    stats = if (!spec$iv) call_of(quote(lm), two_sided(dummies)),
    AER = if (spec$iv) call_of(quote(AER::ivreg), two_sided(dummies)),
    estimatr = call_of(
      if (spec$iv) quote(estimatr::iv_robust) else quote(estimatr::lm_robust),
      two_sided(),
      fixed_effects = if (length(dummies) > 0) reformulate(spec$effects),
      se_type = "HC1"
    ),
    fixest = call_of(quote(fixest::feols), barred, own = c(given[1], as_formulas, notes = FALSE)),
    plm = if (is.null(spec$weights) && is.null(spec$subset)) {
      model <- if (length(dummies) > 0) "within" else "pooling"
      effect <- if (length(dummies) > 1) "twoways" else "individual"
      call_of(quote(plm::plm), two_sided(), index = c("id", "year"), model = model, effect = effect)
    }
  )
  installed <- vapply(names(calls), requireNamespace, NA, quietly = TRUE)
  Filter(length, calls[installed | names(calls) == "typed"])
}

test_that("a specification gives one result, typed, updated or fitted, and from any caller", {
  withr::local_seed(1)
  pick <- function(...) list(...)[[sample.int(...length(), 1)]]
  passing_on <- function(...) (function(...) input_of(...))(...)
  for (draw in 1:16) {
    spec <- list(
      x = c("x", pick(NULL, "u", "kind", "log(w)", "x:w", c("I(x^2)", "u"))),
      effects = pick(NULL, "id", c("id", "year")),
      iv = draw %% 2 == 0,
      weights = pick(NULL, quote(w)),
      subset = pick(NULL, quote(z2 < 1.5))
    )
    calls <- spellings(spec)
    summary_of <- function(input) {
      estimates <- input$usual$coefficients
      names(estimates) <- sub("^fit_", "", names(estimates))
      slopes <- estimates[intersect(c("x", "e", "u", "kindb", "x:w"), names(estimates))]
      list(slopes = slopes, y = input$y, coords = unname(input$coords))
    }
    expected <- summary_of(eval(calls$typed))
    for (name in names(calls)[-1]) {
      model <- eval(calls[[name]])
      input <- pick(input_of, passing_on)(model)
      expect_equal(summary_of(input), expected, tolerance = 1e-6, label = deparse1(calls[[name]]))
      if (name != "fixest") {
        table <- coef(summary(model))
        expect_equal(input$usual$p.values[rownames(table)], table[, 4], ignore_attr = TRUE)
      }
    }
    typed <- calls$typed
    typed[[1]] <- quote(passing_on)
    expect_equal(summary_of(eval(typed)), expected)
    typed[[2]] <- update_bars(update_bars(y ~ z2 | kind, . ~ . | 0), typed[[2]])
    expect_equal(summary_of(eval(typed)), expected)
  }
})

test_that("every package's model finds its rows after a sorting, and notices a change", {
  spec <- list(x = c("x", "u"), effects = "id", iv = TRUE)
  original <- panel
  for (call in spellings(spec)[-1]) {
    panel <- original
    environment(call[[2]]) <- environment()
    model <- eval(call)
    by_row <- function(input) cbind(input$y, input$x, input$coords)[order(input$y), ]
    before <- by_row(input_of(model))
    panel <- panel[order(panel$w), ]
    expect_equal(by_row(input_of(model)), before, label = deparse1(call))
    said <- tryCatch(input_of(model, coords = panel[plane]), warning = identity, error = identity)
    expect_match(class(said)[1], "sorted_data|unknown_order|stale_data")
    panel$x[7] <- 3
    expect_refusal(input_of(model), "stale_data")
  }
})

test_that("estimatr's aliased columns, singleton effects and clusters are its own", {
  skip_if_not_installed("estimatr")
  data <- transform(panel, post = year > 3, home = pmax(seq_along(x) - 30, id %% 3), group = state)
  model <- estimatr::lm_robust(y ~ x + post + factor(year), data)
  expect_equal(slopes_in(model), coef(model))
  model <- estimatr::lm_robust(y ~ x, data, fixed_effects = ~home, se_type = "HC1")
  expect_equal(slopes_in(model), coef(model))
  data$group[3] <- NA
  model <- suppressWarnings(estimatr::lm_robust(y ~ x, data, clusters = group))
  input <- input_of(model)
  expect_equal(lengths(input$clusters), c(group = 299))
  expect_equal(input$usual[c("p.values", "df")], model[c("p.value", "df")], ignore_attr = TRUE)
  data$group <- rev(data$group)
  expect_refusal(input_of(model), "stale_data")
})

test_that("a model that was fitted inside a function finds the data of that function", {
  formula <- y ~ x
  rows <- panel[1:100, ]
  outer <- function(rows) {
    coef(quietly(fit_scpc(lm(formula, rows), coords = plane, method = "scpc")))
  }
  expect_equal(outer(panel[101:300, ]), coef(lm(formula, panel[101:300, ])))
})

test_that("a fitted subset takes the map of all rows, of the subset, or of its complete rows", {
  model <- lm(y ~ u, panel, subset = w > 0.7)
  expected <- input_of(model)$coords
  for (rows in list(TRUE, panel$w > 0.7, panel$w > 0.7 & !is.na(panel$u))) {
    expect_equal(expect_silent(input_of(model, coords = panel[rows, plane]))$coords, expected)
  }
})

test_that("spatialreg's models keep their Durbin terms", {
  skip_if_not_installed("spatialreg")
  case <- small_case()
  data <- case$data
  listw <- spdep::nb2listw(case$nb)
  for (durbin in list(TRUE, ~z)) {
    peer <- spatialreg::lagsarlm(y ~ x + z, data, listw, Durbin = durbin)
    fit <- fit_sar(peer, listw = listw)
    typed <- fit_sar(y ~ x + z, data, listw, durbin = durbin)
    expect_equal(coef(fit), coef(peer), tolerance = 1e-5)
    expect_equal(spatial_effects(fit)$estimate, spatial_effects(typed)$estimate)
    expect_equal(predict(fit, data), predict(typed, data))
    expect_named(coef(quietly(fit_robust(peer, listw = listw))), names(coef(peer))[-1])
  }
  lme <- function(...) twostep_test(..., listw = listw)$lme$statistic
  data$lagged <- spdep::lag.listw(listw, data$x)
  expect_equal(expect_silent(lme(spatialreg::lmSLX(y ~ x, data, listw))), lme(y ~ x + lagged, data))
  for (fitter in c(spatialreg::stsls, spatialreg::GMerrorsar, spatialreg::spautolm)) {
    expect_equal(lme(fitter(y ~ x, data, listw = listw)), lme(y ~ x, data))
  }
})

test_that("a model of lfe keeps its effects, weights, clusters and p-values", {
  skip_if_not_installed("lfe")
  data <- panel
  model <- lfe::felm(y ~ x + u + kind | id + year | 0 | state, data, weights = data$w)
  input <- input_of(model)
  expect_equal(input$usual$coefficients, coef(model), tolerance = 1e-6)
  expect_equal(input$usual$p.values, model$cpval)
  expect_equal(max(input$clusters$state), 12)
  part <- lfe::felm(y ~ x | id, data, subset = w > 1)
  expect_equal(unname(input_of(part)$coords[, 1]), data$east[data$w > 1])
  expect_refusal(input_of(lfe::felm(y ~ x | id | (e ~ z), data)), "unsupported", "instruments")
  data$x <- rev(data$x)
  expect_refusal(input_of(model), "stale_data")
})

test_that("our own fit stands for its regression and its map", {
  case <- small_case()
  data <- transform(case$data, x = replace(x, 3, NA))[c(20:49, 1:19), ]
  fit <- quietly(fit_sem(y ~ x, data, case$nb, id = "key", durbin = TRUE))
  lme <- function(...) quietly(twostep_test(...))$lme$statistic
  expect_equal(lme(fit), lme(y ~ x, data, case$nb, id = "key", durbin = TRUE))
  expect_equal(coef(quietly(fit_sem(fit))), coef(fit))
  absorbed <- quietly(fit_scpc(y ~ x | id, panel, plane, method = "scpc"))
  expect_refusal(i1_test(absorbed), "unsupported", "effects")
})

test_that("only an lm takes further weights and a subset, and NULL is none of them", {
  model <- lm(y ~ u, panel)
  expect_equal(
    input_of(model, weights = w, subset = z > 0)[c("usual", "coords")],
    input_of(y ~ u, panel, weights = w, subset = z > 0)[c("usual", "coords")]
  )
  skip_if_not_installed("estimatr")
  model <- estimatr::lm_robust(y ~ u, panel, clusters = state)
  expect_refusal(input_of(model, weights = w), "bad_argument", "brings its own")
  passing <- function(by = NULL) input_of(model, weights = by, cluster = by)
  expect_identical(passing()$clusters, input_of(model)$clusters)
})

test_that("a dot in the formula of a model is no change of its data", {
  for (package in c("estimatr", "plm", "AER")) {
    skip_if_not_installed(package)
  }
  data <- panel[c("y", "x", "id", "year", plane)]
  models <- list(
    estimatr::lm_robust(y ~ ., data),
    estimatr::iv_robust(y ~ e + x | . - e + z, panel),
    AER::ivreg(y ~ . | . - x + I(x^3), data = data),
    plm::plm(y ~ x + e | . - e + z, panel, index = c("id", "year"))
  )
  for (model in models) {
    expect_equal(slopes_in(model), coef(model))
  }
})
