#' @rdname simulate_levy
#' @export
study_levy <- function(
  coords,
  longlat = FALSE,
  transform = c("none", "lbmgls"),
  level = 0.05,
  nsim = 2000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  cells <- study_grid(transform = check_choices(transform, c("none", "lbmgls")))
  level <- check_significance(level)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  place <- prepare_place(coords, if (!missing(longlat)) longlat)
  check_rows(nrow(place$coords), 2L)
  if (nrow(place$coords) > (place$exact_limit %||% 3000L)) {
    report_levy_approximation()
  }
  fixed <- list(level = level, critical = stats::qt(1 - level / 2, nrow(place$coords) - 2L))
  results <- run_study(new_study("levy", cells, fixed, list(list(place = place))), settings)
  study_table(
    data.frame(cells, measure_columns(results, c("ols", "r_squared", "scpc"))),
    settings,
    paste(
      if (place$longlat) "Distances are great-circle," else "Distances are planar,",
      "as shares of the largest.",
      "The variables are unrelated, so a rate above the level is spurious regression. SCPC alone",
      "does not cure it: transform first."
    ),
    list(x = "transform", level = level, measures = c("ols", "scpc", "r_squared"))
  )
}
