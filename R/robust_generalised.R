# What a robust fit of counts or yes-or-no outcomes has beyond a linear one.

# The core takes the noise to be at least Poisson's. Outcomes with under half of that, by Pearson's
# `dispersion`, are clearly no such counts, and get the noise that they have.
trials_in_force <- function(input, dispersion) {
  steady <- isTRUE(dispersion < 0.5) && identical(input[["family"]]$family, "poisson")
  if (steady) input$trials / max(dispersion, 1e-12) else input[["trials"]]
}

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
      scale_range = found$scale_range,
      single_trials = found$single_trials,
      beta = NULL
    )
  )
}

# The true slopes of a GLM may be between two multiples of what it estimates. These allow for that
# in the `ends` of intervals, which have a row each, and in the distance of estimates from `values`.
scale_range <- function(fit) fit[["scale_range"]] %||% c(1, 1)

stretched_ends <- function(ends, fit) {
  multiples <- scale_range(fit)
  outward <- ends * (2 * col(ends) - 3) > 0
  ends * multiples[1L + outward]
}

stretched_gaps <- function(estimates, values, fit) {
  gaps <- estimates - values %o% (1 / scale_range(fit))
  ifelse(gaps[, 1L] * gaps[, 2L] < 0, 0, pmin(abs(gaps[, 1L]), abs(gaps[, 2L])))
}

scale_note <- function(fit) {
  family <- fit$family
  excess <- scale_range(fit)[2L] - 1
  single <- isTRUE(fit[["single_trials"]])
  paste0(
    "The robust slopes are ",
    switch(family$link, log = "log rate ratios", logit = "log odds ratios", "on the probit scale"),
    ", conditional on the field: they compare places ",
    if (single) "whose surroundings" else "that",
    " are alike in what is unobserved",
    if (family$family == "binomial") ", and so tend to be larger in size than a plain GLM's",
    ".",
    if (single) " What is unobserved at one place alone draws them towards 0, as in any GLM.",
    if (excess >= 0.1) {
      paste0(
        " The outcomes show only part of the field, so the intervals allow for slopes that are ",
        format(signif(100 * excess, 2L), scientific = FALSE),
        "% larger in size. The p-values stand."
      )
    },
    if (family$link != "probit") " tidy(exponentiate = TRUE) gives the ratios."
  )
}

overdispersion_note <- function(variances) {
  if (sum(variances) > 0) {
    paste0(
      "Overdispersion adds noise with a standard deviation of ",
      format(sqrt(sum(variances)), digits = 2L),
      " on the scale of the slopes."
    )
  }
}

# Each absorbed level inflates a binomial slope by about one part in the number of trials (the
# incidental parameter problem). Half a standard error takes the coverage from 95% to 92%.
inflated_slopes <- function(fit, input) {
  if (identical(input[["family"]]$family, "binomial")) {
    share <- sum(vapply(input$effects, max, 0L)) / sum(input$trials)
    names(which(share * abs(fit$coefficients) > standard_errors(fit) / 2))
  }
}
