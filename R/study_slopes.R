#' Which slopes can be trusted on your map?
#'
#' Draws a regressor and errors that have nothing to do with each other, adds a true `slope`, and
#' records how each method's interval behaves. Every linear method moves with the true slope, so the
#' share of intervals that miss it is also the rate of false findings when there is no relation.
#'
#' | field | the errors and the regressor are each | needs |
#' |---|---|---|
#' | `white` | white noise | |
#' | `sar`, `root` | an autoregression with \eqn{\rho = 0.9}, or 1 | `listw` |
#' | `root_noise` | `root`, with 20% noise | `listw` |
#' | `walk`, `walk_noise` | Lévy-Brownian motion, pure or with 30% noise | `coords` |
#' | `exponential`, `matern` | Matérn 1/2, or 3/2, with a tenth of the map as range | `coords` |
#' | `regions` | the levels of 12 random regions, with 40% noise | `coords` |
#' | `unequal_variance` | a noisy `exponential` whose spread grows sevenfold eastwards | `coords` |
#' | `trend` | a plane in a random direction, with 50% noise | `coords` |
#' | `hub` | the distance to a random place, with 10% noise | `coords` |
#' | `skewed` | the exponential of `walk_noise` | `coords` |
#'
#' In the other fields the two differ:
#'
#' | field | errors | regressor |
#' |---|---|---|
#' | `error_model` | `sar` | `white` |
#' | `rough_regressor` | `walk` | `white` |
#' | `smooth_regressor` | `walk_noise` | `matern` |
#' | `treated_region` | `walk_noise` | 1 where another walk is positive |
#' | `border` | `walk_noise` | 1 on one side of a random straight line |
#'
#' In five more, which need `coords`, the two are unrelated but share a geography. Noise has 0.3
#' times the standard deviation of the field.
#'
#' | field | both are |
#' |---|---|
#' | `latitude` | noisy random walks from south to north |
#' | `latitude_exact` | the same, with no noise in the regressor |
#' | `rings` | noisy random walks in the distance from one random place |
#' | `borders` | the levels of the same 15 random countries, with noise |
#' | `misplaced` | smooth fields, recorded at the same slightly wrong locations |
#'
#' In `varying` and `varying_noise`, the errors and the regressor are those of `walk` and
#' `walk_noise`. The slope at each place is `slope` times 1 plus half of a further walk, and an
#' interval should hold its mean. There `false_findings` holds only for that `slope`.
#'
#' With a `family`, the errors are the field in the linear predictor. Counts have exposures that
#' differ about tenfold, and the noise of a field is their overdispersion. A binomial slope is
#' averaged over such noise, which draws it towards 0 for every method; there only `slope = 0` gives
#' the rate of false findings.
#'
#' The study is our own.
#'
#' @section Checkpoints of earlier versions:
#' [fit_robust()] has changed since. Finished fields keep their numbers, and the result names them.
#' A field that was under way starts again, so that no row mixes two methods.
#'
#' @inheritParams study_twostep
#' @inheritParams i1_test
#' @param listw,coords The map: weights, a two-column matrix of coordinates, or both. sf polygons
#'   in `listw` give both.
#' @param fields The fields; by default, all that the map allows.
#' @param methods Among `"ols"`, with its classical standard errors; `"sem"`, which is [fit_sem()];
#'   `"cscpc"`, which is [fit_scpc()] after LBM-GLS; and `"robust"`, which is [fit_robust()]. By
#'   default, all of those that the map allows. `"robust_weights"` and `"robust_coords"` give
#'   [fit_robust()] only that part of the map. With a `family`, `"glm"` stands for the first three.
#' @param family,intercept As for [glm()]: a family that [fit_robust()] takes; and the intercept on
#'   the scale of its link, which makes events rare or counts large.
#' @param trials For a binomial `family`, the number of trials at each place.
#' @param regressors The number of regressors. The further ones are drawn like the first, have a
#'   correlation of about 0.7 with it, and have no effect.
#' @param slope The true slope. Continuous fields have a variance of about 1.
#' @param level The significance level: the intervals have confidence `1 - level`.
#' @return A data frame with a row per `field` and `method` (see [spatialroots_studies]):
#'   `false_findings` is the share of intervals that miss the true slope, `power` the share that
#'   exclude 0, and `width` their median width. `failed` counts the draws that gave no interval.
#' @examples
#' study_slopes(lattice_nb(10), expand.grid(1:10, 1:10), fields = "walk", nsim = 100, seed = 1)
#' @export
study_slopes <- function(
  listw = NULL,
  coords = NULL,
  longlat = FALSE,
  fields = NULL,
  methods = NULL,
  regressors = 1,
  slope = 0.25,
  level = 0.05,
  nsim = 1000,
  innovations = "normal",
  seed = NULL,
  checkpoint = NULL,
  threads = NULL,
  family = gaussian,
  intercept = 0,
  trials = 1,
  ...
) {
  check_dots(...)
  family <- read_family(family)
  outcomes <- study_outcomes(family, intercept, trials, !c(missing(intercept), missing(trials)))
  level <- check_significance(level)
  regressors <- check_count(regressors, upper = 50L)
  settings <- study_settings(nsim, seed, checkpoint, threads, innovations)
  map <- slope_study_map(listw, coords, if (!missing(longlat)) longlat)
  check_rows(map$weights$n %||% nrow(map$place$coords), regressors + 5L)
  has <- c("", names(map))
  # Earlier versions had fewer fields by default.
  fields <- fields %||% settings$saved$design$grid$field
  fields <- choose_possible(fields, slope_fields$needs, slope_fields$field, has, "fields")
  known <- if (is.null(family)) slope_methods else c(glm = "", slope_methods[-(1:3)])
  methods <- methods %||% utils::head(names(known), -2L)[utils::head(known, -2L) %in% has]
  methods <- choose_possible(methods, known, names(known), has, "methods")
  cells <- slope_fields[match(fields, slope_fields$field), c("field", "errors", "regressor")]
  fixed <- list(
    methods = as.list(methods),
    regressors = regressors,
    slope = check_number(slope, -1e6, 1e6),
    level = level
  )
  study <- new_study("slopes", cells, c(fixed, outcomes), list(map), keep = TRUE)
  study$revision <- if (any(startsWith(methods, "robust"))) robust_revision
  results <- run_study(study, settings)
  earlier <- fields[vapply(results, `[[`, NA, "earlier")]
  study_table(
    slope_table(fields, methods, results, settings$nsim),
    settings,
    paste(
      c(
        note_on(earlier, "From the checkpoint, by an earlier version of fit_robust()"),
        "A method whose false findings exceed the level misleads on data like that field. Among",
        "those that do not, prefer the narrowest.",
        if (all(identical(family$family, "binomial"), slope != 0)) averaged_slope_note
      ),
      collapse = " "
    ),
    list(
      x = "field",
      level = level,
      measures = c("false_findings", "power", "width"),
      by = "method"
    )
  )
}

# The settings of a GLM's draws. `given` says whether the user set `intercept` and `trials`.
study_outcomes <- function(family, intercept, trials, given) {
  if (is.null(family) && given[1L]) {
    refuse_unused("intercept", "it matters only with a `family`")
  }
  if (!identical(family$family, "binomial") && given[2L]) {
    refuse_unused("trials", "it matters only with a binomial `family`")
  }
  if (!is.null(family)) {
    list(
      family = core_families[[family$link]],
      intercept = check_number(intercept, -15, 15),
      trials = check_count(trials, upper = 10000L)
    )
  }
}

averaged_slope_note <- paste(
  "A binomial slope is averaged over the noise of single places, as in any GLM, so under a noisy",
  "field it lies nearer 0 than `slope`. With `slope = 0` nothing shrinks."
)

slope_fields <- local({
  alike <- c(
    white = "",
    sar = "weights",
    root = "weights",
    root_noise = "weights",
    walk = "place",
    walk_noise = "place",
    exponential = "place",
    matern = "place",
    regions = "place",
    unequal_variance = "place",
    trend = "place",
    hub = "place",
    skewed = "place"
  )
  others <- rbind(
    error_model = c("sar", "white", "weights"),
    rough_regressor = c("walk", "white", "place"),
    smooth_regressor = c("walk_noise", "matern", "place"),
    treated_region = c("walk_noise", "treated", "place"),
    border = c("walk_noise", "border", "place"),
    latitude = c("latitude", "latitude", "place"),
    latitude_exact = c("latitude", "latitude_exact", "place"),
    rings = c("rings", "rings", "place"),
    borders = c("borders", "borders", "place"),
    misplaced = c("misplaced", "misplaced", "place"),
    varying = c("varying", "walk", "place"),
    varying_noise = c("varying_noise", "walk_noise", "place")
  )
  all <- rbind(cbind(names(alike), names(alike), alike), others)
  data.frame(field = rownames(all), errors = all[, 1L], regressor = all[, 2L], needs = all[, 3L])
})

# The part of the map that each method needs.
slope_methods <- c(
  ols = "",
  sem = "weights",
  cscpc = "place",
  robust = "",
  robust_weights = "weights",
  robust_coords = "place"
)

choose_possible <- function(chosen, needs, known, has, name) {
  chosen <- check_choices(chosen %||% known[needs %in% has], known, name)
  impossible <- intersect(chosen, known[!needs %in% has])
  if (length(impossible) > 0L) {
    refuse(
      "bad_argument",
      "`",
      name,
      "` has ",
      enumerate(dQuote(impossible, FALSE)),
      ", for which `",
      if ("weights" %in% has) "coords" else "listw",
      "` must be given too."
    )
  }
  chosen
}

slope_study_map <- function(listw, coords, longlat) {
  if (is.null(listw) && is.null(coords)) {
    refuse("no_weights", "There is no map. Give `listw`, `coords` or both.")
  }
  if (inherits(listw, c("sf", "Spatial"))) {
    coords <- coords %||% listw
  }
  if (is.null(coords) && !is.null(longlat)) {
    refuse_unused("longlat", "there are no `coords`")
  }
  weights <- if (!is.null(listw)) prepare_map(listw)
  place <- if (!is.null(coords)) prepare_place(coords, longlat, weights$n)
  Filter(Negate(is.null), list(weights = weights, place = place))
}

slope_table <- function(fields, methods, results, nsim) {
  tables <- lapply(seq_along(methods), function(at) {
    widths <- lapply(results, function(cell) cell$draws[3L * at, ])
    data.frame(
      field = fields,
      method = methods[at],
      measure_columns(results, c("false_findings", "power"), 3L * at - 2:1),
      width = vapply(widths, stats::median, 0, na.rm = TRUE),
      failed = nsim - vapply(results, function(cell) cell$count[3L * at - 2L], 0)
    )
  })
  table <- do.call(rbind, tables)[order(rep(seq_along(fields), length(methods))), ]
  table[c(1:4, 7L, 5:6, 8L)]
}
