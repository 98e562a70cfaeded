#' Static panels
#'
#' Give `index = c("unit", "time")`, or a plm `pdata.frame`, and these functions take regions that
#' are observed over several periods. `listw` is the map of the n units, and the rows may come in
#' any order. See `vignette("panels")`, and [fit_sdpd()] for a model with lags in time.
#'
#' | function | effects | with holes |
#' |---|---|---|
#' | [fit_sar()], [fit_sem()], [fit_sarar()] | Of units, or both with `"twoways"` | Refused |
#' | [twostep_test()], [root_wald_test()], [lowfreq_test()] | Both, by default | Refused |
#' | [fit_robust()], [placebo_test()] | Those of the formula, or of `effects` | Fitted |
#' | [diagnose_roots()] | The same for the slopes, and both for the tests | Slopes only |
#'
#' Units are matched to the `region.id` of `listw`. If they do not match it, they are taken in
#' sorted order, with a message. A unit or a period that has no complete row is left out, and a
#' repeated unit and period is refused.
#'
#' @section The models:
#' They are fitted by Lee and Yu's (2010) transformation. It takes out the effects and leaves
#' \eqn{T - 1} maps of \eqn{m} units, where \eqn{m = n}, or \eqn{n - 1} with effects of periods. The
#' Jacobian is \eqn{(T - 1) \log |I - \rho W|}, less \eqn{(T - 1) \log (1 - \rho)} with effects of
#' periods, and the variance divides by \eqn{m (T - 1)}. Effects of periods need row-standardised
#' weights. On a connected map they leave a likelihood that is finite at the root, so the estimate
#' may be 1 to within rounding. By a rule of our own, islands then share a second effect in each
#' period.
#'
#' The standard errors come from the expected information, and assume that the innovations are
#' independent over time. Real panels seldom are, and the printout says so.
#' `vcov = "cluster"` allows for any correlation within a unit. For the spatial coefficients that is
#' our own formula, which takes the units to share one pattern of correlation over time. Next to the
#' root, `confint()` inverts a likelihood ratio as in [fit_sar()], scaled for the clusters. Beyond
#' 4,000 units the traces of [fit_sarar()] come from 256 fixed random vectors, which moves its
#' standard errors by a few percent at most.
#'
#' [fit_sar()] also has its 2SLS and best 2SLS. The residuals are the innovations, and the fitted
#' values include the effects. There are no predictions for new data.
#'
#' @section The tests:
#' Their null hypothesis is a unit root in each period's map, and their extension to panels is ours.
#' The evidence of the \eqn{T - 1} maps adds up. If the errors have the covariance \eqn{S} over
#' time, those maps are worth \eqn{(tr S)^2 / tr S^2} independent ones, and each test estimates that
#' number from its own residuals. LME and DLME are centred and scaled for it. The Wald test draws
#' maps with the residuals' correlation, and its estimate is that of [fit_sem()]. The low-frequency
#' test takes out the regressors by weighted least squares on its waves, so its p-value is close to
#' exact, and no longer exact.
#'
#' @section The robust fit:
#' It whitens each period's map whenever it knows the periods, and allows each period a level of its
#' own, so a regressor that varies only over time gets no slope. It takes the periods from `index`,
#' a `pdata.frame`, a plm model, fixest's `panel.id`, or two sets of effects after a bar of which
#' one absorbs the places. If effects absorb the places and the periods are unknown, it asks for
#' `index`. `index = "unit"` alone says that there are none, as for pupils in schools.
#' @references
#' Lee, L. F. and Yu, J. (2010). Estimation of spatial autoregressive panel data models with fixed
#' effects. *Journal of Econometrics* 154, 165-185.
#' @examplesIf requireNamespace("plm", quietly = TRUE) && requireNamespace("spData", quietly = TRUE)
#' data(Produc, package = "plm")
#' states <- structure(spData::usa48.nb, region.id = levels(Produc$state))
#' model <- log(gsp) ~ log(pc) + log(emp)
#' twostep_test(model, Produc, states, index = c("state", "year"))
#' fit_sar(model, Produc, states, index = c("state", "year"), effects = "twoways", vcov = "cluster")
#' @concept panel data
#' @concept fixed effects
#' @concept splm
#' @name spatialroots_panels
NULL

# The regressors of a model, where the effects of a panel stand for the constant.
model_design <- function(input, durbin) {
  if (is_panel(input$weights) && attr(input$terms, "intercept") == 0L) {
    input$x <- matrix_beside_effects(input$frame, attr(input$x, "contrasts"), NULL)
  } else if (is_panel(input$weights)) {
    slopes <- is_slope(input)
    input$x <- structure(input$x[, slopes, drop = FALSE], assign = attr(input$x, "assign")[slopes])
  }
  durbin_design(input, durbin)
}

# Refuses what is only for a panel, or only for a cross-section. `others` flags such arguments.
check_panel_options <- function(input, vcov, others = NULL) {
  if (!is_panel(input$weights) && vcov == "cluster") {
    refuse("bad_argument", "`vcov = \"cluster\"` clusters the rows of a panel. Give its `index`.")
  }
  if (is_panel(input$weights) && !vcov %in% c("standard", "cluster")) {
    refuse("bad_argument", "For a panel use `vcov = \"cluster\"`, which allows for that too.")
  }
  for (name in names(which(others & is_panel(input$weights)))) {
    refuse("bad_argument", "This `", name, "` is not available for a panel. Leave it out.")
  }
}

# The core's `model`, with what a panel adds to it.
panel_estimate <- function(entry, input, x, vcov, threads, ...) {
  given <- list(y = input$y, offset = input$offset, x = x, clustered = vcov == "cluster", ...)
  found <- do.call(run_on_map, c(list(entry, input$weights, threads = threads), given))
  c(found$model, found[c("independent", "inflation", "rival")], given["clustered"])
}

panel_fields <- function(estimate, input, fields) {
  panel <- input$weights$panel
  persists <- estimate$independent < 0.8 * (panel$periods - 1)
  list(
    title = paste(fields$title, "on a panel"),
    effects = if (panel$twoways) "twoways" else "individual",
    periods = panel$periods,
    independent_maps = estimate$independent,
    notes = if (persists && !estimate$clustered) {
      paste0(
        "The residuals persist over time, and are worth only ",
        format(estimate$independent, digits = 2L),
        " independent maps, so these standard errors are too small: use `vcov = \"cluster\"`."
      )
    }
  )
}
