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
#' `confint()`, `tidy()`, `lmtest::coeftest()` and `lmtest::coefci()` use the right one. Joint Wald
#' tests and the delta method are refused; see [other_packages].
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
#'   Clustering is one-way: `~ a + b` is refused, and `~ a:b` gives the cells of two variables.
#' @param avc The largest average correlation to guard against, from 0.001 to 0.99.
#' @param terms The coefficients or terms that get the conditional critical value, which costs a
#'   pass over all pairs each. By default, all. The others get that of `"scpc"`.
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
fit_scpc <- function(
  formula,
  data,
  coords,
  longlat = FALSE,
  transform = c("none", "lbmgls", "nn", "iso", "cluster"),
  method = c("cscpc", "scpc", "cluster"),
  cluster = NULL,
  radius = NULL,
  avc = 0.03,
  terms = NULL,
  na.action = na.omit,
  threads = NULL,
  ...
) {
  check_dots(...)
  transform <- check_choice(transform)
  method <- check_choice(method)
  radius <- check_transform(transform, radius, cluster)
  if (method == "cluster") {
    check_transform(method, NULL, cluster)
  }
  avc <- check_number(avc, 0.001, 0.99)
  input <- prepare_located(
    formula,
    data,
    coords,
    if (!missing(longlat)) longlat,
    na.action,
    extra = list(cluster = cluster)
  )
  model <- transformed_model(input, transform, radius, threads)
  terms <- chosen_coefficients(terms, input, colnames(model$x))
  sites <- scpc_locations(input, method)
  result <- run_core(
    "scpc",
    x = model$x,
    y = model$y,
    location = sites$location,
    locations = nrow(sites$coords),
    place = place_of(sites),
    avc = if (method != "cluster") avc,
    terms = which(method == "cscpc" & colnames(model$x) %in% terms),
    threads = threads
  )
  scpc_fit(
    result,
    model,
    input,
    nrow(sites$coords),
    list(method = method, transform = transform, avc = avc, call = match.call())
  )
}

# A term such as a factor stands for all its columns.
chosen_coefficients <- function(terms, input, names) {
  if (!is.character(terms)) {
    return(check_choices(terms %||% names, names, "terms"))
  }
  columns <- colnames(input$x)
  chosen <- Map(
    function(text, column, term) {
      if (!is.na(column)) {
        columns[column]
      } else if (is.na(term)) {
        text
      } else {
        columns[attr(input$x, "assign") == term]
      }
    },
    terms,
    match_terms(terms, columns),
    match_terms(terms, labels(input$terms))
  )
  check_choices(unlist(chosen, use.names = FALSE), names, "terms")
}

transformed_model <- function(input, transform, radius, threads) {
  x <- input$x[, transform == "none" | colnames(input$x) != "(Intercept)", drop = FALSE]
  if (ncol(x) == 0L) {
    refuse("bad_formula", "`formula` leaves no coefficient to estimate. Add a regressor.")
  }
  if (transform == "none") {
    return(list(y = input$response, x = x))
  }
  before <- cbind(input$response, x)
  after <- transform_values(before, input, transform, radius, threads)
  after[, !survives_differencing(before, after)] <- 0
  if (all(after[, -1L] == 0)) {
    refuse("constant_variable", "The `transform` wipes out every regressor. Choose another.")
  }
  list(y = after[, 1L], x = after[, -1L, drop = FALSE])
}

scpc_locations <- function(input, method) {
  if (is.null(input$extra$cluster)) {
    report_duplicates(count_duplicates(input$coords))
    return(c(input[c("coords", "longlat")], list(location = seq_along(input$y))))
  }
  location <- cluster_numbers(input$extra$cluster)
  if (max(location) < 3L) {
    refuse(
      "too_few_rows",
      "`cluster` has ",
      count_of(max(location), "cluster"),
      "; at least 3 are needed."
    )
  }
  first <- input$coords[!duplicated(location), , drop = FALSE]
  offsets <- input$coords - first[location, ]
  # A cluster may straddle the date line.
  if (input$longlat) {
    offsets[, 1L] <- (offsets[, 1L] + 180) %% 360 - 180
  }
  if (method != "cluster" && any(offsets != 0)) {
    inform(
      "cluster_coords",
      "The `coords` vary within a `cluster`, so each cluster stands at their mean."
    )
  }
  list(
    coords = first + rowsum(offsets, location) / tabulate(location),
    longlat = input$longlat,
    location = location
  )
}
