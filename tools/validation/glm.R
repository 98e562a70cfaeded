# Robust slopes of counts and yes-or-no outcomes.

withr::local_options(spatialroots.threads = 2L)
maps <- lapply(stats::setNames(nm = c("carolina", "world", "nearest", "board")), proving_map)
designs <- list(
  linear = list(slope = 0.3),
  small_counts = list(family = poisson, intercept = -1, slope = 0.3),
  large_counts = list(family = poisson, intercept = 3, slope = 0),
  logit = list(family = binomial, intercept = 0, slope = 0.5),
  rare_logit = list(family = binomial, intercept = -2.5, slope = 0)
)
cells <- expand.grid(design = names(designs), map = names(maps), stringsAsFactors = FALSE)
run <- function(design, name) {
  given <- c(unname(maps[[name]][c("nb", "xy", "longlat")]), designs[[design]])
  study <- do.call(study_slopes, c(given, methods = "robust", nsim = 100, seed = 1))
  data.frame(design, map = name, as.data.frame(study))
}
study <- suppressMessages(do.call(rbind, unname(Map(run, cells$design, cells$map))))
study$field <- factor(study$field, unique(study$field))
study$design <- factor(study$design, names(designs))
for (by in c("field", "map")) {
  means <- stats::aggregate(study["false_findings"], study[c(by, "design")], mean)
  show(paste("Misses by", by), widen(means, by, "design", "false_findings"))
}
show("Means", stats::aggregate(cbind(false_findings, power, failed) ~ design, study, mean))
show("Largest cells", study[utils::head(order(-study$false_findings), 8), c(1:3, 5)])

standard <- function(x) as.vector(scale(x))
# Draws an outcome, and gives each method's miss, finding, width and error.
compare <- function(data, field, family, intercept, slope, methods) {
  chance <- family$linkinv(intercept + slope * data$x + field)
  counts <- family$family == "poisson"
  data$y <- if (counts) stats::rpois(nrow(data), chance) else stats::rbinom(nrow(data), 1, chance)
  unlist(lapply(methods, function(method) {
    ends <- method(data, family)
    c(
      miss = slope < ends[1] || slope > ends[2],
      power = prod(ends) > 0,
      width = ends[[2]] - ends[[1]],
      error = mean(ends) - slope
    )
  }))
}
normal_ends <- function(fit) {
  stats::coef(fit)[["x"]] + c(-1, 1) * stats::qnorm(0.975) * sqrt(stats::vcov(fit)["x", "x"])
}
robust_on <- function(...) {
  function(data, family) stats::confint(fit_robust(y ~ x, data, ..., family = family), "x")
}
plane <- c("east", "north")
plain <- function(data, family) normal_ends(stats::glm(y ~ x, family, data))
spline <- function(data, family) {
  normal_ends(mgcv::gam(y ~ x + s(east, north, k = 40), family, data, method = "REML"))
}
outcomes <- list(
  `Poisson, intercept 0, slope 0.3` = list(poisson(), 0, 0.3),
  `Poisson, intercept 3, slope 0.3` = list(poisson(), 3, 0.3),
  `logit, intercept 0, slope 0.8` = list(binomial(), 0, 0.8),
  `probit, intercept 0, slope 0.5` = list(binomial("probit"), 0, 0.5)
)
over_outcomes <- function(title, chosen, draws, trial) {
  rates <- lapply(outcomes[chosen], function(outcome) {
    mean_of(draws, function(seed) {
      set.seed(seed)
      suppressMessages(do.call(compare, c(trial(seed), outcome)))
    })
  })
  show(title, data.frame(outcome = names(rates), do.call(rbind, rates)))
}

map <- proving_map("new_york")
places <- stats::setNames(as.data.frame(scale(map$xy, scale = FALSE) / 1e4), plane)
n <- nrow(places)
over_outcomes("Unrelated walks on New York", 1:4, 200, function(seed) {
  methods <- list(glm = plain, spline = spline, robust = robust_on(map$nb, plane))
  list(cbind(places, x = walk_on(map, seed)), walk_on(map, seed + 1000), methods = methods)
})
over_outcomes("No dependence on New York", c(1, 3), 200, function(seed) {
  methods <- list(glm = plain, robust = robust_on(map$nb, plane))
  list(cbind(places, x = stats::rnorm(n)), 0, methods = methods)
})

# A walk on a large board is the real part of a power law, cut from a torus twice as wide.
board <- expand.grid(east = 1:100, north = 1:100)
amplitude <- replace(outer(c(0:100, 99:1)^2, c(0:100, 99:1)^2, `+`), 1, Inf)^-0.75
large_walk <- function() {
  noise <- complex(real = stats::rnorm(4e4), imaginary = stats::rnorm(4e4))
  standard(Re(stats::fft(amplitude * noise))[1:100, 1:100])
}
nb <- lattice_nb(100)
methods <- list(coords = robust_on(coords = plane), weights = robust_on(nb))
over_outcomes("10,000 places, a walk as regressor", 3, 200, function(seed) {
  list(cbind(board, x = large_walk()), large_walk(), methods = methods)
})
over_outcomes("10,000 places, white noise as regressor", 3:4, 200, function(seed) {
  list(cbind(board, x = stats::rnorm(1e4)), large_walk(), methods = methods)
})
