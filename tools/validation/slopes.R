# False findings, power and width of the robust slopes, over every field on eight maps.

names <- c("carolina", "boston", "board", "columbus", "nearest", "world", "components", "new_york")
maps <- lapply(stats::setNames(nm = names), proving_map)
varying <- c("varying", "varying_noise")
constant <- setdiff(spatialroots:::slope_fields$field, varying)
apart <- setdiff(constant, c("latitude", "latitude_exact", "rings", "borders", "misplaced"))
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

methods <- c("robust", "robust_weights")
study <- run(names, fields = constant, methods = methods, nsim = 400, seed = 1)
both <- of(study, "robust")
show(
  "False findings with both maps / with weights only",
  pairs(both, both$false_findings, of(study, "robust_weights")$false_findings)
)
measures <- c("false_findings", "power", "failed")
show("Means, at a slope of 0.25", stats::aggregate(study[measures], study["method"], mean))
show("With both maps", stats::aggregate(both[measures], both["map"], mean))

peers <- run(names, fields = apart, methods = c("ols", "sem", "cscpc"), nsim = 100, seed = 1)
study <- study[study$field %in% apart, ]
show(
  "Median (largest) over the cells that share no geography",
  stats::aggregate(cbind(false_findings, power) ~ method, rbind(peers, study), summarise)
)
both <- of(study, "robust")
ratio <- both$width / of(peers, "cscpc")$width
cat("Width over C-SCPC's: median", stats::median(ratio), "and range", range(ratio), "\n")
true_model <- both$field %in% c("white", "sar", "error_model", "root")
cat("Width over a true fit_sem's:", range((both$width / of(peers, "sem")$width)[true_model]), "\n")

cells <- c("boston", "nearest", "world")
show(
  "Coordinates alone, rho = 1",
  run(cells, fields = "root", methods = "robust_coords", nsim = 400, seed = 1)
)

study <- run(names, fields = varying, methods = "robust", slope = 1, nsim = 400, seed = 1)
show("A slope of 1 that varies: misses / power", pairs(study, study$false_findings, study$power))

said <- lapply(maps[c("carolina", "columbus", "world", "new_york")], function(map) {
  mean_of(200, function(seed) {
    set.seed(seed)
    n <- nrow(map$xy)
    noisy <- function(at) sqrt(0.7) * walk_on(map, seed + 1000 * at) + sqrt(0.3) * stats::rnorm(n)
    varies <- function(x, errors, slope = 1) {
      data <- data.frame(x, y = slope * x + errors)
      suppressMessages(fit_robust(y ~ x, data, map$nb, map$xy, map$longlat))$varies[["x"]]
    }
    c(
      white = varies(stats::rnorm(n), stats::rnorm(n)),
      walk = varies(walk_on(map, seed), walk_on(map, seed + 1000)),
      walk_noise = varies(noisy(2), noisy(3)),
      skewed = varies(exp(noisy(2)), exp(noisy(3))),
      varying_noise = varies(noisy(2), noisy(3), 1 + walk_on(map, seed) / 2)
    )
  })
})
show("The slope is said to vary", data.frame(map = names(said), do.call(rbind, said)))
