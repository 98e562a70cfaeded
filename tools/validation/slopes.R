# False findings, power and width of the robust slopes, over every field on eight maps.

names <- c("carolina", "boston", "board", "columbus", "nearest", "world", "components", "new_york")
maps <- lapply(stats::setNames(nm = names), proving_map)
shared <- c("latitude", "latitude_exact", "rings", "borders", "misplaced")
apart <- setdiff(spatialroots:::slope_fields$field, shared)
run <- function(names, ...) {
  studies <- lapply(names, function(name) {
    map <- maps[[name]]
    study <- suppressMessages(study_slopes(map$nb, map$xy, map$longlat, ...))
    data.frame(map = name, as.data.frame(study))
  })
  do.call(rbind, studies)
}
of <- function(study, method) study[study$method == method, ]
rate <- function(x) sub("0[.]", ".", sprintf("%.3f", x))
summarise <- function(x) sprintf("%.3f (%.3f)", stats::median(x), max(x))
pairs <- function(cells, first, second) {
  cells$text <- paste(rate(first), "/", rate(second))
  widen(cells, "field", "map", "text")
}

study <- run(names, fields = shared, methods = "robust", seed = 1)
show(
  "Shared geographies: false findings / power at a slope of 0.25",
  pairs(study, study$false_findings, study$power)
)
cat("\nMean:", mean(study$false_findings), " Failed draws:", sum(study$failed), "\n")

seven <- names[1:7]
study <- run(seven, fields = apart, methods = c("robust", "robust_weights"), nsim = 400, seed = 1)
both <- of(study, "robust")
show(
  "Shapes drawn apart: false findings with both maps / with weights only",
  pairs(both, both$false_findings, of(study, "robust_weights")$false_findings)
)
cat("\nFailed draws:", sum(study$failed), "\n")

peers <- run(seven, fields = apart, methods = c("ols", "sem", "cscpc"), nsim = 100, seed = 1)
show(
  "Median (largest) over the cells",
  stats::aggregate(cbind(false_findings, power) ~ method, rbind(peers, study), summarise)
)
cat("\nMean power:", mean(both$power), "against C-SCPC's", mean(of(peers, "cscpc")$power), "\n")
ratio <- both$width / of(peers, "cscpc")$width
cat("Width over C-SCPC's: median", stats::median(ratio), "and range", range(ratio), "\n")
true_model <- both$field %in% c("white", "sar", "error_model", "root")
cat("Width over a true fit_sem's:", range((both$width / of(peers, "sem")$width)[true_model]), "\n")

show(
  "Coordinates alone, rho = 1",
  run(c("boston", "nearest", "world"), fields = "root", methods = "robust_coords", seed = 1)
)
