#' The model with a spatial lag and autocorrelated errors
#'
#' Fits \eqn{y = \rho W y + X \beta + u}, \eqn{u = \lambda M u + \epsilon}, by the generalised
#' spatial two-stage least squares of Kelejian and Prucha (1998): 2SLS, the moment estimator of
#' \eqn{\lambda} from its residuals, and 2SLS again after filtering by \eqn{I - \lambda M}. The
#' instruments and the divisor of the variance are those of `spatialreg::gstsls()`. `"bgs2sls"` adds
#' a last step with Lee's (2003) best instrument, also filtered.
#'
#' The standard error of `lambda` is our own first-order calculation, which allows for the error
#' of the first step. The moment estimator assumes equal variances, so under heteroskedasticity
#' `vcov = "robust"` serves the other coefficients better than `lambda`.
#'
#' @inheritParams fit_sar
#' @param listw2 The weights \eqn{M} of the errors; by default, `listw`.
#' @param vcov `"standard"`, or `"robust"` to heteroskedasticity.
#' @param error_instruments Add \eqn{MX, MWX, \dots, M W^{order} X} to the instruments, as in
#'   equation 80 of Baltagi and Shu (2024)? The filter brings those terms into the expected Wy, so
#'   they matter when `listw2` differs from `listw`. Otherwise they only raise the order by 1.
#' @inherit fit_sar return references
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' summary(fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' nearest <- spdep::knn2nb(spdep::knearneigh(cbind(COL.OLD$X, COL.OLD$Y), 4))
#' fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, listw2 = nearest, error_instruments = TRUE)
#' @export
fit_sarar <- function(
  formula,
  data,
  listw,
  method = c("gs2sls", "bgs2sls"),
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
  order <- check_count(order, upper = 20L)
  input <- prepare_input(formula, data, listw, id, na.action, zero.policy, "neighbours")
  input <- with_geometry(input, formula, data)
  x <- durbin_design(input, durbin)
  estimate <- lag_iv(
    input,
    x,
    if (method == "bgs2sls") "best" else "lags",
    vcov,
    threads,
    order,
    autocorrelated = TRUE,
    error_weights = if (!is.null(listw2)) second_weights(listw2, input, !is.null(id), zero.policy),
    error_instruments = check_flag(error_instruments)
  )
  fields <- fit_labels("Spatial lag model with autocorrelated errors", method, vcov, match.call())
  with_instruments(spatial_fit(estimate, x, input, fields, "spatialroots_sarar"), estimate)
}
