#' Regression with inference that allows for spatial correlation
#'
#' Least squares with the standard errors and critical values of spatial correlation principal
#' components (SCPC; Müller and Watson 2022). Tests keep their size for any exponential correlation
#' whose average over the pairs of locations is at most `avc`. That does not cover a unit root: if
#' [i0_test()] rejects or [i1_test()] does not, set `transform`.
#'
#' `"cscpc"`, the conditional version (2023), also holds the size given the regressors, when the
#' errors are a correlated field times the signs of a coefficient's weights. We use the form that
#' follows from that model. Other programs apply two of its steps in the other order, which moves
#' critical values by up to about 0.15. `"cluster"` gives ordinary clustered standard errors, with
#' the factor \eqn{G / (G - 1)} and \eqn{G - 1} degrees of freedom, for comparison.
#'
#' **An SCPC standard error goes with its own critical value**, not with 1.96. `summary()`,
#' `confint()`, `tidy()` and `lmtest::coeftest()` use the right one, and joint Wald tests are refused.
#'
#' A `transform` is applied to the response and to the evaluated model matrix, so `log(x)` and
#' factors work. It removes the intercept, and any other column that it wipes out is `NA`.
#' \eqn{R^2} is then uncentred, and residuals and fitted values are on the transformed scale.
#'
#' @inheritParams i1_test
#' @inheritParams spatial_transform
#' @param formula A model formula, as for [lm()], or a fitted `lm`.
#' @param transform `"none"`, or a method of [spatial_transform()].
#' @param method `"cscpc"`, `"scpc"` or `"cluster"`; see Details.
#' @param cluster The cluster of each row, or the name of that column. The clusters are then the
#'   locations, each at the mean of its coordinates. `transform = "cluster"` uses them too.
#' @param avc The largest average correlation to guard against, from 0.001 to 0.99.
#' @param terms The coefficients that get the conditional critical value, which costs a pass over
#'   all pairs each. By default, all. The others get that of `"scpc"`.
#' @return A model; see [fit_methods]. It has the number of principal components in `q`, each
#'   coefficient's 5% `critical` value and `p.values`, and `r.squared`.
#' @inheritSection i1_test Large maps
#' @references
#' Müller, U. K. and Watson, M. W. (2022), *Econometrica* 90(6), and (2023), *Journal of Business
#' and Economic Statistics* 41(4). Both are known through a description of the method that follows
#' the guide of Becker, Boll and Voth.
#' @examples
#' fit <- fit_scpc(mag ~ log(depth), quakes[1:400, ], c("long", "lat"), longlat = TRUE)
#' summary(fit)
#' confint(update(fit, transform = "lbmgls"))
#' @export
fit_scpc <- function(formula, data, coords, longlat = FALSE,
                     transform = c("none", "lbmgls", "nn", "iso", "cluster"),
                     method = c("cscpc", "scpc", "cluster"), cluster = NULL, radius = NULL,
                     avc = 0.03, terms = NULL, na.action = na.omit, threads = NULL, ...) {
  check_dots(...)
  transform <- check_choice(transform)
  method <- check_choice(method)
  radius <- check_transform(transform, radius, cluster)
  if (method == "cluster") check_transform(method, NULL, cluster)
  avc <- check_number(avc, 0.001, 0.99)
  input <- prepare_located(formula, data, coords, if (!missing(longlat)) longlat, na.action, extra = list(cluster = cluster))
  model <- transformed_model(input, transform, radius, threads)
  terms <- check_choices(terms %||% colnames(model$x), colnames(model$x), "terms")
  sites <- scpc_locations(input, method)
  result <- run_core(
    "scpc",
    x = model$x, y = model$y, location = sites$location, locations = nrow(sites$coords), place = place_of(sites),
    avc = if (method != "cluster") avc, terms = which(method == "cscpc" & colnames(model$x) %in% terms), threads = threads
  )
  scpc_fit(result, model, input, nrow(sites$coords), list(method = method, transform = transform, avc = avc, call = match.call()))
}

transformed_model <- function(input, transform, radius, threads) {
  x <- input$x[, transform == "none" | colnames(input$x) != "(Intercept)", drop = FALSE]
  if (ncol(x) == 0L) refuse("bad_formula", "`formula` leaves no coefficient to estimate. Add a regressor.")
  if (transform == "none") {
    return(list(y = input$response, x = x))
  }
  before <- cbind(input$response, x)
  after <- transform_values(before, input, transform, radius, threads)
  after[, !survives_differencing(before, after)] <- 0
  if (all(after[, -1L] == 0)) refuse("constant_variable", "The `transform` wipes out every regressor. Choose another.")
  list(y = after[, 1L], x = after[, -1L, drop = FALSE])
}

scpc_locations <- function(input, method) {
  if (is.null(input$extra$cluster)) {
    report_duplicates(count_duplicates(input$coords))
    return(c(input[c("coords", "longlat")], list(location = seq_along(input$y))))
  }
  location <- cluster_numbers(input$extra$cluster)
  if (max(location) < 3L) refuse("too_few_rows", "`cluster` has ", count_of(max(location), "cluster"), "; at least 3 are needed.")
  first <- input$coords[!duplicated(location), , drop = FALSE]
  offsets <- input$coords - first[location, ]
  # A cluster may straddle the date line.
  if (input$longlat) offsets[, 1L] <- (offsets[, 1L] + 180) %% 360 - 180
  if (method != "cluster" && any(offsets != 0)) {
    inform("cluster_coords", "The `coords` vary within a `cluster`, so each cluster stands at their mean.")
  }
  list(coords = first + rowsum(offsets, location) / tabulate(location), longlat = input$longlat, location = location)
}

scpc_fit <- function(result, model, input, locations, fields) {
  inference <- result$inference
  report_landmarks(inference$landmarks)
  clustered <- fields$method == "cluster"
  centred <- "(Intercept)" %in% colnames(model$x)
  fields <- c(fields, list(
    title = if (fields$transform == "none") "Regression in levels" else paste("Regression after the transform", fields$transform),
    estimator = "least squares", vcov_type = c(cscpc = "C-SCPC", scpc = "SCPC", cluster = "clustered")[[fields$method]],
    sigma2 = sum(result$residuals^2) / (length(model$y) - length(result$kept)), q = inference$q,
    r.squared = r_squared(sum(result$residuals^2), model$y, centred), locations = locations, landmarks = inference$landmarks,
    laws = lapply(inference$laws, function(conditional) cbind(inference$law, conditional))
  ))
  covariance <- inference$covariance * (if (clustered) locations / (locations - 1) else 1)
  coefficients <- with_aliased(result$beta, result$kept, colnames(model$x))
  fit <- new_fit(coefficients, covariance, result$residuals, input, fields, "spatialroots_scpc", model$y)
  if (fields$transform == "none") fit$beta <- coefficients
  fit[c("critical", "p.values")] <- scpc_tails(fit, 0.05)
  fit$details <- paste0(
    "R-squared: ", format(fit$r.squared, digits = 3L), ". ", if (!clustered) paste0("Principal components: ", fit$q, ". "),
    "5% critical values of t: ", enumerate(format(fit$critical[result$kept], digits = 3L)), "."
  )
  fit$conclusion <- scpc_conclusion(fit)
  fit
}

# Each coefficient's critical value at `level`, and its p-value.
scpc_tails <- function(fit, level) {
  known <- which(!is.na(fit$coefficients))
  t <- abs(fit$coefficients / standard_errors(fit))[known]
  tails <- if (fit$method == "cluster") {
    rbind(stats::qt(1 - level / 2, fit$locations - 1L), 2 * stats::pt(-t, fit$locations - 1L))
  } else {
    mapply(function(law, t) run_core("scpc_tail", law = law, level = level, t = min(t, 1e10, na.rm = TRUE), threads = 1L), fit$laws, t)
  }
  lapply(1:2, function(row) with_aliased(tails[row, ], known, names(fit$coefficients)))
}

scpc_conclusion <- function(fit) {
  if (fit$method == "cluster") {
    "Clustered standard errors assume that clusters are independent: compare them with `method = \"cscpc\"`."
  } else if (fit$transform == "none") {
    "These p-values allow for weak spatial correlation, but not for a unit root: check that with i0_test() and i1_test()."
  } else {
    "These p-values allow for a unit root in the data and for weak correlation after the transform: take intervals from confint()."
  }
}

#' @export
half_widths.spatialroots_scpc <- function(fit, level) scpc_tails(fit, 1 - level)[[1L]] * standard_errors(fit)

refuse_joint_test <- function(...) {
  refuse("bad_argument", "SCPC standard errors do not go with a chi-squared test. Use summary() or confint().")
}

#' @exportS3Method lmtest::coeftest
coeftest.spatialroots_scpc <- function(x, ...) {
  structure(stats::coef(summary(x)), class = "coeftest", method = paste(x$vcov_type, "test of coefficients"))
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.spatialroots_scpc <- function(model, ...) refuse_joint_test()
