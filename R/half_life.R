#' How far does the correlation reach?
#'
#' A confidence interval for the half-life: the distance at which the correlation between two
#' places falls to one half (Müller and Watson 2024). An infinite upper end means that a unit root
#' cannot be ruled out.
#'
#' Each of 131 half-lives is tested: steps of 0.01 of the largest distance up to 1, coarser steps up
#' to 3, and one that stands for infinity. The interval runs from the smallest to the largest that
#' is not rejected. The set can have gaps or be empty, and the result says so. This test has no
#' exact formula, so its p-values come from one fixed sample of 54,000 draws; their error near 0.05
#' is about 0.001, and no seed is needed. A finite upper end is imprecise, as the p-value is nearly
#' flat there.
#'
#' @inheritParams i1_test
#' @param level The confidence level.
#' @param normalise Give the interval as shares of the largest distance? If not, it is in the unit
#'   of the coordinates, or in metres if `longlat`.
#' @return A list of class `spatialroots_half_life`. `conf.int` is the interval, or `NA` if the set
#'   is empty. `distance` is the same in units of distance, `diameter` the largest distance, and
#'   `profile` the p-value of each half-life, which `plot()` draws.
#' @inheritSection i1_test Large maps
#' @inherit i1_test references
#' @examples
#' half_life(depth ~ 1, quakes, c("long", "lat"), longlat = TRUE)
#' @export
half_life <- function(
  formula,
  data,
  coords,
  longlat = FALSE,
  q = 15,
  level = 0.95,
  normalise = TRUE,
  na.action = na.omit,
  threads = NULL,
  weights = NULL,
  subset = NULL,
  cluster = NULL,
  ...
) {
  check_dots(...)
  level <- check_confidence(level)
  check_flag(normalise)
  input <- read_input(environment(), "coords", honours = whole_design)
  input <- with_clusters_as_places(input, "fit_robust()")
  result <- run_core(
    "half_life",
    place = sites_of(input),
    model = model_with_constant(input),
    places = input$places,
    q = check_waves(q),
    adapt = missing(q),
    threads = threads
  )
  report_landmarks(result$landmarks)
  report_chosen_waves(result$q, q)
  grid <- replace(result$grid, length(result$grid), Inf)
  kept <- which(result$p_values > 1 - level)
  shares <- if (length(kept) > 0L) range(grid[kept]) else rep(NA_real_, 2L)
  fields <- list(
    conf.int = structure(shares * (if (normalise) 1 else result$diameter), conf.level = level),
    distance = shares * result$diameter,
    diameter = result$diameter,
    longlat = input$longlat,
    unit = input$distance_unit$name,
    gaps = any(diff(kept) > 1L),
    profile = data.frame(half_life = grid, p.value = result$p_values),
    q = result$q,
    landmarks = result$landmarks,
    data.name = input$description,
    design = describe_design(input, first_stage_of(input, threads)),
    conclusion = half_life_conclusion(shares)
  )
  structure(c(fields, map_fields(input)), class = "spatialroots_half_life")
}

half_life_conclusion <- function(shares) {
  if (anyNA(shares)) {
    paste(
      "Every half-life is rejected, so an exponential correlation does not fit these data: go by",
      "i1_test() and i0_test()."
    )
  } else if (is.infinite(shares[2L])) {
    paste(
      "The correlation may never die out, which is a unit root: take slopes from",
      "fit_robust()."
    )
  } else {
    paste("The correlation dies out with distance.", slopes_advice)
  }
}

#' @export
print.spatialroots_half_life <- function(x, ...) {
  check_usual_arguments(...)
  print_title("Half-life of the spatial correlation")
  say("Data: ", x$data.name)
  say(describe_map(x))
  span <- function(ends) paste(vapply(ends, format, "", digits = 3L), collapse = " to ")
  say(
    percent(attr(x$conf.int, "conf.level")),
    " interval: ",
    span(x$distance / x$diameter),
    " of the largest distance, or ",
    if (x$longlat) {
      paste(span(x$distance / 1000), "km")
    } else {
      paste(span(x$distance), unit_plural(x[["unit"]] %||% "in the unit of the coordinates"))
    },
    if (x$gaps) ", with gaps",
    "."
  )
  cat("\n")
  say(x$conclusion)
  invisible(x)
}

#' @export
tidy.spatialroots_half_life <- function(x, ...) {
  table <- data.frame(conf.low = x$conf.int[1L], conf.high = x$conf.int[2L], gaps = x$gaps)
  with_fixed_intervals(table, attr(x$conf.int, "conf.level"), ...)
}

#' @export
plot.spatialroots_half_life <- function(x, ...) {
  shown <- x$profile[is.finite(x$profile$half_life), ]
  unit <- if (x$longlat) "km" else unit_plural(x[["unit"]] %||% "the unit of the coordinates")
  panel <- list(
    y = shown$p.value,
    target = 1 - attr(x$conf.int, "conf.level"),
    labels = list(
      xlab = paste("Half-life, in", unit),
      ylab = "p-value",
      main = x$data.name,
      ylim = 0:1
    )
  )
  distance <- shown$half_life * x$diameter / if (x$longlat) 1000 else 1
  plot_lines(distance, character(nrow(shown)), list(panel), ...)
  invisible(x)
}
