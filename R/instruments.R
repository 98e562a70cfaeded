# A lag model by instrumental variables. The result also names its excluded `instruments`.
lag_iv <- function(
  input,
  x,
  instruments,
  vcov,
  threads,
  order = 0L,
  autocorrelated = FALSE,
  error_weights = NULL,
  error_instruments = FALSE
) {
  lagged <- columns_to_lag(x, input$weights)
  error_lagged <- if (error_instruments) columns_to_lag(x, error_weights %||% input$weights)
  if (is_panel(input$weights)) {
    best <- instruments == "best"
    estimate <- panel_estimate("iv", input, x, vcov, threads, order = order, best = best)
    lagged <- estimate$kept
  } else {
    estimate <- run_core(
      "lag_iv",
      weights = input$weights,
      y = input$y,
      offset = input$offset,
      x = x,
      order = order,
      lagged = lagged,
      instruments = instruments,
      robust = vcov == "robust",
      small_sample = instruments != "predicted",
      autocorrelated = autocorrelated,
      error_weights = error_weights,
      error_lagged = error_lagged,
      threads = threads
    )
  }
  names <- outer(colnames(x)[lagged], powers_of_w(order), function(name, power) paste(power, name))
  names <- c(names, if (error_instruments) paste("M", c(colnames(x)[error_lagged], names)))
  dropped <- seq_along(names) %in% estimate$first_stage$dropped
  estimate$instruments <- list(
    kind = instruments,
    order = order,
    in_errors = error_instruments,
    used = names[!dropped],
    dropped = names[dropped]
  )
  estimate
}

# On row-standardised weights the lag of the constant is the constant.
columns_to_lag <- function(x, weights) which(colnames(x) != "(Intercept)" | !weights$standardised)

powers_of_w <- function(order) sub("^W\\^1$", "W", sprintf("W^%d", seq_len(order)))

with_instruments <- function(fit, estimate) {
  if (!is.null(estimate$instruments)) {
    fit$instruments <- estimate$instruments[c("order", "used", "dropped")]
    fit$details <- c(fit$details, describe_instruments(estimate$instruments))
  }
  fit
}

describe_instruments <- function(instruments) {
  if (instruments$kind == "predicted") {
    return("Instrument: the spatial lag of the OLS prediction of the response.")
  }
  lags <- paste(powers_of_w(instruments$order), "X")
  paste0(
    if (instruments$kind == "best") {
      "Instrument: the expected Wy, from a first step with those of order "
    } else {
      "Instruments of order "
    },
    instruments$order,
    ": ",
    toString(c("X", lags, if (instruments$in_errors) paste("M", c("X", lags)))),
    ". Dropped as dependent: ",
    if (length(instruments$dropped) > 0L) enumerate(instruments$dropped, 30L) else "none",
    "."
  )
}
