# A panel of 60 places and 5 years, with all that a published regression may use.
published_panel <- function(seed = 1) {
  withr::local_seed(seed)
  data <- expand.grid(year = 1:5, id = 1:60)
  n <- nrow(data)
  data[c("east", "north")] <- matrix(stats::runif(120), 60)[data$id, ]
  data$state <- paste0("s", data$id %% 12)
  data$kind <- sample(letters[1:4], n, TRUE)
  data$treat <- data$id %% 2
  data[c("x", "z", "z2", "u")] <- matrix(stats::rnorm(4 * n), n)
  data$w <- stats::runif(n, 0.5, 2)
  data$e <- data$z + data$z2 + stats::rnorm(n)
  data$y <- data$x + data$e + stats::rnorm(60)[data$id] + stats::rnorm(n)
  data
}

# The input of the methods on slopes, with what a paper would report of it.
input_of <- function(
  formula,
  data,
  coords = c("east", "north"),
  weights = NULL,
  subset = NULL,
  cluster = NULL
) {
  # Assigned, so that the default counts as given.
  coords <- coords
  input <- suppressMessages(read_input(environment(), "coords", honours = whole_design))
  c(input, list(usual = usual_regression(input, 1, warn = FALSE)))
}

slopes_in <- function(...) input_of(...)$usual$coefficients

expect_same_feols <- function(model, data) {
  input <- input_of(model)
  label <- deparse1(model$call)
  testthat::expect_equal(input$usual$coefficients, coef(model), tolerance = 1e-5, label = label)
  testthat::expect_equal(input$usual$p.values, c(fixest::pvalue(model)), label = label)
  testthat::expect_setequal(
    input$rows,
    match(fixest::obs(model), model$obs_selection$subset %||% 1:300)
  )
  testthat::expect_identical(
    unname(input$coords[, 1]),
    data$east[fixest::obs(model)],
    label = label
  )
  input
}
