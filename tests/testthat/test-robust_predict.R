data <- transform(count_case(), key = 1:225)
rates <- fit_robust(cases ~ x, data, coords = plane, family = poisson, offset = log(people))

test_that("residuals are those of a glm with the same means", {
  data$x[3] <- NA
  models <- list(
    list(cases ~ x, poisson(), "people"),
    list(cbind(votes, people - votes) ~ x, binomial("cloglog"), NULL),
    list(present ~ x, binomial(), NULL),
    list(z ~ x, gaussian(), "people")
  )
  for (model in models) {
    data$w <- if (is.null(model[[3]])) 1 else data$people
    fit <- quietly(fit_robust(
      model[[1]],
      data,
      coords = plane,
      weights = w,
      na.action = na.exclude,
      family = model[[2]]
    ))
    data$link <- predict(fit, type = "link")
    formula <- update(model[[1]], . ~ 0 + offset(link))
    peer <- glm(formula, model[[2]], data, weights = w, na.action = na.exclude)
    expect_equal(predict(fit), fitted(peer))
    for (type in c("response", "pearson", "deviance", "working")) {
      expect_equal(residuals(fit, type = type), residuals(peer, type = type))
    }
  }
  expect_refusal(residuals(fit, type = "partial"), "bad_argument", "`type`")
})

test_that("new rows get the field of their place, by coordinates, ids or row names", {
  expect_equal(predict(rates, data), fitted(rates))
  expect_equal(predict(rates, transform(data, people = 2 * people)), 2 * fitted(rates))
  moved <- data.frame(data[c(9, 4, 9), ], row.names = NULL)
  expected <- unname(predict(rates, type = "link")[c(9, 4, 9)])
  expect_equal(unname(predict(rates, moved, type = "link")), expected)
  nb <- lattice_nb(15)
  linked <- fit_robust(present ~ 0 + x, data[225:1, ], nb, id = "key", family = binomial)
  expect_equal(unname(predict(linked, moved)), unname(fitted(linked)[c("9", "4", "9")]))
  expect_equal(predict(linked, data[c(9, 4), "x", drop = FALSE]), fitted(linked)[c("9", "4")])
  expect_refusal(predict(linked, moved["x"]), "unknown_places", "field = FALSE")
  moved$east[2] <- 0.5
  expect_warning(found <- predict(rates, moved), class = "spatialroots_unknown_places")
  expect_identical(unname(is.na(found)), c(FALSE, TRUE, FALSE))
  expect_equal(augment(rates, newdata = data, type = "link")$.fitted, unname(log(fitted(rates))))
})

test_that("a panel's rows keep the field of their own period", {
  panel <- rbind(cbind(count_case(1, 10), year = "a"), cbind(count_case(2, 10), year = "b"))
  panel$unit <- 1:100
  fit <- quietly(fit_robust(
    cases ~ x + year,
    panel,
    coords = plane,
    family = poisson,
    index = c("unit", "year")
  ))
  expect_equal(predict(fit, panel[150:51, ]), fitted(fit)[150:51])
  expect_refusal(predict(fit, data.frame(panel[200:1, ], row.names = NULL)), "unknown_places")
  expect_refusal(predict(quietly(update(fit, . ~ x | year)), panel), "bad_argument", "absorbed")
})

test_that("without the field, a prediction is the regression's, anywhere", {
  expected <- exp(sum(coef(rates) * 1:2)) * 10
  expect_equal(unname(predict(rates, data.frame(x = 2, people = 10), field = FALSE)), expected)
  expect_equal(predict(rates, field = FALSE), predict(rates, data, field = FALSE))
})

test_that("a model with no slope smooths the rates", {
  data$cases <- withr::with_seed(1, rpois(225, data$people * exp(data$field - 2)))
  fit <- update(rates, . ~ 1, offset = NULL)
  expect_match(printed(summary(fit)), "no slope.*smoothed")
  fit <- fit_robust(cases / people ~ 1, data, lattice_nb(15), weights = people, family = poisson)
  error <- function(rate) mean((rate - exp(data$field - 2))^2 / exp(data$field - 2))
  expect_lt(error(fitted(fit)), 0.6 * error(data$cases / data$people))
  expect_map(drawing_of(fit, type = "map", coords = data[plane])[[1]], fit$field)
})
