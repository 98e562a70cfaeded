#' spatialroots: which test to use when
#'
#' Regressions on maps are often spurious: variables that wander over space look related when they
#' are not. Start with [diagnose_roots()], which says which slopes hold, and what to report.
#'
#' @section What to estimate:
#' | you want | use |
#' |---|---|
#' | slopes that hold with or without a unit root | [fit_robust()] |
#' | a second opinion | [placebo_test()]; [fit_scpc()] after LBM-GLS |
#' | Conley's or clustered errors, for comparison | [fit_scpc()] |
#' | a model of the dependence itself | [fit_sem()], [fit_sar()], [fit_sarar()] |
#' | local and long-run responses | [fit_sadl()] |
#' | a \eqn{\rho} that varies | [fit_varying()], [fit_zoom()] |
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
#' To see how any of these behave on your own map, see [spatialroots_studies]. For the forms that
#' data and weights may take, see [spatialroots_input] and [spatialroots_regressions].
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
