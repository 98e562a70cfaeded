#' The spatial dynamic panel
#'
#' Fits \eqn{y_t = \rho W y_t + \gamma y_{t-1} + \phi W y_{t-1} + X_t \beta + c + v_t} by the QMLE
#' of Yu, de Jong and Lee (2008). In `coef()`, \eqn{\gamma} is `time_lag` and \eqn{\phi} is
#' `space_time_lag`.
#'
#' The process is stable when every eigenvalue of the transition matrix
#' \eqn{(I - \rho W)^{-1} (\gamma I + \phi W)} is below 1 in modulus. On row-standardised weights,
#' the unit eigenvalues of W give it the eigenvalue \eqn{(\gamma + \phi) / (1 - \rho)}. That one is
#' less than, exactly or more than 1 as the sum of the three lag coefficients is, and 1 is the case
#' of spatial cointegration. But with a negative coefficient another eigenvalue can be larger, so a
#' sum below 1 is not enough. [root_decompose()] splits the response into the part that belongs to
#' the unit eigenvalues and the rest.
#'
#' The first period only starts the lags. Time effects are taken out by demeaning each period.
#' `transform = "difference"` multiplies the model by \eqn{I - W}. That removes the time effects and
#' the unstable part, and is the estimator for the cointegrated and explosive cases. It needs
#' row-standardised weights, and on a connected map it gives the same as two-way effects.
#'
#' @section The bias from fixed effects:
#' Fixed effects bias the QMLE by a term of order \eqn{1 / T}. The `"exact"` correction holds for
#' any number of periods. With the transition matrix \eqn{A}, it adds
#' \eqn{\sum_{s < T} (T - s) / (T s) \, tr A^s} to the log-likelihood of \eqn{T - 1} periods, which
#' gives the score a mean of 0, and climbs from the QMLE to the nearest peak. That is the adjusted
#' likelihood of Dhaene and Jochmans (2016), in the model of Yang (2018). Next to a unit root in
#' time, with weak regressors, there is often no peak. The estimate is then the point where the
#' climb is flattest, and the printout says so.
#'
#' Two details are ours. On more than 200 units the traces come from a quadrature that matches up to
#' 23 exact log-determinants. And since the adjusted likelihood is far from quadratic, the standard
#' errors come from the longer half of a 95% score interval along each principal axis. They err on
#' the safe side, by a factor of two or more in a small, short and persistent panel.
#'
#' The `"asymptotic"` correction is that of Yu, de Jong and Lee, which needs a long panel. With weak
#' regressors or a large map, the bias that it leaves is several standard errors even at 10 periods.
#' Three of its details are ours. It uses the observed information, where SDPDmod uses the expected
#' one. It overshoots next to a unit root in time, so each term in it is held to \eqn{T / 2}, its
#' value at the root. And the covariance allows for the correction's own sampling error.
#'
#' @inheritParams fit_sar
#' @param formula A model formula, without the lags of the response.
#' @param data A balanced panel in long form, in any row order, or a plm `pdata.frame`.
#' @param listw The map of the n units: an `nb`, which is row-standardised, or a `listw` or matrix,
#'   which is used as given. Units are matched to its `region.id`. If they do not match it, they are
#'   taken in sorted order, with a message.
#' @param index The names of the unit column and the time column; not needed for a `pdata.frame`.
#'   Time may be numbers, dates or labels such as "2020m10", and must be evenly spaced; see
#'   [spatialroots_input].
#' @param effects `"individual"`, or `"twoways"` for time effects too.
#' @param bias_correct Correct the bias from fixed effects?
#' @param correction How to correct it: `"exact"` for any number of periods, or `"asymptotic"` as
#'   Yu, de Jong and Lee do; see [fit_sdpd()].
#' @param transform `"none"` or `"difference"`; see Details.
#' @return A model; see [fit_methods]. It has the `uncorrected` coefficients, the `lag_sum`, the
#'   `spectral_radius` of the transition matrix with its standard error `spectral_radius_se`, and
#'   the number of `periods` used. On more than 200 units the radius may come from an iteration,
#'   good to about three decimals. `loglik` is that of the uncorrected estimates. Residuals and
#'   fitted values cover the rows after the first period. [spatial_effects()] gives the short-run
#'   effects, and the long-run ones if the process is stable.
#' @references
#' Yu, J., de Jong, R. and Lee, L. F. (2008). Quasi-maximum likelihood estimators for spatial
#' dynamic panel data with fixed effects when both n and T are large. *Journal of Econometrics* 146,
#' 118-134, as reviewed in Baltagi and Shu (2024), section 6.
#'
#' Dhaene, G. and Jochmans, K. (2016). Likelihood inference in an autoregression with fixed effects.
#' *Econometric Theory* 32, 1178-1215.
#'
#' Yang, Z. (2018). Unified M-estimation of fixed-effects spatial dynamic models with short panels.
#' *Journal of Econometrics* 205, 423-447.
#' @seealso [panel_root_test()], [panel_cointegration_test()]
#' @examples
#' board <- lattice_nb(7)
#' panel <- simulate_sdpd(board, periods = 20, seed = 1)
#' fit <- fit_sdpd(y ~ x, panel, board, index = c("unit", "time"))
#' summary(fit)
#' spatial_effects(fit)
#' @export
fit_sdpd <- function(
  formula,
  data,
  listw,
  index,
  effects = c("individual", "twoways"),
  bias_correct = TRUE,
  transform = c("none", "difference"),
  zero.policy = TRUE,
  threads = NULL,
  durbin = FALSE,
  correction = c("exact", "asymptotic"),
  ...
) {
  check_dots(...)
  model <- list(
    effects = check_choice(effects),
    transform = check_choice(transform),
    bias_correct = check_flag(bias_correct),
    correction = check_choice(correction)
  )
  if (!bias_correct && length(correction) == 1L) {
    refuse_unused("correction", "`bias_correct` is FALSE")
  }
  standardise <- if (model$transform == "none") "neighbours" else "always"
  input <- prepare_panel(environment(), if (!missing(index)) index, standardise)
  input$x <- durbin_design(input, durbin)
  result <- run_panel(input, model, threads = threads)
  warn_at_bound(result$at_bound, result$coefficients[1L])
  names <- c("rho", "time_lag", "space_time_lag", colnames(input$x))
  coefficients <- lapply(
    result[c("coefficients", "uncorrected")],
    with_aliased,
    c(1:3, 3L + result$kept),
    names
  )
  title <- paste0(
    "Spatial dynamic panel (",
    model$effects,
    " effects",
    if (model$transform != "none") ", differenced",
    ")"
  )
  fields <- c(
    fit_labels(title, "qmle", "standard", match.call()),
    model,
    result[c("sigma2", "loglik", "interval")],
    list(
      rho = result$coefficients[1L],
      uncorrected = coefficients$uncorrected,
      periods = input$period_count,
      # Positions in the model matrix, which has a constant.
      lags = attr(input$x, "lags") + attr(input$terms, "intercept"),
      lag_sum = sum(result$coefficients[1:3] * lag_sum_weights(result$interval[2L])),
      absorbed = input$weights$n +
        (model$effects == "twoways" || model$transform != "none") * (input$period_count - 1L),
      details = paste0(
        "Periods after the first: ",
        input$period_count,
        ". Bias correction: ",
        if (bias_correct) model$correction else "none",
        ".",
        if (result$flat) {
          paste(
            " The adjusted likelihood has no peak, as is common next to a unit root, so the",
            "estimates are those where it is flattest."
          )
        }
      )
    )
  )
  fit <- new_fit(
    coefficients$coefficients,
    result$covariance,
    result$residuals,
    input,
    fields,
    "spatialroots_sdpd"
  )
  fit$n <- input$weights$n
  fit$inputs <- c(fit$inputs, input[c("x", "all_y")])
  transition <- transition_of(fit, threads)
  fit$spectral_radius <- transition$radius
  fit$spectral_radius_se <- transition$error
  fit$conclusion <- panel_conclusion(fit, transition)
  fit
}

run_panel <- function(input, model, ...) {
  run_core(
    "panel",
    weights = input$weights,
    x = input$x,
    y = input$all_y,
    effects = model$effects,
    transform = model$transform,
    bias_correct = model$bias_correct,
    correction = model$correction,
    ...
  )
}

#' @export
spatial_effects.spatialroots_sdpd <- function(fit, threads = NULL, level = 0.95, ...) {
  check_confidence(level)
  theta <- fit$coefficients
  terms <- utils::head(names(theta)[-(1:3)], length(theta) - 3L - length(fit$lags))
  transition <- transition_of(fit, threads)
  near <- !clearly_stable(fit, transition)
  horizon <- function(name, effects, direction, poles) {
    ends <- function(level) normal_ends(fit, direction, level)
    path <- list(direction = direction, ends = ends, poles = poles)
    table <- effects_table(effects, terms, fit, path, near, level)
    data.frame(table[1L], horizon = name, table[-1L])
  }
  short <- function(theta) effects_at(theta, terms, fit, threads, theta[["rho"]])
  # In the long run the filter is (1 - gamma) I - (rho + phi) W.
  long <- function(theta) {
    own <- 1 - theta[["time_lag"]]
    lagged <- (theta[["rho"]] + theta[["space_time_lag"]]) / own
    rows <- effects_at(theta, terms, fit, threads, lagged) / own
    rows[, "time_lag"] <- (rows[, 1L] + lagged * rows[, "rho"]) / own
    rows[, c("rho", "space_time_lag")] <- rows[, "rho"] / own
    rows
  }
  table <- horizon("short run", short, c(rho = 1), fit$interval - theta[["rho"]])
  if (transition$stable) {
    table <- rbind(table, do.call(horizon, c(list("long run", long), long_run_path(fit))))
  } else {
    inform("no_long_run", "The estimated process is not stable, so it has no long-run effects.")
  }
  new_effects(table, near, fit, level)
}
