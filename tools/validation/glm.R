# Robust slopes of counts and yes-or-no outcomes.

withr::local_options(spatialroots.threads = 2L)
designs <- list(
  linear = list(slope = 0.3),
  small_counts = list(family = poisson, intercept = -1, slope = 0.3),
  large_counts = list(family = poisson, intercept = 3, slope = 0),
  logit = list(family = binomial, intercept = 0, slope = 0.5),
  rare_logit = list(family = binomial, intercept = -2.5, slope = 0),
  five_trials = list(family = binomial, intercept = 0, slope = 0.5, trials = 5)
)
run <- function(design, name, ...) {
  given <- c(unname(proving_map(name)[c("nb", "xy", "longlat")]), designs[[design]])
  study <- suppressMessages(do.call(study_slopes, c(given, methods = "robust", ...)))
  data.frame(design, map = name, as.data.frame(study))
}
# Chance alone puts some of so many cells 0.03 above the linear fit's, so they get new draws.
drawn_again <- function(cells) {
  misses <- function(design, name, field) {
    run(design, name, fields = field, nsim = 1000, seed = 2)$false_findings
  }
  again <- function(design) mapply(misses, design, cells$map, as.character(cells$field))
  cbind(cells, again = again(as.character(cells$design)), again_linear = again("linear"))
}
over_fields <- function(maps, draws) {
  cells <- expand.grid(design = names(designs), map = maps, stringsAsFactors = FALSE)
  study <- do.call(rbind, unname(Map(run, cells$design, cells$map, nsim = draws, seed = 1)))
  study$field <- factor(study$field, unique(study$field))
  study$design <- factor(study$design, names(designs))
  for (by in c("field", "map")) {
    means <- stats::aggregate(study["false_findings"], study[c(by, "design")], mean)
    show(paste("Misses by", by, "on", toString(maps)), widen(means, by, "design", "false_findings"))
  }
  show("Means", stats::aggregate(cbind(false_findings, power, failed) ~ design, study, mean))
  linear <- study[study$design == "linear", c("map", "field", "false_findings")]
  both <- merge(study[c(1:3, 5)], linear, c("map", "field"), suffixes = c("", "_linear"))
  above <- both[both$false_findings - both$false_findings_linear > 0.03 + 1e-9, ]
  above <- above[order(-above$false_findings), ]
  show("Cells over 0.03 above the linear fit", above)
  doubtful <- above[above$field != "unequal_variance", ]
  show("Those, drawn again", drawn_again(doubtful))
}
over_fields(c("carolina", "world", "nearest", "board"), 200)
over_fields(c("columbus", "boston", "new_york"), 100)

maps <- c("carolina", "world", "nearest", "board", "columbus", "boston", "new_york")
cells <- expand.grid(trials = c(2, 3, 10, 30, 100), map = maps, stringsAsFactors = FALSE)
cells$misses <- mapply(cells$map, cells$trials, FUN = function(name, trials) {
  study <- run("logit", name, fields = "unequal_variance", trials = trials, nsim = 200, seed = 3)
  study$false_findings
})
show("unequal_variance, by the trials at a place", widen(cells, "map", "trials", "misses"))

standard <- function(x) as.vector(scale(x))
# Draws an outcome, and gives each method's miss, finding, width and error. A method returns its
# estimate and the ends of its interval.
compare <- function(data, field, family, intercept, slope, trials = 1, methods) {
  n <- nrow(data)
  chance <- family$linkinv(intercept + slope * data$x + field)
  if (family$family == "poisson") {
    data$y <- stats::rpois(n, chance)
  } else {
    yes <- stats::rbinom(n, trials, chance)
    data$y <- cbind(yes, trials - yes)
  }
  unlist(lapply(methods, function(method) {
    found <- unname(method(data, family))
    c(
      miss = slope < found[2] || slope > found[3],
      power = found[2] * found[3] > 0,
      width = found[3] - found[2],
      error = found[1] - slope
    )
  }))
}
normal_interval <- function(fit) {
  stats::coef(fit)[["x"]] + c(0, -1, 1) * stats::qnorm(0.975) * sqrt(stats::vcov(fit)["x", "x"])
}
robust_on <- function(...) {
  function(data, family) {
    fit <- fit_robust(y ~ x, data, ..., family = family)
    c(stats::coef(fit)[["x"]], stats::confint(fit, "x"))
  }
}
plane <- c("east", "north")
plain <- function(data, family) normal_interval(stats::glm(y ~ x, family, data))
spline <- function(data, family) {
  normal_interval(mgcv::gam(y ~ x + s(east, north, k = 40), family, data, method = "REML"))
}
outcomes <- list(
  `Poisson, intercept 0, slope 0.3` = list(poisson(), 0, 0.3),
  `Poisson, intercept 3, slope 0.3` = list(poisson(), 3, 0.3),
  `logit, intercept 0, slope 0.8` = list(binomial(), 0, 0.8),
  `probit, intercept 0, slope 0.5` = list(binomial("probit"), 0, 0.5),
  `logit of 20 trials, intercept 0, slope 0.3` = list(binomial(), 0, 0.3, 20),
  `logit, intercept 0, slope 0.5` = list(binomial(), 0, 0.5),
  `logit, intercept -2.5, slope 0.8` = list(binomial(), -2.5, 0.8)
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

places_of <- function(map) stats::setNames(as.data.frame(scale(map$xy, scale = FALSE) / 1e4), plane)
map <- proving_map("new_york")
over_outcomes("Unrelated walks on New York", 1:5, 200, function(seed) {
  methods <- list(glm = plain, spline = spline, robust = robust_on(map$nb, plane))
  list(cbind(places_of(map), x = walk_on(map, seed)), walk_on(map, seed + 1000), methods = methods)
})
for (name in c("carolina", "new_york")) {
  map <- proving_map(name)
  over_outcomes(paste("No dependence on", name), c(1, 3), 1000, function(seed) {
    methods <- list(glm = plain, robust = robust_on(map$nb, plane))
    list(cbind(places_of(map), x = stats::rnorm(length(map$nb))), 0, methods = methods)
  })
}

# A function that draws exponential fields on the `places`.
exponential_on <- function(places, range) {
  root <- t(chol(exp(-as.matrix(stats::dist(places)) / range)))
  function() standard(root %*% stats::rnorm(nrow(places)))
}
# Even a GLM that is given the field cannot undo the noise of single places.
board <- expand.grid(east = 1:20, north = 1:20)
exponential <- exponential_on(board, 0.1 * 19 * sqrt(2))
spread <- exp(2 * (board$east - 0.5) / 20)
for (noisy in c(TRUE, FALSE)) {
  title <- paste("unequal_variance on the board,", if (noisy) "with" else "without", "its noise")
  over_outcomes(title, 6, 200, function(seed) {
    parts <- function() spread * cbind(sqrt(0.7) * exponential(), sqrt(0.3) * stats::rnorm(400))
    errors <- parts()
    oracle <- function(data, family) {
      normal_interval(suppressWarnings(stats::glm(y ~ x, family, data, offset = errors[, 1L])))
    }
    methods <- list(oracle = oracle, spline = spline, robust = robust_on(lattice_nb(20), plane))
    list(cbind(board, x = rowSums(parts())), errors %*% c(1, noisy), methods = methods)
  })
}

for (side in c(15, 30)) {
  board <- expand.grid(east = seq_len(side), north = seq_len(side))
  exponential <- exponential_on(board, 2)
  methods <- list(spline = spline, robust = robust_on(coords = plane))
  for (spread in 1:3) {
    title <- paste("A rough field with a spread of", spread, "on", side^2, "places")
    over_outcomes(title, 3, 200, function(seed) {
      list(cbind(board, x = stats::rnorm(side^2)), spread * exponential(), methods = methods)
    })
  }
}

# Fields on a large board come from their spectrum on a torus twice as wide.
board <- expand.grid(east = 1:100, north = 1:100)
squares <- outer(c(0:100, 99:1)^2, c(0:100, 99:1)^2, `+`)
from_spectrum <- function(spectrum) {
  noise <- complex(real = stats::rnorm(4e4), imaginary = stats::rnorm(4e4))
  standard(Re(stats::fft(sqrt(spectrum) * noise))[1:100, 1:100])
}
large_walk <- function() from_spectrum(replace(squares, 1, Inf)^-1.5)
large_rough <- function(range) from_spectrum(Re(stats::fft(exp(-sqrt(squares) / range))))
nb <- lattice_nb(100)
methods <- list(coords = robust_on(coords = plane), weights = robust_on(nb))
over_outcomes("10,000 places, a walk as regressor", 3, 200, function(seed) {
  list(cbind(board, x = large_walk()), large_walk(), methods = methods)
})
over_outcomes("10,000 places, white noise as regressor", 3:4, 200, function(seed) {
  list(cbind(board, x = stats::rnorm(1e4)), large_walk(), methods = methods)
})
fine_fields <- list(
  `no field` = function() 0,
  `a range of one cell` = function() large_rough(1),
  `a range of two cells, and a spread of 2` = function() 2 * large_rough(2),
  `a walk plus a range of one cell` = function() large_walk() + large_rough(1)
)
for (name in names(fine_fields)) {
  # With no field, a few wide intervals rule the mean width, which has a target.
  draws <- if (name == "no field") 1000 else 100
  over_outcomes(paste("10,000 places,", name), 3, draws, function(seed) {
    data <- cbind(board, x = stats::rnorm(1e4))
    list(data, fine_fields[[name]](), methods = c(glm = plain, methods))
  })
}
over_outcomes("Half of them, with a range of three cells", c(4, 7), 100, function(seed) {
  kept <- sample(1e4, 5000)
  field <- large_walk() + 1.5 * large_rough(3)
  data <- cbind(board, x = 0.7 * (large_walk() + stats::rnorm(1e4)))
  list(data[kept, ], field[kept], methods = c(glm = plain, methods["coords"]))
})
