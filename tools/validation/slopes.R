# False findings, coverage and width of the robust slopes, over every field on seven maps.

maps <- lapply(
  stats::setNames(
    nm = c("carolina", "boston", "board", "columbus", "nearest", "world", "components")
  ),
  proving_map
)
robust <- c("robust", "robust_weights")
run <- function(...) {
  studies <- lapply(names(maps), function(name) {
    map <- maps[[name]]
    study <- suppressMessages(study_slopes(map$nb, map$xy, map$longlat, ...))
    data.frame(map = name, as.data.frame(study))
  })
  do.call(rbind, studies)
}
both_rates <- function(study) {
  cells <- study[study$method == "robust", ]
  alone <- study$false_findings[study$method == "robust_weights"]
  cells$text <- gsub("0[.]", ".", sprintf("%.3f / %.3f", cells$false_findings, alone))
  cat("\nFailed draws:", sum(study$failed), "\n")
  widen(cells, "field", "map", "text")
}

study <- run(methods = c("ols", "sem", "cscpc", robust), slope = 0, seed = 1)
show("One regressor: false findings with coordinates / with weights only", both_rates(study))
summarise <- function(x) sprintf("%.3f (%.3f)", stats::median(x), max(x))
show(
  "Median (largest) over the cells",
  stats::aggregate(false_findings ~ method, study, summarise)
)

width_of <- function(method) study$width[study$method == method]
cells <- study[study$method == "robust", c("map", "field")]
cells$ratio <- width_of("robust") / width_of("cscpc")
show("Width over that of C-SCPC after LBM-GLS", widen(cells, "field", "map", "ratio"))
cat("\nMedian (largest):", summarise(cells$ratio), "\n")
cells$ratio <- sprintf(
  "%.2f / %.2f",
  width_of("robust") / width_of("sem"),
  width_of(robust[2]) / width_of("sem")
)
true_model <- cells$field %in% c("white", "sar", "error_model", "root")
show("Width over that of fit_sem", widen(cells[true_model, ], "field", "map", "ratio"))

show(
  "Three correlated regressors and a true slope of 1: intervals that miss it",
  both_rates(run(methods = robust, regressors = 3, slope = 1, seed = 2))
)
