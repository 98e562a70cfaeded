#' The two-step test on your map
#'
#' The three Monte Carlo designs of Lauridsen and Kosfeld (2003), on any map.
#'
#' * `"regression"` (their Table 1): y on a constant, two regressors with coefficient `rho_x` and
#'   two of white noise, with errors of coefficient `rho_e`.
#' * `"variable"` (Table 2): one variable with coefficient `rho_e`, on a constant.
#' * `"cointegration"` (Table 3): \eqn{x + \beta y} has a unit root and \eqn{x + \alpha y} is white
#'   noise, and y is regressed on x. `alpha = 0` means no cointegration. As in the published
#'   table, though not in its text, there is no intercept.
#'
#' A coefficient of 1 is drawn through the Moore-Penrose inverse. The grid is every combination of
#' the values given, less those with `alpha` equal to `beta`, which define no system. Left alone, it
#' is the paper's. The paper's columns headed "Rook" were computed on bishop boards.
#'
#' @param design The design; see Details. As in the other studies, the map may come first instead.
#' @param listw The map, as in [diagnose_roots()], or a named list of maps, which adds the column
#'   `map` to the result.
#' @param rho_e,rho_x,alpha,beta The values of the grid.
#' @param method `"asymptotic"` judges DLME by the chi-squared distribution, as the paper does, and
#'   `"exact"` by its exact moments, as [twostep_test()] does by default.
#' @param level The significance level of the tests.
#' @param nsim The number of draws in each cell.
#' @param innovations `"normal"`; `"heavy_tailed"` (Student's t with 5 degrees of freedom);
#'   `"skewed"` (exponential); or `"heteroskedastic"` (normal, with a standard deviation that rises
#'   16-fold from the first unit to the last). Each is scaled to a mean variance of 1.
#' @param checkpoint A file in which to save progress, and from which to resume; see
#'   [spatialroots_studies].
#' @inheritParams diagnose_roots
#' @return A data frame with a row per cell; see [spatialroots_studies]. `lme` and `dlme` are the
#'   rejection rates, and `dlme_negative` the rate at which DLME rejects with a negative sign,
#'   which is when [twostep_test()] rejects a unit root.
#' @inherit twostep_test references
#' @examples
#' study_twostep("variable", lattice_nb(10, "queen"), nsim = 1000, seed = 1)
#' @export
study_twostep <- function(
  design = c("regression", "variable", "cointegration"),
  listw,
  rho_e = c(0, 0.5, 0.9, 0.99, 1),
  rho_x = c(0, 0.5, 1),
  alpha = NULL,
  beta = NULL,
  method = c("asymptotic", "exact"),
  level = 0.05,
  nsim = 10000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  # The other studies take the map first.
  if (!is.character(design) && (missing(listw) || is.character(listw))) {
    map <- design
    design <- if (missing(listw)) "regression" else listw
    listw <- map
  }
  design <- check_choice(design)
  used <- switch(design, regression = c("rho_e", "rho_x"), variable = "rho_e", c("alpha", "beta"))
  for (name in setdiff(
    intersect(names(match.call()), c("rho_e", "rho_x", "alpha", "beta")),
    used
  )) {
    # The reference tables hold NA where a design has no use for an argument.
    if (!all(is.na(get(name)))) refuse_unused(name, paste("the design is", design))
  }
  cells <- switch(
    design,
    regression = study_grid(
      rho_e = check_numbers(rho_e, upper = 1),
      rho_x = check_numbers(rho_x, upper = 1)
    ),
    variable = study_grid(rho_e = check_numbers(rho_e, upper = 1)),
    cointegration = cointegration_grid(alpha, beta)
  )
  level <- check_significance(level)
  fixed <- list(
    method = check_choice(method),
    level = level,
    critical = stats::qnorm(1 - level / 2)
  )
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  study <- study_on_maps("twostep", data.frame(design = design, cells), fixed, study_maps(listw))
  study_table(
    data.frame(
      study$cells,
      measure_columns(run_study(study, settings), c("lme", "dlme", "dlme_negative"))
    ),
    settings,
    paste(
      "LME should reject at the chosen level without autocorrelation, and DLME at a unit root.",
      "Where DLME is far from it, use `method = \"exact\"` or the Wald test."
    ),
    list(
      x = if (design == "cointegration") "beta" else "rho_e",
      level = level,
      measures = c("lme", "dlme"),
      by = c("rho_x", "alpha")
    )
  )
}

cointegration_grid <- function(alpha, beta) {
  if (is.null(alpha) && is.null(beta)) {
    return(data.frame(
      alpha = rep(c(0, 0.5, 1), c(4L, 6L, 4L)),
      beta = c(0.01, 0.1, 0.5, 1, 0, 0.4, 0.49, 0.51, 0.6, 1, 0, 0.5, 0.9, 0.99)
    ))
  }
  cells <- study_grid(alpha = check_numbers(alpha), beta = check_numbers(beta))
  singular <- cells$alpha == cells$beta
  if (all(singular)) {
    refuse("bad_argument", "`alpha` must differ from `beta`, or the two equations are one.")
  }
  if (any(singular)) {
    inform(
      "dropped_cells",
      "Left out ",
      count_of(sum(singular), "cell"),
      " with `alpha` equal to `beta`."
    )
  }
  cells[!singular, ]
}
