rate_labels <- c(
  rejection = "Rejection rate",
  rejection_differenced = "Rejection rate in differences",
  rejection_f = "Rejection rate of F",
  lme = "Rejection rate of LME",
  dlme = "Rejection rate of DLME",
  ols = "Rejection rate of OLS",
  scpc = "Rejection rate of SCPC",
  linear = "Rejection rate, linear",
  quadratic = "Rejection rate, quadratic",
  linear_vs_quadratic = "Rate, linear against quadratic",
  plain = "Rejection rate, plain test",
  robust = "Rejection rate, robust test",
  false_findings = "Rate of false findings"
)

axis_labels <- c(
  rate_labels,
  coverage = "Coverage",
  bias = "Bias",
  rmse = "Root mean squared error",
  power = "Power",
  width = "Width of the interval",
  r_squared = "Mean R-squared",
  moran = "Mean Moran's I",
  correlation = "Correlation with the truth",
  critical = "Critical value",
  rho_e = "rho of the errors",
  c = "Adjustment c",
  periods = "Periods",
  space_time_lag = "Space-time lag",
  side = "Side of the grid",
  size = "Units in a window",
  level = "Significance level",
  slope_drift = "Drift of the slope",
  surface = "Surface of rho",
  field = "Field",
  transform = "Transform"
)

axis_label <- function(name) if (name %in% names(axis_labels)) axis_labels[[name]] else name

# The value that a measure should have. `level` is one of significance or of confidence.
study_target <- function(measure, level) {
  if (measure %in% names(rate_labels) || startsWith(measure, "rejection")) {
    min(level, 1 - level)
  } else {
    switch(measure, coverage = max(level, 1 - level), bias = 0)
  }
}

#' @rdname spatialroots_studies
#' @export
plot.spatialroots_study <- function(x, measures = NULL, ...) {
  layout <- attr(x, "plot")
  measures <- measures %||% layout$measures
  if (is.null(layout) || length(measures) == 0L || !all(c(measures, layout$x) %in% names(x))) {
    refuse_argument("measures", "columns of a whole study result", measures)
  }
  # The errors of an intercept would dwarf the others.
  shown <- x
  if ("(Intercept)" %in% x[["term"]] && length(unique(x$term)) > 1L) {
    inform("terms_left_out", "Not drawn: the intercept. Plot a subset of the study for that.")
    x <- x[x$term != "(Intercept)", ]
  }
  group <- study_groups(x, layout$by)
  # Grids crowd towards the root, so their values are spaced evenly.
  ordered <- is.numeric(x[[layout$x]])
  ticks <- (if (ordered) sort else as.character)(unique(x[[layout$x]]))
  at <- match(x[[layout$x]], ticks)
  if (!ordered) {
    at <- at + 0.6 * ((match(group, unique(group)) - 0.5) / length(unique(group)) - 0.5)
  }
  panels <- lapply(measures, function(measure) {
    list(
      y = x[[measure]],
      error = x[[paste0(measure, "_se")]],
      target = study_target(measure, layout$level %||% 0.05),
      ticks = ticks,
      labels = list(xlab = axis_label(layout$x), ylab = axis_label(measure))
    )
  })
  plot_lines(at, group, panels, ..., joined = ordered)
  invisible(shown)
}

# A label for each row, from the columns that tell its lines apart.
study_groups <- function(x, by) {
  varying <- Filter(
    function(column) length(unique(column)) > 1L,
    x[intersect(c("map", by), names(x))]
  )
  labels <- Map(
    function(values, name) if (!is.character(values)) paste(name, "=", values) else values,
    varying,
    names(varying)
  )
  if (length(labels) > 0L) do.call(paste, c(unname(labels), sep = ", ")) else character(nrow(x))
}
