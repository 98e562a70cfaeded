#' @rdname simulate_sdpd
#' @export
study_panel <- function(
  listw,
  periods = c(10, 30),
  rho = 0.2,
  time_lag = 0.2,
  space_time_lag = 0.2,
  bias_correct = c(FALSE, TRUE),
  effects = c("individual", "twoways"),
  transform = c("none", "difference"),
  effect_sd = 1,
  level = 0.95,
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  correction = c("exact", "asymptotic"),
  ...
) {
  check_dots(...)
  level <- check_confidence(level)
  if (length(bias_correct) == 0L) {
    check_flag(bias_correct)
  }
  cells <- panel_grid(
    periods,
    rho,
    time_lag,
    space_time_lag,
    bias_correct = vapply(bias_correct, check_flag, NA, "bias_correct")
  )
  fixed <- c(
    panel_fixed(effects, transform, effect_sd, level, correction),
    critical = stats::qnorm((1 + level) / 2)
  )
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  study <- panel_study(cells, fixed, study_maps(listw, "neighbours"))
  study_table(
    accuracy_table(
      study$cells,
      run_study(study, settings),
      c("rho", "time_lag", "space_time_lag", "x"),
      settings
    ),
    settings,
    paste(
      "The correction should remove most of the bias, and bring the coverage up to its level. The",
      "asymptotic one does so only if the panel is long enough for its map."
    ),
    list(
      x = "periods",
      level = level,
      measures = c("bias", "coverage"),
      by = c("term", "bias_correct", "rho", "time_lag", "space_time_lag")
    )
  )
}

#' @rdname simulate_sdpd
#' @export
study_panel_test <- function(
  listw,
  periods = 30,
  rho = 0.4,
  time_lag = 0.4,
  space_time_lag = c(0.1, 0.2),
  hypothesis = c("sum", "time"),
  effects = c("individual", "twoways"),
  transform = c("none", "difference"),
  effect_sd = 1,
  level = 0.05,
  nsim = 500,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  correction = c("exact", "asymptotic"),
  ...
) {
  check_dots(...)
  level <- check_significance(level)
  fixed <- c(
    panel_fixed(effects, transform, effect_sd, level, correction),
    hypothesis = check_choice(hypothesis),
    inner_draws = check_draws(199L, level / 2)
  )
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  cells <- panel_grid(periods, rho, time_lag, space_time_lag)
  study <- panel_study(cells, fixed, study_maps(listw))
  results <- run_study(study, settings)
  study_table(
    data.frame(
      study$cells,
      measure_columns(results, "rejection"),
      failed = settings$nsim - vapply(results, `[[`, 0, "count")
    ),
    settings,
    paste(
      "Where the null hypothesis holds, the rate should be near the level. Elsewhere it is the",
      "power of panel_root_test()."
    ),
    list(
      x = "space_time_lag",
      level = level,
      measures = "rejection",
      by = c("periods", "rho", "time_lag")
    )
  )
}

panel_grid <- function(periods, rho, time_lag, space_time_lag, ...) {
  study_grid(
    periods = vapply(check_numbers(periods), check_count, 1L, 3L, 1e6, "periods"),
    rho = check_numbers(rho),
    time_lag = check_numbers(time_lag),
    space_time_lag = check_numbers(space_time_lag),
    ...
  )
}

# The default correction is not named, so that a checkpoint from before it has the same design.
panel_fixed <- function(effects, transform, effect_sd, level, correction) {
  fixed <- list(
    effects = check_choice(effects, c("individual", "twoways")),
    transform = check_choice(transform, c("none", "difference")),
    effect_sd = check_number(effect_sd, 0, 1e6),
    level = level
  )
  asymptotic <- check_choice(correction, c("exact", "asymptotic")) == "asymptotic"
  c(fixed, if (asymptotic) list(correction = correction))
}

panel_study <- function(cells, fixed, maps) {
  study <- study_on_maps("panel", cells, fixed, maps)
  study$revision <- 2L
  study
}
