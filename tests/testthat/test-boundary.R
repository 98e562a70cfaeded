board <- prepare_map(lattice_nb(5), "always")
design <- cbind(1, cos(1:25))
response <- sin((1:25)^2)

# Unlike modifyList(), this keeps a NULL and replaces a list whole.
call_with <- function(entry, arguments, ...) {
  arguments[...names()] <- list(...)
  do.call(run_core, c(entry, arguments))
}

call_error_model <- function(...) {
  arguments <- list(weights = board, x = design, y = response, method = "qmle", sandwich = FALSE)
  call_with("error_model", arguments, ...)
}

call_study <- function(kind, cell, ...) {
  cell <- c(cell, list(weights = board, innovations = "normal"))
  cell[...names()] <- list(...)
  run_core(
    "study",
    kind = kind,
    cell = cell,
    first = 0,
    count = 8,
    seed = 1L,
    purpose = "study",
    keep = FALSE
  )
}

expect_mistake <- function(code, message) {
  testthat::expect_error(code, message, fixed = TRUE, class = "spatialroots_internal")
}

test_that("an unknown, repeated or missing key is an error", {
  expect_type(call_error_model()$lambda, "double")
  expect_mistake(call_error_model(lamda = 1), "unknown `lamda`. It takes: weights, x, y, method")
  expect_mistake(call_error_model(lamda = NULL), "unknown `lamda`")
  expect_mistake(call_error_model(y = NULL), "doubles for `y`, and got nothing")
  expect_mistake(run_core("fingerprint", values = 1, values = 2), "`values` twice")
  expect_mistake(run_core("fingerprint", values = 1, 2), "unknown ``")
})

test_that("an unknown choice is an error", {
  expect_mistake(
    call_error_model(method = "gmm"),
    'one of "qmle", "gm", "gls", "ols" for `method`, and got "gmm"'
  )
  expect_mistake(call_error_model(method = c("qmle", "gm")), "`method`")
  expect_mistake(run_core("transform", x = design, method = "nearest"), '"nearest"')
})

test_that("a choice that lacks its parameter does not become another one", {
  expect_mistake(call_error_model(method = "gls"), "`lambda`")
  place <- list(coords = design, longlat = FALSE)
  expect_mistake(run_core("transform", x = design, method = "iso", place = place), "`radius`")
})

test_that("an optional argument of the wrong type is not taken as absent", {
  model <- list(weights = board, x = design, y = response, sandwich = FALSE)
  expect_mistake(call_with("lag_qmle", model, offset = 1:25), "`offset`, and got 25 integers")
  expect_identical(call_with("lag_qmle", model, offset = NULL), call_with("lag_qmle", model))
  for (lambda in list("1", NA, NA_integer_, c(0.1, 0.2), numeric(), letters, list(1), sum)) {
    expect_mistake(call_error_model(method = "ols", lambda = lambda), "a number for `lambda`")
  }
  for (sandwich in list(NA, 1L, c(TRUE, TRUE))) {
    expect_mistake(call_error_model(sandwich = sandwich), "TRUE or FALSE for `sandwich`")
  }
})

test_that("counts are whole, and indices are positive integers", {
  filtered <- function(order) {
    run_core("filter", weights = board, x = design, rho = 1, order = order)
  }
  expect_identical(filtered(2), filtered(2L))
  for (order in c(-1, 1.5, NaN, Inf)) {
    expect_mistake(filtered(order), "a count for `order`")
  }
  for (unit in list(0L, NA_integer_, 1, 1:2)) {
    expect_mistake(run_core("impulse", weights = board, lambda = 0.5, unit = unit), "`unit`")
  }
})

test_that("nested lists are checked, and the message gives the path", {
  expect_mistake(call_error_model(weights = design), "a list for `weights`")
  expect_mistake(call_error_model(weights = replace(board, "to", list(1))), "`weights$to`")
  group <- list(x = design, y = response)
  expect_mistake(
    run_core("twostep", weights = board, groups = list(group, c(group, z = 1))),
    "unknown `groups[[2]]$z`"
  )
})

test_that("weights and places may carry fields that only R uses", {
  extra <- list(labels = letters, nested = list(NA, sum))
  expect_identical(call_error_model(weights = c(board, extra)), call_error_model())
  place <- list(coords = cbind(1:25, response), longlat = FALSE)
  nearest <- function(place) run_core("transform", x = design, method = "nn", place = place)
  expect_identical(nearest(c(place, extra)), nearest(place))
  expect_mistake(nearest(c(place, exact_limit = "10")), "`place$exact_limit`")
})

test_that("a study's cell is checked, apart from the labels that it declares", {
  cell <- list(model = "sem", method = "gm", rho = 0.5, critical = 2)
  expect_identical(
    call_study("estimators", cell, map = "board", level = 0.95),
    call_study("estimators", cell)
  )
  expect_mistake(call_study("estimators", cell, noise = 1), "unknown `cell$noise`")
  expect_mistake(call_study("estimators", cell, model = "sar"), "`cell$method`")
  expect_mistake(call_study("estimators", cell, innovations = "t"), "`cell$innovations`")
  expect_mistake(call_study("estimator", cell), "no study `estimator`")
})
