#' @rdname simulate_unilateral
#' @export
study_unilateral <- function(
  side = c(20, 40, 80),
  alpha = c(0.5, 1),
  beta = c(0.5, 1),
  gamma = NULL,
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
  known <- c("ls", if (is.null(gamma)) "gauss_newton", "m")
  cells <- study_grid(
    method = check_choices(methods %||% known, known, "methods"),
    alpha = check_numbers(alpha),
    beta = check_numbers(beta),
    gamma = if (!is.null(gamma)) check_numbers(gamma),
    side = vapply(check_numbers(side), check_count, 1L, 4L, 14000L, "side")
  )
  if (is.null(gamma)) {
    cells$gamma <- -cells$alpha * cells$beta
  }
  level <- check_confidence(level)
  model <- unilateral_model("ls", if (is.null(gamma)) "product" else "general")
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  study <- new_study(
    "unilateral",
    cells,
    c(model[-1L], level = level, critical = stats::qnorm((1 + level) / 2)),
    list(list())
  )
  study_table(
    accuracy_table(cells, run_study(study, settings), unilateral_names(model), settings),
    settings,
    paste(
      "The RMSE falls faster with the side on the boundary of the stable region. With heavy",
      "tails, prefer the M-estimator."
    ),
    list(
      x = "side",
      level = level,
      measures = c("rmse", "coverage"),
      by = c("method", "alpha", "beta", "term")
    )
  )
}
