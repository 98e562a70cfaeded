plane <- c("east", "north")

# Outcomes of every kind on a 15 x 15 board, with a slope of 0.5 and a smooth field.
count_case <- function(seed = 1, side = 15) {
  withr::local_seed(seed)
  data <- expand.grid(east = seq_len(side), north = seq_len(side))
  n <- nrow(data)
  data$x <- stats::rnorm(n)
  data$z <- stats::rnorm(n)
  data$people <- sample(5:20, n, TRUE)
  data$region <- paste0("r", ceiling(data$east / 3), ceiling(data$north / 3))
  data$field <- drop(scale(simulate_levy(data[plane], seed = seed)$y))
  predictor <- 0.5 * data$x + data$field
  data$cases <- stats::rpois(n, data$people * exp(predictor - 2))
  data$present <- stats::rbinom(n, 1, stats::plogis(predictor))
  data$votes <- stats::rbinom(n, data$people, stats::plogis(predictor))
  data
}

slope_of <- function(fit, term = "x") unname(c(coef(fit)[term], confint(fit, term)))
