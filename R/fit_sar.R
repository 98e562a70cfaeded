#' The spatial lag model near the unit root, by QMLE and 2SLS
#'
#' Fits \eqn{y = \rho W y + X \beta + \epsilon}. The search covers the whole admissible interval,
#' to within 1e-12 of the root, and the covariance is analytic at every sample size.
#'
#' * `"qmle"` is the quasi-maximum likelihood estimator of Lee (2004). Its covariance is the
#'   inverse information matrix or Lee's sandwich. Their traces are exact, or from 10,000 units on
#'   right to five digits.
#' * `"2sls"` instruments \eqn{Wy} by \eqn{WX, \dots, W^{order}X} (Kelejian and Prucha 1998).
#'   Dependent instruments are dropped, and the constant is not lagged on row-standardised weights.
#'   An estimate above 1 is returned as it is, with a warning. As in spatialreg, the variance
#'   divides by \eqn{n} less the number of coefficients.
#' * `"b2sls"` uses Lee's (2003) best instrument, \eqn{W (I - \rho W)^{-1} X \beta}, at the 2SLS
#'   estimate. If that estimate is not admissible it uses the QMLE, and says so.
#'
#' @section Next to the root:
#' On a connected map, a true \eqn{\rho} very close to 1 cannot be told from one a few standard
#' errors below it. The likelihood estimate is then too low, because an intercept absorbs the level
#' of the process while the likelihood still charges for it.
#'
#' So when a QMLE lies within four standard errors of the root, `confint()` and `tidy()` switch to
#' intervals of our own. That of the spatial coefficient inverts the likelihood ratio without the
#' charge, and may include the root. Those of the intercept, and of any other coefficient that
#' stands for a level, widen with it. In the error model they are unbounded if it includes the root,
#' where a level is not identified. A p-value is `NA` where the interval is unbounded or contradicts
#' it. The estimates, `vcov()` and the intervals of the slopes stay as they are.
#'
#' The error model's other estimators get the same intervals: `"gm"` from an estimate of 0.75 on,
#' where it is biased and may lie outside its interval, and `"ols"` for its slopes too.
#'
#' Otherwise the slopes keep their coverage, and so does 2SLS. On a map of many components the
#' likelihood estimate converges faster the closer it is to the root (Lee and Yu 2013). `summary()`
#' says which kind of map you have.
#'
#' @inheritParams diagnose_roots
#' @param formula A model formula, as for [lm()], or a fitted `lm`.
#' @param listw The map: an spdep `nb`, which is row-standardised, or a `listw` or matrix, which
#'   is used as given. For sf polygons it may be left out. See [spatialroots_input].
#' @param method The estimator; see Details.
#' @param durbin `TRUE` adds the spatial lag of every regressor, named `lag.` and the regressor. A
#'   one-sided formula adds the lags of those terms.
#' @param vcov `"standard"`; `"sandwich"`, for QMLE with innovations that are not normal;
#'   `"robust"`, for instrumental variables with heteroskedastic innovations; or for a panel
#'   `"cluster"`, which clusters by unit.
#' @param index For a panel, the names of its unit column and its time column; not needed for a
#'   `pdata.frame`. See [spatialroots_panels].
#' @param effects The fixed effects of a panel: `"individual"`, or `"twoways"` for those of the
#'   periods too.
#' @param order The highest power of W among the instruments.
#' @return A model; see [fit_methods]. Beside `coefficients` and `vcov` it holds `rho`, `lambda`,
#'   `sigma2`, `loglik`, the admissible `interval` and whether the estimate is `admissible`, `psi`
#'   (\eqn{1 / (1 - \rho)} on row-standardised weights), `unit_eigenvalues`, `islands`, and
#'   `lee_yu`: the `share` of unit eigenvalues, and whether Lee and Yu's conditions are `plausible`.
#'   Our rule of thumb for that is a symmetric neighbour relation and at least 20 unit eigenvalues
#'   that make up at least 1% of all. Instrumental variable fits have the F test of their
#'   instruments in `first_stage`, and in `instruments` their `order` and the names of those `used`
#'   and `dropped`.
#'
#'   On more than 200 units, the lower end of `interval` is a close bound from inside.
#' @references
#' Lee, L. F. and Yu, J. (2013). Near unit root in the spatial autoregressive model. *Spatial
#' Economic Analysis* 8, 314-351.
#'
#' The papers named here are as reviewed in Baltagi, B. H. and Shu, J. (2024). A survey of spatial
#' unit roots. *Mathematics* 12, 1052, section 4.
#' @seealso [spatial_effects()], [restriction_test()], [root_decompose()], `vignette("estimation")`
#' @concept Lee-Yu
#' @concept Lee and Yu
#' @concept near unit root
#' @concept best 2SLS
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' summary(fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb))
#' fit_sar(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, method = "2sls", vcov = "robust")
#' @export
fit_sar <- function(
  formula,
  data,
  listw,
  method = c("qmle", "2sls", "b2sls"),
  durbin = FALSE,
  vcov = c("standard", "sandwich", "robust", "cluster"),
  order = 2,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  index = NULL,
  effects = c("individual", "twoways"),
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  vcov <- check_covariance(check_choice(vcov), method == "qmle")
  if (method == "qmle" && !missing(order)) {
    refuse_unused("order", "QMLE uses no instruments")
  }
  order <- check_count(order, upper = 20L)
  input <- read_input(environment(), standardise = "neighbours", honours = "panel")
  check_panel_options(input, vcov)
  x <- model_design(input, durbin)
  estimate <- if (method == "qmle") {
    lag_qmle(input, x, vcov, threads)
  } else {
    lag_iv(input, x, if (method == "b2sls") "best" else "lags", vcov, threads, order)
  }
  labels <- fit_labels("Spatial lag model", method, vcov, match.call())
  with_instruments(spatial_fit(estimate, x, input, labels, "spatialroots_sar"), estimate)
}

check_covariance <- function(vcov, likelihood) {
  if (vcov == if (likelihood) "robust" else "sandwich") {
    refuse(
      "bad_argument",
      "`vcov = \"",
      vcov,
      "\"` does not fit this `method`. \"sandwich\" is for ",
      "QMLE. \"robust\" is for instrumental variables, since QMLE is inconsistent under ",
      "heteroskedasticity."
    )
  }
  vcov
}

lag_qmle <- function(input, x, vcov, threads) {
  if (is_panel(input$weights)) {
    return(panel_estimate("qmle", input, x, vcov, threads, kind = "lag"))
  }
  run_core(
    "lag_qmle",
    weights = input$weights,
    y = input$y,
    offset = input$offset,
    x = x,
    sandwich = vcov == "sandwich",
    threads = threads
  )
}
