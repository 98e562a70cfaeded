#' spatialroots: which test to use when
#'
#' Regressions on maps are often spurious: variables that wander over space look related when they
#' are not. Start with [diagnose_roots()], which says which slopes hold, and what to report.
#' [spatialroots_glossary] explains the words of the printouts.
#'
#' @section The methods of the papers:
#' | method | function | tutorial |
#' |---|---|---|
#' | Lauridsen and Kosfeld's two-step LM strategy | [twostep_test()] | `vignette("tests")` |
#' | Their Wald post-test | [root_wald_test()] | `vignette("tests")` |
#' | Lee and Yu's QMLE and 2SLS near the root | [fit_sar()] | `vignette("estimation")` |
#' | Simulation studies | [spatialroots_studies] | `vignette("studies")` |
#'
#' @section What to estimate:
#' | you want | use |
#' |---|---|
#' | slopes that hold with or without a unit root | [fit_robust()] |
#' | the same for counts and yes-or-no outcomes | [fit_robust()] with `family` |
#' | a second opinion | [placebo_test()]; [fit_scpc()] after LBM-GLS |
#' | Conley's or clustered errors, for comparison | [fit_scpc()] |
#' | a model of the dependence itself | [fit_sem()], [fit_sar()], [fit_sarar()] |
#' | local and long-run responses | [fit_sadl()] |
#' | a \eqn{\rho} that varies | [fit_varying()], [fit_zoom()] |
#' | those models or robust slopes on a panel | `index`; see [spatialroots_panels] |
#' | the dynamics of a panel | [fit_sdpd()] |
#'
#' The intervals of the models assume that the weights describe the dependence. Where they do not,
#' those models can find slopes that are not there.
#'
#' @section Tests on a weights matrix:
#' The unit root is \eqn{\rho = 1} in \eqn{u = \rho W u + \epsilon}, and is the null hypothesis.
#' Not rejecting it is weak evidence on a small map. Rejecting it does not make a slope safe: real
#' variables are rougher than \eqn{\rho = 1}.
#'
#' | use | when | it assumes |
#' |---|---|---|
#' | [root_wald_test()] | by default | differences are white noise of equal variance |
#' | the same, `errors = "wild"` | variances differ | differences are independent |
#' | [lowfreq_test()] | data have measurement noise | only the long waves follow the model |
#' | [twostep_test()] | no simulation is wanted | white noise; symmetric links or one closed class |
#' | the same, `lag = TRUE` | the response may have a spatial lag | a regressor that matters |
#' | [root_interval()] | you want the size of \eqn{\rho} | as the Wald test |
#' | [impulse_test()] | weights are not standardised | a unit root of its own |
#' | [integration_order()] | one difference may not do | as the test it repeats |
#' | [cointegration_test()] | the variables have unit roots | as the test it uses |
#'
#' @section Other data and questions:
#' | use | when | it assumes |
#' |---|---|---|
#' | [i1_test()], [i0_test()], [half_life()] | you have coordinates | correlation by distance |
#' | [spatial_variance()] | you want to see why the root matters | a given \eqn{\rho} |
#' | [stability_test()] | \eqn{\rho} may vary over the map | a lag model, and a basis |
#' | [panel_root_test()] | a root may lie in space and time | a balanced panel with fixed effects |
#' | [panel_cointegration_test()] | panel variables wander over time | exogenous regressors |
#' | [fit_unilateral()] | you have a grid | cells depend on those above and to the left |
#'
#' To see how any of these behave on your own map, see [spatialroots_studies]. For the forms that
#' data and weights may take, see [spatialroots_input] and [spatialroots_regressions].
#'
#' @section What the papers mention and we leave out:
#' Sections are those of Baltagi and Shu (2024), unless another paper is named.
#'
#' | method | reason |
#' |---|---|
#' | Lee's GMM for the lag model (1) | Only named, and no better than the QMLE |
#' | Panels with random effects (1, 6) | Only named, and not about unit roots |
#' | Gupta's closed-form estimator (4) | Only cited. The exact QMLE is fast enough |
#' | Weights estimated from similarity (4.2.1) | Their limit must be derived case by case |
#' | Baran's exact variances on grids (4) | No formula is given |
#' | Infinite-variance limits of M-estimators (4.4) | No formula is given |
#' | Preinerstorfer's test (5) | Only named. Our tests take the root as their null |
#' | Finding the root of an irregular map (5.3.1) | No rule is given; ours is in [impulse_test()] |
#' | Other panel unit root tests (6) | Only cited; see [panel_cointegration_test()] |
#' | A separate time-effect part of a panel (6) | It merges with the unstable part |
#' | Cross-validated windows (López, Angulo and Mur) | They doubt it for this model |
#' | More lags as instruments (Kosfeld and Lauridsen) | They find these nearly dependent |
#' @aliases spatialroots
#' @useDynLib spatialroots, .registration = TRUE
#' @importFrom stats gaussian na.exclude na.omit
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

.onLoad <- function(libname, pkgname) {
  register_with_marginaleffects()
  setHook(packageEvent("texreg", "onLoad"), register_with_texreg)
  if (isNamespaceLoaded("texreg")) {
    register_with_texreg()
  }
}
