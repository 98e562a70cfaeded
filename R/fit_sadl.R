#' Spatial error correction models
#'
#' Fits the spatial autoregressive distributed lag model of Kosfeld and Lauridsen (2004),
#' \eqn{y = \alpha_0 + \alpha_1 W y + X \beta_0 + W X \beta_1 + v}, and reports it in one of four
#' forms. They are one model, with the long-run multipliers
#' \eqn{\kappa = (\beta_0 + \beta_1) / (1 - \alpha_1)} and the adjustment coefficient
#' \eqn{\alpha_1 - 1}. Below, D is the spatial difference \eqn{I - W}.
#'
#' | `form` | regression, beside the intercept | coefficients |
#' |---|---|---|
#' | `"sadl"` | y on Wy, x, Wx | `rho`, `x`, `lag.x` |
#' | `"sba"` (Bårdsen) | Dy on Wy, Dx, Wx | `adjustment`, `diff.x`, `lag.x` |
#' | `"sec"` (the paper's 3.7a) | Dy on W(y - sum x), Dx, Wx | `adjustment`, `diff.x`, `lag.x` |
#' | `cointegrated` (3.7b) | Dy on W(y - sum kappa x), Dx | `adjustment`, `diff.x`, `long_run.x` |
#' | `"sbe"` (Bewley) | y on Dy, x, Dx | `diff.y`, `x`, `diff.x` |
#'
#' Standard errors of the other forms come from those of the first by the delta method. Two of the
#' paper's equations are corrected: in its 3.6 the coefficient of Wx is \eqn{\beta_0 + \beta_1},
#' and the Bewley form is its 3.5, with the error \eqn{v / (1 - \alpha_1)}, not its 3.8.
#'
#' After QMLE, the intervals of the coefficients that involve \eqn{\alpha_1} follow its own, by a
#' rule of ours. Those that divide by \eqn{1 - \alpha_1} are not symmetric, and are unbounded if
#' that interval includes 1. Next to the root it inverts a likelihood ratio, as in [fit_sar()], and
#' their p-values are those of their intervals. [spatial_effects()] describes the rule.
#'
#' `"iv"` is the paper's estimator. The instrument for Wy is the spatial lag of the OLS prediction
#' of y from the intercept, X and WX, and the variance divides by \eqn{n}. That instrument is often
#' weak, and can send the estimate past the root. The fit warns when its F statistic is below 10.
#'
#' @inheritParams fit_sar
#' @param form The form to report; see Details.
#' @param method `"qmle"` or `"iv"`. The second is the default only with `autocorrelated` or
#'   `vcov = "robust"`, which need it.
#' @param cointegrated For `form = "sec"`: put the long-run multipliers inside the correction term,
#'   as cointegrated variables require?
#' @param autocorrelated For `method = "iv"`: allow \eqn{v = \lambda W v + \epsilon}, through the
#'   transformation of Kelejian and Prucha?
#' @return A model; see [fit_methods] and [fit_sar()]. Fitted values and residuals are those of
#'   the form's own left side. [long_run()] gives the multipliers. `wald` tests that all the form's
#'   coefficients but `lambda` are 0, and `wald_slopes` leaves out the intercept too; `summary()`
#'   prints both. The paper does not define its Wald statistic, but one as large as in its Table 5.2
#'   must include the intercept.
#' @references
#' Kosfeld, R. and Lauridsen, J. (2004). Dynamic spatial modelling of regional convergence
#' processes. HWWA Discussion Paper 261.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- fit_sadl(log(CMEDV) ~ log(LSTAT) + CRIM, boston.c, boston.soi, "sec")
#' summary(fit)
#' long_run(fit)
#' @export
fit_sadl <- function(
  formula,
  data,
  listw,
  form = c("sadl", "sba", "sec", "sbe"),
  method = c("qmle", "iv"),
  cointegrated = FALSE,
  autocorrelated = FALSE,
  vcov = c("standard", "sandwich", "robust"),
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  form <- check_choice(form)
  vcov <- check_choice(vcov)
  needs_instruments <- all(missing(method), check_flag(autocorrelated) | vcov == "robust")
  method <- if (needs_instruments) "iv" else check_choice(method)
  vcov <- check_covariance(vcov, method == "qmle")
  if (check_flag(cointegrated) && form != "sec") {
    refuse_unused("cointegrated", "it is for `form = \"sec\"`")
  }
  if (check_flag(autocorrelated) && method != "iv") {
    refuse_unused("autocorrelated", "it is for `method = \"iv\"`")
  }
  input <- read_input(environment(), standardise = "neighbours")
  if (!is.null(input$offset)) {
    refuse(
      "bad_formula",
      "The error correction forms have no place for an offset. Make it a regressor."
    )
  }
  if (!input$weights$standardised) {
    caution(
      "not_standardised",
      "`listw` is not row-standardised, so differences and long-run multipliers lose their meaning."
    )
  }
  x <- durbin_design(input, TRUE, lag_intercept = FALSE)
  estimate <- if (method == "qmle") {
    lag_qmle(input, x, vcov, threads)
  } else {
    lag_iv(input, x, "predicted", vcov, threads, autocorrelated = autocorrelated)
  }
  labels <- fit_labels(
    paste0("Spatial error correction model (", toupper(form), " form)"),
    method,
    vcov,
    match.call()
  )
  fit <- spatial_fit(estimate, x, input, c(labels, form = form), "spatialroots_sadl")
  if (isTRUE(fit$first_stage$weak)) {
    caution(
      "weak_instrument",
      "The instrument for Wy is weak (F = ",
      format(fit$first_stage$statistic, digits = 3L),
      "), so the estimates are unreliable. Try `method = \"qmle\"`."
    )
  }
  fit$structural <- fit[c("coefficients", "vcov")]
  if (fit$admissible) {
    fit$conclusion <- adjustment_conclusion(fit)
  }
  fit <- in_form(fit, if (cointegrated) "cointegrated" else form, input)
  with_overall_wald(with_instruments(fit, estimate))
}

with_overall_wald <- function(fit) {
  wald <- function(untested, method) {
    tested <- !is.na(standard_errors(fit)) & !names(fit$coefficients) %in% untested
    rows <- diag(length(tested))[tested, , drop = FALSE]
    statistic <- restriction_statistic(fit, rows, 0)
    p_value <- stats::pchisq(statistic, nrow(rows), lower.tail = FALSE)
    name <- formula_text(fit$terms)
    plain_test(method, c(Wald = statistic), p_value, name, parameter = c(df = nrow(rows)))
  }
  fit$wald <- wald("lambda", "Wald test that all coefficients are 0")
  fit$wald_slopes <- wald(c("lambda", "(Intercept)"), "Wald test that all but the intercept are 0")
  describe <- function(test) {
    values <- format_named(c(test$statistic, test$parameter))
    paste0(test$method, ": ", values, ", p-value ", format_p(test$p.value), ".")
  }
  fit$details <- c(fit$details, describe(fit$wald), describe(fit$wald_slopes))
  fit
}

adjustment_conclusion <- function(fit) {
  if (near_root(fit$rho, fit$vcov["rho", "rho"], fit$interval)) {
    return(paste(
      "The adjustment coefficient is within four standard errors of 0, so the long run is poorly",
      "determined: check with cointegration_test() and fit_robust() before you rely on long_run()."
    ))
  }
  sprintf(
    paste(
      "A place undoes %.0f%% of its neighbours' departure from the fitted long-run relation.",
      "Unrelated variables can give that too: read the relation from long_run() if its slopes hold",
      "in fit_robust()."
    ),
    100 * (1 - fit$rho)
  )
}

in_form <- function(fit, form, input) {
  if (form == "sadl") {
    return(fit)
  }
  fit <- reparameterised(fit, form, input$name)
  if (form == "sbe") {
    observed <- fit$fitted.values + fit$residuals
    fit$residuals <- fit$residuals / (1 - fit$rho)
  } else {
    observed <- in_data_order(spatial_filter(input$y, input$weights), input)
  }
  fit$fitted.values <- observed - fit$residuals
  fit
}

reparameterised <- function(fit, form, response = "") {
  fit[c("coefficients", "vcov")] <- map_coefficients(fit, form_expressions[[form]], response)
  if (!is.null(fit[["near_root"]])) {
    ends <- fit$near_root$structural_ends %||% fit$near_root$ends
    fit$near_root[c("form", "response", "structural_ends")] <- list(form, response, ends)
    fit$near_root[c("ends", "statistics")] <- form_intervals(fit, fit$near_root, ends, 0.95)
  } else if (fit$method == "qmle") {
    fit$mapping <- list(form = form, response = response)
  }
  fit
}
