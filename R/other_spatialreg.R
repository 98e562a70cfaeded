#' From spdep, spatialreg and splm
#'
#' Our functions take `formula`, `data` and `listw` as spatialreg's do, and an `nb` will do for the
#' `listw`. `rho` and `lambda` mean the same. There is no method of log-determinants to choose, and
#' no search interval or table of traces to supply.
#'
#' @section Models:
#' | spatialreg | here |
#' |---|---|
#' | `lagsarlm()` | [fit_sar()] |
#' | `errorsarlm()`, `spautolm(family = "SAR")` | [fit_sem()] |
#' | `sacsarlm()` | [fit_sarar()] |
#' | `stsls()` | `fit_sar(method = "2sls")` |
#' | `stsls(robust = TRUE)` | `fit_sar(method = "2sls", vcov = "robust")` |
#' | `gstsls(sig2n_k = TRUE)` | `fit_sarar(method = "gs2sls")` |
#' | `GMerrorsar()` | `fit_sem(method = "gm")` |
#' | `spautolm(family = "SMA")` | `fit_sem(process = "sma")` |
#' | `lmSLX()` | `fit_sem(method = "gls", lambda = 0, durbin = TRUE)`; its variance divides by n |
#' | `Durbin = TRUE`, `Durbin = ~ x`, `type = "mixed"` | `durbin = TRUE`, `durbin = ~ x` |
#'
#' @section After a fit:
#' | spatialreg | here |
#' |---|---|
#' | `impacts()` | The same call, or [spatial_effects()] |
#' | `Hausman.test()`, `summary(Hausman = TRUE)` | The same call, or `summary(fit)$hausman` |
#' | `LR.Sarlm()`, `LR1.Sarlm()` | `anova()`, with our fit first and the `lm` after it |
#' | `Wald1.Sarlm()` | `restriction_test(fit, "rho")`, or `"lambda"` |
#' | `bptest.Sarlm()` | No test; `fit_sem(vcov = "robust")` allows for unequal variances |
#' | `predict()` on new data for the whole map | [predict()][predict.spatialroots_fit] |
#'
#' `impacts()` returns the table of [spatial_effects()]. Its effects are exact and its errors come
#' from the delta method, so `tr`, `R` and `evalues` are not needed, and a message says so. The
#' Hausman statistic differs from spatialreg's unless the weights are symmetric; see [fit_sem()].
#'
#' @section Panels:
#' Add `index = c("unit", "time")` to each of our calls; see [spatialroots_panels].
#'
#' | splm's `spml(model = "within")` with | here |
#' |---|---|
#' | `lag = TRUE, spatial.error = "none"` | [fit_sar()] |
#' | `lag = FALSE, spatial.error = "b"` | [fit_sem()] |
#' | `lag = TRUE, spatial.error = "b"` | [fit_sarar()] |
#' | `effect = "twoways"` | `effects = "twoways"` |
#'
#' splm calls the coefficient of the lag `lambda` and that of the errors `rho`. We keep spatialreg's
#' names, which are the other way round. With effects of units alone, all three models have splm's
#' estimates. Our standard errors are \eqn{\sqrt{T / (T - 1)}} times its default ones, since the
#' effects use up one of the T periods. With effects of periods too, the estimates differ. Removing
#' the mean of each map also removes one root of W from the Jacobian, and we centre each map again
#' after the spatial filter. Without those two steps the likelihood gives splm's figures, which on a
#' small map show less dependence. Random effects have no counterpart.
#'
#' @section Tests and weights:
#' | spdep or spatialreg | here |
#' |---|---|
#' | `lm.RStests(test = "RSerr")`, once `lm.LMtests()` | `twostep_test()$lme` |
#' | `lm.morantest()` | `twostep_test()$moran`; for what follows from it, [diagnose_roots()] |
#' | `x - lag.listw(listw, x)` | [spatial_diff()] |
#' | `cell2nb()` | [lattice_nb()] |
#' | `invIrW()`, to simulate | [simulate_sar()], [simulate_sem()] |
#'
#' Islands are kept unless `zero.policy = FALSE`. CAR, matrix exponential and Bayesian models, and
#' eigenvector filters, have no counterpart.
#' @examplesIf requireNamespace("spatialreg", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' spatialreg::impacts(fit_sarar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' spatialreg::Hausman.test(fit_sem(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' @concept lagsarlm
#' @concept errorsarlm
#' @concept sacsarlm
#' @concept spml
#' @name from_spatialreg
NULL

#' @exportS3Method spatialreg::impacts spatialroots_fit
impacts.spatialroots_fit <- function(obj, ..., tr = NULL, R = NULL, listw = NULL, evalues = NULL) {
  given <- names(Filter(Negate(is.null), list(tr = tr, R = R, listw = listw, evalues = evalues)))
  if (length(given) > 0L) {
    inform(
      "unused_argument",
      "The effects are exact on the map of the fit, with errors by the delta method. Not used: ",
      enumerate(backtick(given)),
      "."
    )
  }
  spatial_effects(obj, ...)
}

#' @exportS3Method spatialreg::Hausman.test spatialroots_fit
Hausman.test.spatialroots_fit <- function(object, ...) {
  check_dots(...)
  test <- if (inherits(object, "spatialroots_sem")) hausman_test(object)
  test %||%
    refuse(
      "unsupported",
      "The Hausman test needs autoregressive errors from fit_sem() on a cross-section, with a ",
      "lambda that is admissible, not 0, and clearly below 1."
    )
}
