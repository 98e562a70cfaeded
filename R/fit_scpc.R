#' Regression with inference that allows for spatial correlation
#'
#' Least squares with the standard errors and critical values of spatial correlation principal
#' components (SCPC; Müller and Watson 2022). Tests keep their size for any exponential correlation
#' whose average over the pairs of locations is at most `avc`. That does not cover a unit root: for
#' that set `transform`, or use [fit_robust()], whose intervals are usually shorter.
#'
#' `"cscpc"`, the conditional version (2023), also holds the size given the regressors, when the
#' errors are a correlated field times the signs of a coefficient's weights. We use the form that
#' follows from that model. Other programs apply two of its steps in the other order, which moves
#' critical values by up to about 0.15. `"cluster"` gives ordinary clustered standard errors, with
#' the factor \eqn{G / (G - 1)} and \eqn{G - 1} degrees of freedom, in one or two ways. `"conley"`
#' gives Conley's standard errors, with no small-sample factor and the normal distribution. Both are
#' for comparison. Either variance can be negative, which gives `NA` and a warning.
#'
#' The regression may have effects, instruments and weights; see [spatialroots_regressions]. Scores
#' are summed over the rows of each location.
#'
#' **An SCPC standard error goes with its own critical value**, not with 1.96. `summary()`,
#' `confint()`, `tidy()`, `lmtest::coeftest()` and `lmtest::coefci()` use the right one. For
#' contrasts and joint tests use [restriction_test()]: those of [other_packages] are refused.
#'
#' A `transform` is applied to the response and to the evaluated model matrix, so `log(x)` and
#' factors work. It removes the intercept, and any other column that it wipes out is `NA`.
#' \eqn{R^2} is then uncentred, and residuals and fitted values are on the transformed scale.
#' Effects are transformed too, which limits them to 500 levels. LBM-GLS discards all variation
#' within a location, and warns if a regressor has any.
#'
#' @inheritParams i1_test
#' @inheritParams spatial_transform
#' @param formula A formula or a fitted model, as for [fit_robust()].
#' @param transform `"none"`, or a method of [spatial_transform()].
#' @param method `"cscpc"`, `"scpc"`, `"cluster"` or `"conley"`; see Details.
#' @param cluster The cluster of each row, or the name of that column. The clusters are then the
#'   locations, each at the mean of its coordinates. `transform = "cluster"` uses them too.
#'   Only `method = "cluster"` takes two ways, as `~ a + b`.
#' @param avc The largest average correlation to guard against, from 0.001 to 0.99.
#' @param terms The coefficients or terms that get the conditional critical value, which takes a
#'   little time for each. By default, all. The others get that of `"scpc"`.
#' @param cutoff For `"conley"`: the distance, in the unit of the coordinates or in metres if
#'   `longlat`. Given several, the fit uses the first, and its table `cutoffs` sets them all beside
#'   the interval of [fit_robust()]. That table has a `plot()` method.
#' @param kernel For `"conley"`: weights that fall linearly to 0 at the cutoff, or are 1 up to it.
#' @return A model; see [fit_methods]. It has the number of principal components in `q`, each
#'   coefficient's 5% `critical` value and `p.values`, and `r.squared`.
#' @inheritSection i1_test Large maps
#' @references
#' Müller, U. K. and Watson, M. W. (2022), *Econometrica* 90(6), and (2023), *Journal of Business
#' and Economic Statistics* 41(4), as reviewed in the guide of Becker, Boll and Voth.
#' @examples
#' fit <- fit_scpc(mag ~ log(depth), quakes[1:400, ], c("long", "lat"), longlat = TRUE)
#' summary(fit)
#' confint(update(fit, transform = "lbmgls"))
#' conley <- update(fit, method = "conley", cutoff = 1000 * c(50, 100, 200, 500))
#' conley$cutoffs
#' plot(conley$cutoffs)
#' @export
fit_scpc <- function(
  formula,
  data,
  coords,
  longlat = FALSE,
  transform = c("none", "lbmgls", "nn", "iso", "cluster"),
  method = c("cscpc", "scpc", "cluster", "conley"),
  cluster = NULL,
  radius = NULL,
  avc = 0.03,
  terms = NULL,
  na.action = na.omit,
  threads = NULL,
  weights = NULL,
  subset = NULL,
  cutoff = NULL,
  kernel = c("bartlett", "uniform"),
  ...
) {
  check_dots(...)
  transform <- check_choice(transform)
  method <- check_choice(method)
  cutoff <- check_cutoffs(cutoff, method, !missing(kernel))
  kernel <- check_choice(kernel)
  avc <- check_number(avc, 0.001, 0.99)
  input <- read_input(environment(), "coords", honours = setdiff(whole_design, "dummies"))
  radius <- check_transform(transform, radius, input$extra$cluster)
  check_scpc_clusters(input, method, transform)
  model <- transformed_model(input, transform, radius, threads)
  terms <- chosen_coefficients(terms, input, model$names)
  cutoff <- if (!is.null(cutoff)) as.double(map_distance(cutoff, input$distance_unit, "cutoff"))
  core <- core_model(input, model$x, model$y)
  core[c("instruments", "effects")] <- list(model$instruments, model$effects)
  sites <- if (method %in% c("cscpc", "scpc")) with_clusters_as_places(input, "fit_robust()")
  result <- switch(
    method,
    cluster = run_core(
      "clustered",
      model = core,
      clusters = unname(input$clusters),
      threads = threads
    ),
    conley = run_conley(core, input, cutoff, kernel, threads),
    run_core(
      "scpc",
      model = core,
      places = sites$places,
      place = sites_of(sites),
      avc = avc,
      terms = which(method == "cscpc" & colnames(model$x) %in% terms),
      threads = threads
    )
  )
  result <- named_part(result, model, input)
  fields <- list(method = method, transform = transform, avc = avc, call = match.call())
  fields$locations <- if (method == "cluster") {
    result$inference$df + 1L
  } else {
    max(sites$places %||% input$places)
  }
  fields[c("cutoff", "kernel")] <- list(cutoff[1L], if (method == "conley") kernel)
  fields$cutoffs <- if (length(cutoff) > 1L) {
    cutoff_table(result, model$names, terms, cutoff, input, threads)
  }
  fit <- scpc_fit(result, model, input, fields)
  # A contrast has a law of its own, which restriction_test() works out from these.
  fit$inputs$regression <- if (!is.null(sites)) {
    conditional <- if (method == "cscpc") terms
    list(model = core, places = sites$places, place = sites_of(sites), conditional = conditional)
  }
  fit
}

check_scpc_clusters <- function(input, method, transform) {
  if (method == "cluster") {
    check_transform(method, NULL, input$extra$cluster)
  }
  if (transform == "cluster") {
    one_way(input$clusters)
  }
  if (method == "conley" && length(input$clusters) > 0L && transform != "cluster") {
    inform("unused_clusters", "Conley's standard errors go by distance, and do not use `cluster`.")
  }
}

# The core's result without the transformed effects, which come first in its model matrix.
named_part <- function(result, model, input) {
  hidden <- ncol(model$x) - length(model$names)
  shown <- result$kept > hidden
  block <- function(covariance) covariance[shown, shown, drop = FALSE]
  for (at in seq_along(result$first_stages)) {
    result$first_stages[[at]]$column <- match(
      colnames(model$x)[result$first_stages[[at]]$column],
      colnames(input$x)
    )
  }
  result[c("kept", "beta")] <- list(result$kept[shown] - hidden, result$beta[shown])
  result$inference$covariance <- block(result$inference$covariance)
  result$inference$covariances <- lapply(result$inference$covariances, block)
  result$inference$laws <- result$inference$laws[shown]
  if (!any(shown)) {
    refuse("constant_variable", "The effects absorb every regressor.")
  }
  result
}

# `names` are the columns of `x` that get a coefficient.
transformed_model <- function(input, transform, radius, threads) {
  x <- input$x[, transform == "none" | is_slope(input), drop = FALSE]
  if (ncol(x) == 0L) {
    refuse("bad_formula", "`formula` leaves no coefficient to estimate. Add a regressor.")
  }
  model <- list(y = input$response, x = x, names = colnames(x), instruments = input$instruments)
  if (transform == "none") {
    return(c(model, list(effects = unname(input$effects))))
  }
  if (transform == "lbmgls") {
    warn_within_places(x, input)
  }
  dummies <- effects_as_columns(input)
  before <- cbind(input$response, dummies, x, input$instruments)
  after <- transform_values(before, input, transform, radius, threads)
  after[, !survives_differencing(before, after)] <- 0
  columns <- 1L + seq_len(ncol(dummies) + ncol(x))
  if (all(after[, utils::tail(columns, ncol(x))] == 0)) {
    refuse(
      "constant_variable",
      "The `transform` wipes out every regressor. Choose another, or use fit_robust()."
    )
  }
  model[c("y", "x", "effects")] <- list(after[, 1L], after[, columns, drop = FALSE], list())
  model$instruments <- if (!is.null(input$instruments)) after[, -c(1L, columns), drop = FALSE]
  model
}

# A transformed effect is no longer constant within its group, so it cannot be absorbed.
effects_as_columns <- function(input) {
  levels <- sum(vapply(input$effects, max, 0L))
  if (levels > 500L) {
    refuse(
      "unsupported",
      "A `transform` cannot honour fixed effects of ",
      count_of(levels, "level"),
      ". Use fit_robust(), which can."
    )
  }
  check_memory(4 * levels * length(input$y), "transforming the effects")
  none <- matrix(0, length(input$y), 0L)
  dummies <- do.call(cbind, c(list(none), lapply(unname(input$effects), indicators_of)))
  structure(dummies, dimnames = list(NULL, character(levels)))
}

warn_within_places <- function(x, input) {
  within <- x - place_means(x, input)[input$places, , drop = FALSE]
  varies <- colSums(within^2) > 0.01 * colSums(sweep(x, 2L, colMeans(x))^2) &
    survives_differencing(x, within)
  if (any(varies)) {
    caution(
      "within_places",
      "LBM-GLS gives all rows of a location one value, and so discards how ",
      enumerate(backtick(colnames(x)[varies]), 5L),
      " varies within locations. That can change a slope entirely: use fit_robust(), which ",
      "keeps it."
    )
  }
}
