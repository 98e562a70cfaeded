#' The estimators near the root, on your map
#'
#' Bias, root mean squared error and coverage of the estimators of [fit_sar()] or [fit_sem()], as in
#' sections 4.2 and 4.3 of Baltagi and Shu (2024). There is a constant and one standard normal
#' regressor, both with coefficient 1. `"gls"` is given the true coefficient. The intervals are
#' those of `confint()`, and an unbounded one counts as covering.
#'
#' @inheritParams study_twostep
#' @param model `"sar"` for the lag model, or `"sem"` for the error model.
#' @param rho The values of the spatial coefficient, up to 1.
#' @param methods The estimators; by default, all those of the model.
#' @param level The confidence level of the intervals.
#' @return A data frame with a row per `method`, `rho` and `term`, and the columns `bias`, `rmse`
#'   and `coverage`; see [spatialroots_studies]. `failed` counts the draws that gave no estimate.
#'   Terms that a method does not estimate have no row.
#' @inherit fit_sar references
#' @concept Lee-Yu
#' @concept QMLE
#' @concept 2SLS
#' @examples
#' study <- study_estimators(lattice_nb(10), "sem", rho = c(0.5, 0.99), nsim = 100, seed = 1)
#' subset(study, term == "x", c(method, rho, bias, rmse, coverage))
#' @export
study_estimators <- function(
  listw,
  model = c("sar", "sem"),
  rho = c(0.5, 0.9, 0.99, 0.999),
  methods = NULL,
  level = 0.95,
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  model <- check_choice(model)
  known <- eval(formals(if (model == "sar") fit_sar else fit_sem)$method)
  methods <- check_choices(methods %||% known, known, "methods")
  level <- check_confidence(level)
  cells <- study_grid(model = model, method = methods, rho = check_numbers(rho, upper = 1))
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  fixed <- list(level = level, critical = stats::qnorm((1 + level) / 2))
  maps <- study_maps(listw, "neighbours")
  for (map in maps) {
    check_rows(map$weights$n, 3L)
  }
  study <- study_on_maps("estimators", cells, fixed, maps)
  study$revision <- 2L
  terms <- c(if (model == "sar") "rho" else "lambda", "(Intercept)", "x")
  table <- accuracy_table(study$cells, run_study(study, settings), terms, settings)
  given <- table$method == "gls" & table$failed == settings$nsim
  study_table(
    table[!given, ],
    settings,
    paste(
      "Prefer the method with the smallest RMSE, and distrust an interval whose coverage is far",
      "below its level."
    ),
    list(
      x = "rho",
      measures = c("bias", "rmse", "coverage"),
      by = c("method", "term"),
      level = level
    )
  )
}
