#' A map of rho: the expansion model
#'
#' Fits the lag model
#' \eqn{y = \mathrm{diag}(\rho) W y + X \beta + \epsilon}{y = diag(rho) W y + X beta + e} with
#' \eqn{\rho = Q \gamma}, by maximum likelihood (López, Angulo and Mur). With the centred
#' coordinates \eqn{c_1} and \eqn{c_2}, the columns of \eqn{Q} are:
#'
#' | `basis` | columns | coefficients |
#' |---|---|---|
#' | `"constant"` | 1 | `gamma0` |
#' | `"linear"` | and \eqn{c_1}, \eqn{c_2} | to `gamma2` |
#' | `"squares"` | and \eqn{c_1^2}, \eqn{c_2^2} | to `gamma4` |
#' | `"quadratic"` | and \eqn{c_1 c_2} | to `gamma5` |
#'
#' Shifting or rescaling the coordinates changes \eqn{\gamma}, but not \eqn{\rho} or any test.
#' Turning them changes `"squares"`, the paper's choice, so `"quadratic"` is the default. The origin
#' of \eqn{y} does matter, unless the regressors include the columns of the basis.
#'
#' A map of \eqn{\rho} is admissible when every real eigenvalue of
#' \eqn{\mathrm{diag}(\rho) W}{diag(rho) W} is below 1, so single values may lie outside
#' \eqn{(-1, 1)}. Where \eqn{\rho} changes sign, the search also needs the leading minors of the
#' filter to be positive. On more than 200 units it then checks those along the way from 0, in place
#' of the eigenvalues.
#'
#' Standard errors come from the expected information, with exact traces at any size. That matrix
#' corrects the paper's; see [stability_test()].
#'
#' @inheritParams fit_sar
#' @param coords A two-column matrix or the names of two columns, x or longitude first. For sf data
#'   it may be left out, which gives the points or centroids.
#' @param basis One of the bases in Details, or a one-sided formula of your own indicators or
#'   regimes, such as `~ region`. A constant is always included.
#' @return A model; see [fit_methods]. `rho` and `rho_se` have a value for each unit.
#'   `spectral_radius` is that of \eqn{\mathrm{diag}(\rho) W}{diag(rho) W}, and must be below 1 for
#'   spillovers to die out; on more than 200 units it is an upper bound if \eqn{\rho} changes sign.
#'   `anova()` compares bases, and `plot(fit)` or `plot(fit, "rho_se")` draws the map.
#' @references
#' López, F., Angulo, A. and Mur, J. Maps of continuous spatial dependence.
#' @seealso [stability_test()], [fit_zoom()]
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' fit <- fit_varying(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, c("X", "Y"), "squares")
#' summary(fit)
#' anova(update(fit, basis = "constant"), fit)
#' plot(fit)
#' @export
fit_varying <- function(
  formula,
  data,
  listw,
  coords,
  basis = "quadratic",
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  bases <- list(basis = check_basis(basis))
  input <- prepare_varying(environment(), bases)
  q <- basis_matrix(basis, "basis", input)
  check_rows(length(input$y), ncol(input$x) + ncol(q))
  result <- run_core(
    "varying",
    weights = input$weights,
    x = input$x,
    y = input$y,
    offset = input$offset,
    basis = q,
    threads = threads
  )
  if (!result$converged) {
    caution(
      "not_converged",
      "The likelihood has no maximum inside the admissible region, so the estimates are ",
      "unreliable. Use a smaller `basis`."
    )
  }
  beta <- with_aliased(result$beta, result$kept, colnames(input$x))
  fields <- c(
    fit_labels(
      paste0("Lag model with varying rho (", basis_label(basis), ")"),
      "qmle",
      "standard",
      match.call()
    ),
    result[c("loglik", "converged", "spectral_radius")],
    lapply(result[c("rho", "rho_se")], per_unit, input),
    list(
      beta = beta,
      sigma2 = mean(result$residuals^2),
      conclusion = varying_conclusion(result)
    )
  )
  fit <- new_fit(
    c(with_aliased(result$gamma, result$basis_kept, colnames(q)), beta),
    result$covariance,
    result$residuals,
    input,
    fields,
    "spatialroots_varying"
  )
  fit$inputs$rho <- result$rho
  fit
}

varying_conclusion <- function(result) {
  paste0(
    sprintf(
      "rho runs from %.3f to %.3f, with spectral radius %.3f. ",
      min(result$rho),
      max(result$rho),
      result$spectral_radius
    ),
    if (result$spectral_radius >= 1) "Spillovers need not die out. ",
    "Draw it with plot(), and test whether it really varies with stability_test()."
  )
}

#' @export
plot.spatialroots_varying <- function(x, what = c("rho", "rho_se"), ..., type = NULL) {
  if (!is.null(type)) {
    return(plot.spatialroots_fit(x, type, ...))
  }
  what <- check_choice(what)
  title <- c(rho = "Estimate of rho", rho_se = "Standard error of rho")[[what]]
  plot_map(x[[what]][rownames(x$layout$coords)], x$layout, title, ...)
  invisible(x)
}
