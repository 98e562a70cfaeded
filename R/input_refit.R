# The one check of every fitted model: our plain fit of the regression that was read from it must
# give the model's own coefficients, by name and in full.

check_refit <- function(regression) {
  own <- regression$reported$coefficients
  input <- regression_in(regression, seq_along(regression$y))
  absent <- setdiff(names(own), colnames(input$x))
  # Absorbed dummies and their constant have no coefficients here.
  if (length(absent) > 0L && length(regression$absorbed) == 0L) {
    refuse_model(
      "The model has coefficients that its formula and data do not give: ",
      enumerate(backtick(absent)),
      ". Make them columns of the data, and fit it again."
    )
  }
  gap <- refit_gap(input, own)
  if (is.null(gap)) {
    return(invisible())
  }
  if (!is.null(input$offset) && is.null(refit_gap(without_offset(input), own))) {
    refuse_ignored_offset()
  }
  refuse(
    "stale_data",
    "A plain fit of the model's regression gives ",
    gap,
    ". Its data have changed since, or it is another estimator. Fit it again, or pass the formula ",
    "and the data."
  )
}

refuse_ignored_offset <- function() {
  refuse_model(
    "The package that fitted this model ignored the offset() in its formula. Take it out, or ",
    "subtract it from the response, and fit the model again."
  )
}

without_offset <- function(input) {
  input[c("response", "offset")] <- list(input$y, NULL)
  input
}

# The first coefficient that differs, in words. What has no estimate is refused later, by its cause.
refit_gap <- function(input, own) {
  found <- or_null(run_core(
    "usual",
    model = core_model(input),
    clusters = list(),
    theta = input$family$theta
  ))
  if (is.null(found[["beta"]])) {
    return(NULL)
  }
  names <- colnames(input$x)[found$kept]
  # Other packages iterate less far, but by much less than a standard error.
  slack <- 0.01 * sqrt(diag(found$inference$covariance)) + 1e-6 * abs(found$beta)
  at <- which(abs(found$beta - own[names]) > slack)[1L]
  if (!is.na(at)) {
    values <- vapply(c(found$beta[at], own[[names[at]]]), format, "", digits = 4L)
    sprintf("%s for `%s`, where the model has %s", values[1L], names[at], values[2L])
  }
}

# For a model that keeps too little of its rows: the same call to `fitter`, with these `changes`.
fitted_again <- function(model, fitter, changes, env) {
  call <- model$call
  call[[1L]] <- fitter
  call[names(changes)] <- changes
  suppressWarnings(suppressMessages(eval(call, env)))
}

# The first of those fits that `agrees` with the model, from the places that its data may be in.
first_refit <- function(model, fitter, changes, env, arguments, agrees) {
  changes$data <- arguments$data
  for (place in c(env, arguments$caller)) {
    refit <- or_null(fitted_again(model, fitter, changes, place))
    if (!is.null(refit) && agrees(refit)) {
      return(refit)
    }
  }
  refuse_stale_data()
}
