#' The model with a spatial lag and autocorrelated errors
#'
#' Fits \eqn{y = \rho W y + X \beta + u}, \eqn{u = \lambda M u + \epsilon}.
#'
#' * `"qmle"` is quasi-maximum likelihood, as in `spatialreg::sacsarlm()`. Both coefficients may
#'   come within 1e-12 of the root. It is the default, unless you give an argument that only
#'   instruments have a use for: `order`, `error_instruments` or `vcov = "robust"`.
#' * `"gs2sls"` is the generalised spatial two-stage least squares of Kelejian and Prucha (1998):
#'   2SLS, the moment estimator of \eqn{\lambda} from its residuals, and 2SLS again after filtering
#'   by \eqn{I - \lambda M}. It equals `spatialreg::gstsls(sig2n_k = TRUE)`: the variance divides by
#'   \eqn{n} less the number of coefficients. From a \eqn{\lambda} of about 0.9 on, its interval for
#'   \eqn{\rho} covers too seldom.
#' * `"bgs2sls"` adds a last step with Lee's (2003) best instrument, also filtered.
#'
#' With instruments, the standard error of `lambda` is our own first-order calculation, which allows
#' for the error of the first step. The moment estimator assumes equal variances, so under
#' heteroskedasticity `vcov = "robust"` serves the other coefficients better than `lambda`.
#'
#' @section The likelihood:
#' On one map only the regressors tell \eqn{\rho} from \eqn{\lambda}, and the likelihood often has a
#' second peak with the two swapped. The search starts from several points and returns the highest
#' peak. The next is in `second_peak`, and a warning names it if a likelihood ratio of 5% could not
#' reject it.
#'
#' The covariance is the inverse of the expected information up to 4,000 units, as with
#' `sacsarlm(method = "eigen")`, and of the observed information beyond. Both are in closed form.
#' If either coefficient is within four standard errors of the root, or the second peak is almost as
#' high, `confint()` inverts a likelihood ratio for both, as in [fit_sar()]. Their intervals then
#' span both peaks. That of the intercept is unbounded if \eqn{\lambda} may be 1.
#'
#' @inheritParams fit_sar
#' @param listw2 The weights \eqn{M} of the errors; by default, `listw`.
#' @param vcov `"standard"`; with instruments `"robust"` to heteroskedasticity; or for a panel
#'   `"cluster"`, which clusters by unit.
#' @param error_instruments Add \eqn{MX, MWX, \dots, M W^{order} X} to the instruments, as in
#'   equation 80 of Baltagi and Shu (2024)? The filter brings those terms into the expected Wy, so
#'   they matter when `listw2` differs from `listw`. Otherwise they only raise the order by 1.
#' @inherit fit_sar return references
#' @seealso [spatial_effects()], [from_spatialreg]
#' @concept QMLE
#' @concept 2SLS
#' @concept SAC
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' summary(fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' summary(fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, method = "gs2sls"))
#' nearest <- spdep::knn2nb(spdep::knearneigh(cbind(COL.OLD$X, COL.OLD$Y), 4))
#' fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, listw2 = nearest, error_instruments = TRUE)
#' @export
fit_sarar <- function(
  formula,
  data,
  listw,
  method = c("qmle", "gs2sls", "bgs2sls"),
  listw2 = NULL,
  durbin = FALSE,
  vcov = c("standard", "robust", "cluster"),
  order = 2,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  error_instruments = FALSE,
  index = NULL,
  effects = c("individual", "twoways"),
  ...
) {
  check_dots(...)
  vcov <- check_choice(vcov)
  instrumented <- !missing(order) || !missing(error_instruments) || vcov == "robust"
  method <- if (missing(method) && instrumented) "gs2sls" else check_choice(method)
  if (method == "qmle") {
    check_covariance(vcov, likelihood = TRUE)
    for (name in c("order"[!missing(order)], "error_instruments"[!missing(error_instruments)])) {
      refuse_unused(name, "QMLE uses no instruments")
    }
  }
  order <- check_count(order, upper = 20L)
  input <- read_input(environment(), standardise = "neighbours", honours = "panel")
  check_panel_options(input, vcov, c(method = method != "qmle"))
  x <- model_design(input, durbin)
  by_id <- !is.null(id) || is_panel(input$weights)
  errors <- if (!is.null(listw2)) second_weights(listw2, input, by_id, zero.policy)
  fields <- fit_labels("Spatial lag model with autocorrelated errors", method, vcov, match.call())
  if (method == "qmle") {
    return(combined_fit(input, x, errors, vcov, fields, threads))
  }
  estimate <- lag_iv(
    input,
    x,
    if (method == "bgs2sls") "best" else "lags",
    vcov,
    threads,
    order,
    autocorrelated = TRUE,
    error_weights = errors,
    error_instruments = check_flag(error_instruments)
  )
  with_instruments(spatial_fit(estimate, x, input, fields, "spatialroots_sarar"), estimate)
}

combined_qmle <- function(input, x, error_weights, vcov, threads) {
  if (is_panel(input$weights)) {
    return(
      panel_estimate(
        "qmle",
        input,
        x,
        vcov,
        threads,
        kind = "combined",
        error_weights = error_weights
      )
    )
  }
  found <- run_core(
    "combined_qmle",
    weights = input$weights,
    y = input$y,
    offset = input$offset,
    x = x,
    error_weights = error_weights,
    threads = threads
  )
  warn_at_bound(found$lambda_at_bound, found$model$lambda)
  c(found$model, found[c("rival", "observed")])
}

combined_fit <- function(input, x, error_weights, vcov, fields, threads) {
  estimate <- combined_qmle(input, x, error_weights, vcov, threads)
  if (vcov == "standard") {
    fields$vcov_type <- paste(
      if (isTRUE(estimate$observed)) "observed" else "expected",
      "information"
    )
  }
  if (!is.null(estimate$rival)) {
    fields$second_peak <- c(
      rho = estimate$rival[1L],
      lambda = estimate$rival[2L],
      loglik = estimate$loglik - estimate$rival[3L]
    )
  }
  fit <- spatial_fit(estimate, x, input, fields, "spatialroots_sarar")
  fit$inputs$error_weights <- error_weights
  doubts <- c(second_peak = second_peak_note(fit), not_identified = singular_note(fit))
  for (kind in names(doubts)) {
    caution(kind, doubts[[kind]])
  }
  fit$notes <- c(fit$notes, unname(doubts))
  near <- near_root(fit$rho, fit$vcov["rho", "rho"], fit$interval) ||
    near_root(fit$lambda, fit$vcov["lambda", "lambda"], estimate$error_interval)
  if (near || length(doubts) > 0L) {
    model <- list(weights = input$weights, y = input$y, offset = input$offset)
    model <- c(model, list(x = x[, !is.na(fit$beta), drop = FALSE], error_weights = error_weights))
    roots <- c(fit$interval[2L], estimate$error_interval[2L])
    fit$near_root <- list(name = c("rho", "lambda"), model = model, roots = roots)
    fit$near_root$inflation <- estimate$inflation
    fit$near_root$ends <- structural_intervals(fit, 0.95)
    fit$conclusion <- spatial_conclusion(fit)
  }
  fit
}

second_peak_note <- function(fit) {
  peak <- fit[["second_peak"]]
  if (!is.null(peak) && 2 * (fit$loglik - peak[["loglik"]]) < stats::qchisq(0.95, 2L)) {
    paste0(
      "The likelihood has a second peak, almost as high, at rho = ",
      format_rho(peak[["rho"]]),
      " and lambda = ",
      format_rho(peak[["lambda"]]),
      ". The data do not tell the lag from the errors: go by confint(), not the standard errors."
    )
  }
}

singular_note <- function(fit) {
  if (is.na(fit$vcov["rho", "rho"])) {
    paste(
      "The information matrix is singular, so there are no standard errors. It takes a regressor",
      "with an effect, or another map in `listw2`, to tell rho from lambda."
    )
  }
}
