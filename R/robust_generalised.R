# What a robust fit of counts or yes-or-no outcomes has beyond a linear one.

# `found` is the core's, and `field` is its predictor less the regression.
generalised_parts <- function(found, field, input) {
  mean <- stats::make.link(input$family$link)$linkinv(found$predictor + (input$offset %||% 0))
  list(
    residuals = input$y - mean,
    fields = list(
      estimator = "robust penalised quasi-likelihood",
      family = input$family,
      field = in_data_order(field, input),
      overdispersion = unlist(found$overdispersion),
      dispersion = found$dispersion,
      beta = NULL
    )
  )
}

scale_note <- function(fit) {
  family <- fit$family
  scales <- c(
    log = "log rate ratios",
    logit = "log odds ratios",
    probit = "on the probit scale",
    cloglog = "log hazard ratios"
  )
  paste0(
    "The robust slopes are ",
    scales[[family$link]],
    ", conditional on the field: they compare places whose surroundings are alike in what is ",
    "unobserved",
    if (family$family == "binomial") ", and so tend to be larger in size than a plain GLM's",
    ".",
    if (family$link != "probit") " tidy(exponentiate = TRUE) gives the ratios."
  )
}

dispersion_note <- function(fit, input) {
  spread <- sqrt(sum(fit[["overdispersion"]]))
  c(
    if (!is.null(fit[["family"]]) && !is_yes_or_no(input)) {
      paste0("The dispersion is ", format(fit$dispersion, digits = 2L), ".")
    },
    if (spread > 0) {
      paste0(
        "Further noise of single places has a standard deviation of ",
        format(spread, digits = 2L),
        " on the scale of the link."
      )
    }
  )
}

no_slopes_note <- paste(
  "There is no slope. fitted() gives the smoothed means, and plot(type = \"map\") maps the field",
  "behind them."
)

# Each absorbed level inflates a binomial slope by about one part in the number of trials (the
# incidental parameter problem). Half a standard error takes the coverage from 95% to 92%.
inflated_slopes <- function(fit, input) {
  if (identical(input[["family"]]$family, "binomial")) {
    share <- sum(vapply(input$effects, max, 0L)) / sum(input$trials)
    names(which(share * abs(fit$coefficients) > standard_errors(fit) / 2))
  }
}
