#' The model with a spatial lag and autocorrelated errors
#'
#' Fits \eqn{y = \rho W y + X \beta + u}, \eqn{u = \lambda M u + \epsilon}.
#'
#' * `"gs2sls"` is the generalised spatial two-stage least squares of Kelejian and Prucha (1998):
#'   2SLS, the moment estimator of \eqn{\lambda} from its residuals, and 2SLS again after filtering
#'   by \eqn{I - \lambda M}. It equals `spatialreg::gstsls(sig2n_k = TRUE)`: the variance divides by
#'   \eqn{n} less the number of coefficients.
#' * `"bgs2sls"` adds a last step with Lee's (2003) best instrument, also filtered.
#' * `"qmle"` is quasi-maximum likelihood, as in `spatialreg::sacsarlm()`. Both coefficients may
#'   come within 1e-12 of the root.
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
#' All intervals are the normal ones. Within four standard errors of the root, those of that spatial
#' coefficient and of the intercept cover too seldom, and the printed fit says so. With
#' \eqn{\lambda} next to 1 that of the intercept hardly ever covers. The slopes keep their coverage.
#'
#' @inheritParams fit_sar
#' @param listw2 The weights \eqn{M} of the errors; by default, `listw`.
#' @param vcov `"standard"`, or with instruments `"robust"` to heteroskedasticity.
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
#' summary(fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, method = "qmle"))
#' nearest <- spdep::knn2nb(spdep::knearneigh(cbind(COL.OLD$X, COL.OLD$Y), 4))
#' fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, listw2 = nearest, error_instruments = TRUE)
#' @export
fit_sarar <- function(
  formula,
  data,
  listw,
  method = c("gs2sls", "bgs2sls", "qmle"),
  listw2 = NULL,
  durbin = FALSE,
  vcov = c("standard", "robust"),
  order = 2,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  error_instruments = FALSE,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  vcov <- check_choice(vcov)
  if (method == "qmle") {
    check_covariance(vcov, likelihood = TRUE)
    for (name in c("order"[!missing(order)], "error_instruments"[!missing(error_instruments)])) {
      refuse_unused(name, "QMLE uses no instruments")
    }
  }
  order <- check_count(order, upper = 20L)
  input <- read_input(environment(), standardise = "neighbours")
  x <- durbin_design(input, durbin)
  errors <- if (!is.null(listw2)) second_weights(listw2, input, !is.null(id), zero.policy)
  fields <- fit_labels("Spatial lag model with autocorrelated errors", method, vcov, match.call())
  if (method == "qmle") {
    return(combined_qmle(input, x, errors, fields, threads))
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

combined_qmle <- function(input, x, error_weights, fields, threads) {
  found <- run_core(
    "combined_qmle",
    weights = input$weights,
    y = input$y,
    offset = input$offset,
    x = x,
    error_weights = error_weights,
    threads = threads
  )
  estimate <- found$model
  warn_at_bound(found$lambda_at_bound, estimate$lambda)
  fields$vcov_type <- paste(if (found$observed) "observed" else "expected", "information")
  if (!is.null(found$rival)) {
    fields$second_peak <- c(
      rho = found$rival[1L],
      lambda = found$rival[2L],
      loglik = estimate$loglik - found$rival[3L]
    )
  }
  fit <- spatial_fit(estimate, x, input, fields, "spatialroots_sarar")
  fit$inputs$error_weights <- error_weights
  doubts <- c(second_peak = second_peak_note(fit), not_identified = singular_note(fit))
  for (kind in names(doubts)) {
    caution(kind, doubts[[kind]])
  }
  fit$notes <- c(fit$notes, unname(doubts), combined_root_note(fit, estimate$error_interval))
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
      ". The data do not tell the lag from the errors, and the standard errors do not show that."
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

combined_root_note <- function(fit, error_interval) {
  near <- c(
    rho = near_root(fit$rho, fit$vcov["rho", "rho"], fit$interval),
    lambda = near_root(fit$lambda, fit$vcov["lambda", "lambda"], error_interval)
  )
  if (any(near)) {
    paste0(
      "Within four standard errors of the root, the intervals of ",
      enumerate(c(names(near)[near], "an intercept")),
      " may cover too seldom.",
      if (near[["lambda"]]) " If lambda is in fact next to 1, that of the intercept is useless."
    )
  }
}
