#' The break tests and Zoom on your map
#'
#' The experiments of López, Angulo and Mur, on a lag model with a constant and one regressor.
#'
#' * `study_stability()` is their Table 1: the rejection rates of the three LM tests of
#'   [stability_sequence()] under each surface. The paper does not give its regressor. `"normal"`
#'   is that of its Figure 1, with coefficients 1 and 1; `"uniform"` lies on (0, 10), with 2 and 3.
#' * `study_drift()` is ours: the rates of the plain and the robust linear tests when parameters
#'   drift along the first coordinate. With \eqn{\tau} running from -1 to 1, the intercept is
#'   \eqn{1 + b_0 \tau}, the slope \eqn{1 + b_1 \tau}, the variance \eqn{\exp(k \tau)}, and
#'   \eqn{\rho = 0.5 + g \tau}.
#' * `study_zoom()` is their Figure 1: how the estimates of [fit_zoom()] follow the truth.
#'
#' @inheritParams study_twostep
#' @inheritParams fit_zoom
#' @param listw The map, as in [fit_sar()].
#' @param coords A two-column matrix. For a square board from [lattice_nb()] it may be left out.
#' @param surface Names of surfaces; see [rho_surface()].
#' @param regressor The distribution of the regressor; see Details.
#' @param intercept_drift,slope_drift,variance_drift,rho_drift The values of \eqn{b_0}, \eqn{b_1},
#'   \eqn{k} and \eqn{g}.
#' @param size The numbers of units in a window.
#' @return A data frame with a row per cell; see [spatialroots_studies].
#'   * `study_stability()` has the rates `linear`, `quadratic` and `linear_vs_quadratic`.
#'   * `study_drift()` has the rates `plain`, `adjusted_variance`, `adjusted_beta`,
#'     `adjusted_both`, `refit_beta` and `robust`, which is the test of `robust = TRUE`.
#'   * Both count in `failed` the draws in which a model could not be fitted.
#'   * `study_zoom()` has the `bias`, the `slope` of the estimates on the truth, their `correlation`
#'     with it in one draw and the `mean_correlation` of their means, and their `sd` across draws.
#'     Slopes and correlations are `NA` for a constant surface. The attribute `means` holds the
#'     mean estimate of each unit, a column per cell.
#' @inherit fit_varying references
#' @examples
#' study_stability(lattice_nb(7), surface = c("H0", "H3"), nsim = 100, seed = 1)
#' study_drift(lattice_nb(7), intercept_drift = 1, slope_drift = 1, nsim = 100, seed = 1)
#' study_zoom(lattice_nb(10), surface = "dome", nsim = 50, seed = 1)
#' @export
study_stability <- function(
  listw,
  coords = NULL,
  surface = paste0("H", 0:8),
  regressor = "normal",
  level = 0.05,
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  cells <- study_grid(
    regressor = check_choices(regressor, c("normal", "uniform")),
    surface = check_choices(surface, surface_names)
  )
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  map <- located_map(listw, coords)
  designs <- Map(
    function(regressor, surface) {
      uniform <- regressor == "uniform"
      truth <- if (surface != "H1") rho_surface(surface, map$place$coords, settings$seed)
      varying_design(map, truth, 1 + uniform, 1 + 2 * uniform, uniform = uniform)
    },
    cells$regressor,
    cells$surface
  )
  stability_study(
    cells,
    designs,
    FALSE,
    c("linear", "quadratic", "linear_vs_quadratic"),
    level,
    settings,
    paste(
      "Under H0 each rate should be near the level. Elsewhere it is the power: use the test that",
      "sees the shape you expect."
    ),
    list(
      x = "surface",
      measures = c("linear", "quadratic", "linear_vs_quadratic"),
      by = "regressor"
    )
  )
}

#' @rdname study_stability
#' @export
study_drift <- function(
  listw,
  coords = NULL,
  intercept_drift = 0,
  slope_drift = c(0, 0.15, 1),
  variance_drift = 0,
  rho_drift = 0,
  level = 0.05,
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  ...
) {
  check_dots(...)
  cells <- study_grid(
    intercept_drift = check_numbers(intercept_drift, -1e6, 1e6),
    slope_drift = check_numbers(slope_drift, -1e6, 1e6),
    variance_drift = check_numbers(variance_drift, -20, 20),
    rho_drift = check_numbers(rho_drift)
  )
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  map <- located_map(listw, coords)
  tau <- 2 * (board_coordinates(map$place$coords)[, 1L] - 1) / (sqrt(map$weights$n) - 1) - 1
  designs <- Map(
    function(b0, b1, k, g) {
      varying_design(map, 0.5 + g * tau, 1 + b0 * tau, 1 + b1 * tau, exp(k * tau / 2))
    },
    cells$intercept_drift,
    cells$slope_drift,
    cells$variance_drift,
    cells$rho_drift
  )
  stability_study(
    cells,
    designs,
    TRUE,
    c("plain", "adjusted_variance", "adjusted_beta", "adjusted_both", "refit_beta", "robust"),
    level,
    settings,
    paste(
      "Without drift in rho, each rate should be near the level. Where the plain test's is not,",
      "use `robust = TRUE`."
    ),
    list(
      x = "slope_drift",
      measures = c("plain", "robust"),
      by = c("intercept_drift", "variance_drift", "rho_drift")
    )
  )
}

located_map <- function(listw, coords, standardise = "neighbours") {
  weights <- prepare_map(listw, standardise)
  check_rows(weights$n, 8L)
  side <- round(sqrt(weights$n))
  if (is.null(coords) && inherits(listw, "sf")) {
    coords <- listw
  }
  if (is.null(coords) && side^2 == weights$n) {
    coords <- expand.grid(seq_len(side), seq_len(side))
    reach <- abs(as.matrix(coords)[weights$from, ] - as.matrix(coords)[weights$to, ])
    if (any(reach > 1)) coords <- NULL
  }
  list(weights = weights, place = prepare_place(coords, rows = weights$n))
}

varying_design <- function(map, truth, intercepts = 1, slopes = 1, sds = 1, uniform = FALSE) {
  each <- lapply(list(intercepts = intercepts, slopes = slopes, sds = sds), rep_len, map$weights$n)
  c(map, each, list(truth = truth, uniform = uniform, basis = polynomial_basis(map$place$coords)))
}

stability_study <- function(cells, designs, robust, measures, level, settings, conclusion, plot) {
  level <- check_significance(level)
  fixed <- list(robust = robust, level = level, critical = stats::qchisq(1 - level, 1:5))
  results <- run_study(new_study("stability", cells, fixed, designs, seq_along(designs)), settings)
  failed <- settings$nsim - vapply(results, function(cell) min(cell$count), 0)
  study_table(
    data.frame(cells, measure_columns(results, measures), failed),
    settings,
    conclusion,
    c(plot, level = level)
  )
}

#' @rdname study_stability
#' @export
study_zoom <- function(
  listw,
  coords = NULL,
  surface = c("dome", "H0", "uniform"),
  size = 16,
  ties = "all",
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  links = c("all", "inside"),
  ...
) {
  check_dots(...)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  # A study goes on as it began.
  outside <- (if (missing(links)) settings$saved$design$settings$outside) %||%
    (check_choice(links) == "all")
  map <- located_map(listw, coords, if (outside) "always" else "neighbours")
  size <- vapply(check_numbers(size), check_count, 1L, 5L, map$weights$n, "size")
  cells <- study_grid(
    surface = check_choices(surface, surface_names),
    ties = check_choices(ties, c("all", "index")),
    size = size
  )
  truths <- lapply(cells$surface, rho_surface, map$place$coords, settings$seed)
  designs <- lapply(truths, varying_design, map = map)
  study <- new_study("zoom", cells, list(outside = outside), designs, seq_along(designs))
  results <- run_study(study, settings)
  means <- vapply(results, function(cell) cell$mean[-(1:3)], numeric(map$weights$n))
  table <- data.frame(cells, measure_columns(results, c("bias", "slope", "correlation")))
  table$mean_correlation <- vapply(
    seq_along(truths),
    function(at) {
      if (is.na(table$slope[at])) {
        NA_real_
      } else {
        stats::cor(means[, at], truths[[at]], use = "complete.obs")
      }
    },
    0
  )
  table$sd <- vapply(
    results,
    function(cell) mean((cell$error * sqrt(cell$count))[-(1:3)], na.rm = TRUE),
    0
  )
  study_table(
    table,
    settings,
    paste(
      "A slope below 1 means that Zoom understates how much rho varies, and a low correlation",
      "that its map is mostly noise: use the largest window that still shows the shape."
    ),
    list(x = "size", measures = c("bias", "correlation"), by = c("surface", "ties")),
    means = means
  )
}
