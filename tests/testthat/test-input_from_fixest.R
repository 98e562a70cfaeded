skip_if_not_installed("fixest")
feols <- function(...) suppressWarnings(suppressMessages(fixest::feols(...)))
# Sorted by nothing, with holes and singletons.
panel <- withr::with_seed(2, published_panel()[sample(300), ])
panel <- panel[panel$id > 6 | panel$year == 1, ]
panel$u[c(5, 40)] <- NA
panel$state[9] <- NA
panel <- transform(panel, lon = 10 * east, lat = 40 + 10 * north, w0 = replace(w, 11:13, 0))

test_that("varied models keep their slopes, names, rows and p-values", {
  regressors <- c(
    "x",
    "x + u + x^2",
    "x * kind",
    "i(kind) + x",
    "i(year, treat, ref = 2)",
    "i(kind, x) + log(w)",
    "poly(x, 2) + scale(w)",
    "x + treat + I(2 * x)",
    "x + offset(u)",
    "l(x) + f(w)",
    "i(year, i.kind, ref = 1) + x",
    "(x + w)^2 + factor(year):x",
    "0 + kind + x",
    "i(year, bin = list(late = 4:5)):x"
  )
  effects <- c("", "| id", "| id + year", "| state^year", "| treat^kind^year", "| factor(year)")
  instruments <- c("", "", "| e ~ z", "| e + e:treat ~ z + z2 + z:treat", "| e ~ i(treat, z)")
  options <- alist(
    list(),
    list(weights = ~w),
    list(weights = ~w0, vcov = "hetero"),
    list(cluster = ~state),
    list(cluster = ~ id + year),
    list(cluster = ~ state^kind),
    list(cluster = panel$id %% 9),
    list(cluster = c("kind", "id")),
    list(subset = ~ kind != "a", cluster = "id"),
    list(subset = panel$w > 0.7, offset = ~z2),
    list(vcov = fixest::vcov_conley(cutoff = 200)),
    list(vcov = DK ~ year),
    list(vcov = "NW"),
    list(vcov = "cluster", ssc = fixest::ssc(K.fixef = "full")),
    list(fixef.rm = "none")
  )
  withr::local_seed(1)
  for (draw in 1:126) {
    text <- paste(
      sample(c("y", "y", "log(y + 20)", "d(y)"), 1),
      "~",
      regressors[draw %% 14 + 1],
      sample(effects, 1),
      sample(instruments, 1)
    )
    call <- c(quote(fixest::feols), as.formula(text), quote(panel), panel.id = ~ id + year)
    call <- as.call(c(call, as.list(options[[draw %% 15 + 1]])[-1]))
    if (grepl("[dl]\\([xy]\\)", text)) {
      # fixest itself cannot take lags of a subset.
      call$subset <- NULL
    }
    model <- suppressWarnings(suppressMessages(eval(call)))
    if (!is.null(model$iv_first_stage[[1]]$offset)) {
      expect_refusal(input_of(model), "unsupported", "offset in its first stage")
      next
    }
    input <- expect_same_feols(data = panel, model)
    groups <- attr(vcov(model, attr = TRUE), "G")
    clustered <- startsWith(input$usual$vcov_type, "Clustered")
    expect_equal(min(vapply(input$clusters, max, 0), Inf), if (clustered) groups else Inf)
  }
})

test_that("models from a split, a list of models and summary() are taken", {
  expect_same_feols(
    data = panel,
    fixest::feols(y ~ x | id, panel, split = ~treat, notes = FALSE)[[2]]
  )
  expect_same_feols(
    data = panel,
    fixest::feols(c(y, e) ~ sw(x, u) | year, panel, notes = FALSE)[[4]]
  )
  model <- fixest::feols(y ~ x | year, panel, notes = FALSE)
  for (cluster in list(~id, panel$id, panel["id"])) {
    expect_equal(
      max(expect_same_feols(data = panel, summary(model, cluster = cluster))$clusters[[1]]),
      60
    )
  }
  expect_same_feols(data = panel, summary(model, vcov = 2 * vcov(model)))
  expect_equal(input_of(model, cluster = ~id)$usual$vcov_type, "clustered")
})

test_that("what cannot be honoured is refused by name", {
  data <- transform(panel, cohort = c(2, 3, 1000)[id %% 3 + 1])
  refused <- function(model, pattern) expect_refusal(input_of(model), "unsupported", pattern)
  refused(feols(y ~ sunab(cohort, year) | id + year, data), "sunab")
  refused(feols(y ~ x | id[w], data), "varying slopes")
  refused(summary(feols(y ~ x | e ~ z, data), stage = 1), "first stage")
  refused(feols(y ~ x, data, cluster = ~ id + year + kind), "more than two")
  expect_refusal(input_of(feols(y ~ sw(x, z), data)), "bad_formula", "several models")
})

test_that("sorted data are found again, and changed data are refused", {
  data <- panel
  rownames(data) <- NULL
  map <- as.matrix(data[plane])
  model <- fixest::feols(y ~ x + u | id | e ~ z, data, cluster = ~state, notes = FALSE)
  lean <- fixest::feols(y ~ x | year, data, lean = TRUE, notes = FALSE)
  parts <- c("y", "x", "coords", "clusters", "effects", "instruments", "usual")
  before <- input_of(model)[parts]
  # A lean model keeps no environment, so its data must be visible to the caller.
  environment(slopes_in) <- environment(input_of) <- environment()
  expect_equal(slopes_in(lean), coef(lean))
  for (names in list(TRUE, FALSE)) {
    data <- data[order(data$w * if (names) 1 else -1), ]
    if (!names) {
      rownames(data) <- NULL
    }
    expect_equal(input_of(model)[parts], before, ignore_attr = TRUE)
    expect_warning(found <- input_of(model, coords = map), class = "spatialroots_sorted_data")
    expect_equal(found$coords, before$coords, ignore_attr = TRUE)
    if (names) expect_warning(input_of(lean, coords = map), class = "spatialroots_unknown_order")
  }
  for (name in c("y", "x", "e", "z", "state")) {
    data <- panel
    data[[name]] <- data[[name]][c(2:nrow(data), 1)]
    expect_refusal(input_of(model), "stale_data")
  }
})

test_that("typed terms mean what they mean in fixest", {
  for (formula in c(y ~ x + i(kind) | id, y ~ i(year, treat, 2), y ~ x^2 + x:w^3 | id^treat)) {
    peer <- feols(formula, panel, weights = ~w, subset = ~ w > 0.6, fixef.rm = "none")
    input <- input_of(formula, panel, weights = w, subset = w > 0.6)
    expect_equal(input$usual$coefficients, coef(peer))
    expect_identical(input$usual$vcov_type, "HC1")
  }
  fit <- quietly(fit_scpc(y ~ i(kind) | id, panel, plane, method = "scpc"))
  expect_named(coef(update(fit, . ~ . + x)) |> quietly(), c(paste0("kind::", letters[2:4]), "x"))
})

test_that("a fit of such a model has its matrix, and predicts or says why not", {
  scpc <- function(model) quietly(fit_scpc(model, coords = plane, method = "scpc"))
  model <- fixest::feols(y ~ x + kind | e ~ z, panel)
  fit <- scpc(model)
  expect_equal(unname(predict(fit, panel)), unname(fitted(fit)))
  expect_identical(confint(fit, "e"), confint(fit, "fit_e"))
  model <- fixest::feols(y ~ x + i(kind), panel)
  fit <- scpc(model)
  expect_equal(model.matrix(fit), model.matrix(model), ignore_attr = TRUE)
  expect_refusal(predict(fit, panel), "unsupported", "kind::b")
})
