panel <- withr::with_seed(1, {
  towns <- data.frame(town = 1:60, east = runif(60), north = runif(60), treated = 0:1)
  transform(merge(towns, data.frame(year = 2001:2007)), noise = rnorm(420, sd = 0.5))
})
panel <- transform(
  panel,
  y = treated * (year > 2004) + noise,
  period = relevel(factor(year), "2004"),
  since = relevel(factor(as.character(ifelse(treated == 1, year - 2005, -1))), "-1")
)
clustered <- function(formula, data = panel) {
  quietly(fit_scpc(formula, data, plane, method = "cluster", cluster = data$town))
}
drawn <- function(fit, ...) {
  withr::local_pdf(NULL)
  plot(fit, type = "event", ...)
}
calendar <- clustered(y ~ treated * period | town + year)

test_that("leads and lags come in order however they are written", {
  expected <- drawn(calendar)
  expect_equal(expected$time, c(2001:2003, 2005:2007))
  expect_equal(expected$lead, rep(c(TRUE, FALSE), each = 3))
  expect_within(expected[c("conf.low", "conf.high")], confint(calendar, expected$term), 1e-12)
  dummies <- outer(panel$since, c(2, -2, 0, -4, 1, -3), `==`) + 0
  colnames(dummies) <- c("lag2", "lead2", "lag0", "lead_4", "lag1", "lead3")
  fits <- list(
    clustered(y ~ since | town + year),
    clustered(y ~ period * treated | town + year),
    clustered(y ~ lag2 + lead2 + lag0 + lead_4 + lag1 + lead3 | town + year, cbind(panel, dummies))
  )
  typed <- restriction_test(calendar, paste0("treated:period", 2001:2003))
  for (fit in fits) {
    expect_equal(summary(fit)$event_study[-(1:2)], expected[-(1:2)], ignore_attr = TRUE)
    expect_equal(restriction_test(fit, "leads")$p.value, typed$p.value)
    expect_equal(summary(fit)$leads$p.value, typed$p.value)
  }
})

test_that("fixest's i() reads the same", {
  skip_if_not_installed("fixest")
  model <- fixest::feols(y ~ i(year, treated, ref = 2004) | town + year, panel)
  fit <- quietly(fit_scpc(model, panel, plane, method = "cluster", cluster = panel$town))
  expect_equal(summary(fit)$event_study[-1], drawn(calendar)[-1], ignore_attr = TRUE)
})

test_that("the plot and the summary show the intervals and the test of the leads", {
  expect_plots(calendar, type = "event")
  panels <- drawing_of(calendar, type = "event")
  expect_match(toString(words_in(panels[[1]])), "Joint test of the leads: p = ")
  expect_match(printed(summary(calendar)), "Leads and lags.*leads may all be 0")
  trending <- clustered(I(y + treated * year) ~ treated * period | town + year)
  expect_match(printed(restriction_test(trending, "leads")), "not all 0")
})

test_that("a robust fit gets its own intervals and its guarded test", {
  fit <- quietly(fit_robust(y ~ treated * period | town + year, panel, coords = plane))
  found <- summary(fit)
  table <- found$event_study
  expect_within(table[c("conf.low", "conf.high")], confint(fit, table$term), 1e-12)
  expect_equal(found$leads$p.value, restriction_test(fit, table$term[table$lead])$p.value)
})

test_that("what is no event study is not read as one", {
  first <- clustered(y ~ treated * factor(year) | town + year)
  expect_null(summary(first)$event_study)
  expect_refusal(restriction_test(first, "leads"), "bad_argument", "relevel")
  expect_equal(drawn(first, start = 2005)$lead, 2002:2007 < 2005)
  expect_null(summary(clustered(y ~ period + treated))$event_study)
  expect_null(summary(clustered(y ~ east * soil, transform(panel, soil = period)))$event_study)
  two <- clustered(y ~ (treated + east) * period | town + year)
  expect_refusal(drawn(two), "bad_argument", "several")
  expect_match(drawn(two, terms = "east:period")$term, "^east:")
  expect_refusal(plot(calendar, start = 2005), "bad_argument", "start")
})
