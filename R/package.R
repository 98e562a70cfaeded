#' spatialroots: which test to use when
#'
#' Regressions on maps are often spurious: variables that wander over space look related when they
#' are not. Start with [diagnose_roots()], which runs the main tests and says what to estimate.
#'
#' @section Tests on a weights matrix:
#' The unit root is \eqn{\rho = 1} in \eqn{u = \rho W u + \epsilon}, and is the null hypothesis.
#' Not rejecting it is weak evidence on a small map.
#'
#' | use | when | it assumes |
#' |---|---|---|
#' | [root_wald_test()] | by default | differences are white noise of equal variance |
#' | the same, `errors = "wild"` | variances differ | differences are independent |
#' | [lowfreq_test()] | data have measurement noise | only the long waves follow the model |
#' | [twostep_test()] | no simulation is wanted | white noise; symmetric links or one closed class |
#' | [root_interval()] | you want the size of \eqn{\rho} | as the Wald test |
#' | [impulse_test()] | weights are not standardised | a unit root of its own |
#' | [integration_order()] | one difference may not do | as the test it repeats |
#' | [cointegration_test()] | the variables have unit roots | as the test it uses |
#'
#' @section Other data and questions:
#' | use | when | it assumes |
#' |---|---|---|
#' | [i1_test()], [i0_test()], [half_life()] | you have coordinates | correlation by distance |
#' | [stability_test()] | \eqn{\rho} may vary over the map | a lag model, and a basis |
#' | [panel_root_test()] | you have several periods | a balanced panel with fixed effects |
#' | [fit_unilateral()] | you have a grid | cells depend on those above and to the left |
#'
#' @section What to estimate:
#' | finding | model |
#' |---|---|
#' | stationary residuals | in levels: [fit_sem()], [fit_sar()] or [fit_sarar()] |
#' | a unit root in the residuals | in differences: `fit_sem(method = "gls", lambda = 1)` |
#' | unit roots in the variables only | error correction: [fit_sadl()] |
#' | coordinates and no weights | [fit_scpc()], after LBM-GLS unless weakly dependent |
#' | \eqn{\rho} varies | [fit_varying()] |
#' | a panel | [fit_sdpd()] |
#'
#' To see how any of these behave on your own map, see [spatialroots_studies]. For the forms that
#' data and weights may take, see [spatialroots_input].
#' @aliases spatialroots
#' @useDynLib spatialroots, .registration = TRUE
#' @importFrom stats na.exclude na.omit
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
