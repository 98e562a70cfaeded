# Robust slopes of counts and yes-or-no outcomes.

standard <- function(x) as.vector(scale(x))
# Whether the interval misses the `slope`, the error of the estimate, and the width.
judged <- function(data, slope, family, ...) {
  fit <- try(suppressMessages(fit_robust(y ~ x, data, ..., family = family)), silent = TRUE)
  if (inherits(fit, "try-error")) {
    return(c(miss = NA, error = NA, width = NA))
  }
  ends <- stats::confint(fit, "x")
  c(miss = prod(ends - slope) > 0, error = mean(ends) - slope, width = ends[2] - ends[1])
}
summarised <- function(draws) {
  data.frame(
    miss = mean(draws["miss", ], na.rm = TRUE),
    error = stats::median(draws["error", ], na.rm = TRUE),
    width = stats::median(draws["width", ], na.rm = TRUE),
    failed = sum(is.na(draws["miss", ]))
  )
}
# `draw` takes a row of `cells`, and returns a function that makes and judges one data set.
over <- function(cells, count, draw) {
  withr::local_options(spatialroots.threads = 1L)
  of_cell <- function(at) {
    set.seed(at)
    trial <- draw(cells[at, ])
    summarised(replicate(count, trial()))
  }
  cbind(cells, do.call(rbind, parallel::mclapply(seq_len(nrow(cells)), of_cell, mc.cores = 2L)))
}

# Each draws outcomes from their linear predictor, less the intercept.
counts <- list(
  small_counts = function(at) stats::rpois(length(at), exp(at - 1)),
  large_counts = function(at) stats::rpois(length(at), exp(at + 3)),
  linear_variance = function(at) stats::rnbinom(length(at), exp(at + 1) / 4, mu = exp(at + 1)),
  square_variance = function(at) stats::rnbinom(length(at), 1, mu = exp(at + 2)),
  flocks = function(at) 20 * stats::rpois(length(at), exp(at)),
  amounts = function(at) stats::rgamma(length(at), 2 * stats::rpois(length(at), exp(at)), 0.001)
)
shares <- function(trials) {
  function(at) stats::rbinom(length(at), trials, stats::plogis(at)) / trials
}
outcomes <- c(counts, one_trial = shares(1), five_trials = shares(5))
family_of <- function(outcome) if (outcome %in% names(counts)) poisson else binomial

# The field and the regressor.
fields_on <- function(map) {
  n <- nrow(map$xy)
  distances <- as.matrix(stats::dist(map$xy)) / max(stats::dist(map$xy))
  field_of <- function(covariance) {
    parts <- eigen(covariance, symmetric = TRUE)
    root <- parts$vectors %*% diag(sqrt(pmax(parts$values, 0)))
    function() standard(root %*% stats::rnorm(n))
  }
  linked <- function(rho) field_of(tcrossprod(MASS::ginv(diag(n) - rho * dense_weights(map$nb))))
  white <- function() stats::rnorm(n)
  walk <- field_of(2 - distances)
  noisy <- function() sqrt(0.7) * walk() + sqrt(0.3) * white()
  twice <- function(field) c(field, field)
  list(
    none = c(function() 0, white),
    sar = twice(linked(0.9)),
    root = twice(linked(1)),
    walk = twice(walk),
    exponential = twice(field_of(exp(-10 * distances))),
    matern = twice(field_of((1 + 10 * distances) * exp(-10 * distances))),
    rough_regressor = c(walk, white),
    walk_noise = twice(noisy)
  )
}
maps <- lapply(stats::setNames(nm = c("carolina", "columbus", "nearest", "world")), proving_map)
fields <- lapply(maps, fields_on)
cells <- expand.grid(
  map = names(maps),
  slope = c(0, 0.5),
  field = names(fields[[1]]),
  outcome = names(outcomes),
  stringsAsFactors = FALSE
)
# A binomial slope is averaged over the noise of single places, so that has no true value here.
cells <- cells[cells$field != "walk_noise" | cells$slope == 0 | cells$outcome %in% names(counts), ]
study <- over(cells, 50, function(cell) {
  map <- maps[[cell$map]]
  pair <- fields[[cell$map]][[cell$field]]
  function() {
    x <- pair[[2]]()
    data <- data.frame(x, y = outcomes[[cell$outcome]](cell$slope * x + pair[[1]]()))
    judged(data, cell$slope, family_of(cell$outcome), map$nb, map$xy, map$longlat)
  }
})
pooled <- stats::aggregate(miss ~ field + outcome, study, mean)
show("Misses, over four maps and two slopes", widen(pooled, "field", "outcome", "miss"))
for (by in list(c("outcome", "slope"), "map")) {
  show("Means", stats::aggregate(study[c("miss", "error", "failed")], study[by], mean))
}
cat("\nMean:", mean(study$miss), " Failed draws:", sum(study$failed), "\n")

map <- maps$carolina
studies <- lapply(list(c(-1, 0.3), c(3, 0.3), c(0, 0)), function(design) {
  family <- if (design[2] == 0) "binomial" else "poisson"
  study <- study_slopes(
    map$nb,
    map$xy,
    fields = setdiff(spatialroots:::slope_fields$field, c("varying", "varying_noise")),
    methods = "robust",
    slope = design[2],
    nsim = 400,
    seed = 1,
    family = family,
    intercept = design[1]
  )
  data.frame(design = paste(family, toString(design)), as.data.frame(study))
})
studies <- do.call(rbind, studies)
show("study_slopes() on Carolina", widen(studies, "field", "design", "false_findings"))
show("Failed draws", studies[studies$failed > 0, c("design", "field", "failed")])

# Fields on a large board come from their spectrum on a torus twice as wide.
board <- expand.grid(east = 1:100, north = 1:100)
squares <- outer(c(0:100, 99:1)^2, c(0:100, 99:1)^2, `+`)
from_spectrum <- function(spectrum) {
  function() {
    noise <- complex(real = stats::rnorm(4e4), imaginary = stats::rnorm(4e4))
    standard(as.vector(Re(stats::fft(sqrt(pmax(spectrum, 0)) * noise))[1:100, 1:100]))
  }
}
exponential <- function(range) from_spectrum(Re(stats::fft(exp(-sqrt(squares) / range))))
walk <- from_spectrum(replace(squares, 1, Inf)^-1.5)
white <- function() stats::rnorm(1e4)
large <- list(
  none = c(function() 0, white),
  walk = c(walk, walk),
  rough_regressor = c(walk, white),
  exponential = c(exponential(14), exponential(14)),
  smooth = c(from_spectrum((1 + squares / 10)^-2.5), white),
  range_of_two_cells = c(exponential(2), white)
)
given <- list(coords = list(coords = board), weights = list(lattice_nb(100)))
cells <- expand.grid(map = names(given), field = names(large), stringsAsFactors = FALSE)
study <- over(cells, 200, function(cell) {
  function() {
    x <- large[[cell$field]][[2]]()
    data <- data.frame(x, y = outcomes$one_trial(0.8 * x + large[[cell$field]][[1]]()))
    do.call(judged, c(list(data, 0.8, binomial), given[[cell$map]]))
  }
})
show("A logit slope of 0.8 on 10,000 places", study)

file <- file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), "snouter.tsv")
if (file.exists(file)) {
  snouter <- utils::read.delim(file)
  found <- sapply(paste0("snouter2.", 1:10), function(response) {
    data <- data.frame(snouter[c("X", "Y")], x = snouter$rain / 100, y = snouter[[response]])
    spline <- mgcv::gam(y ~ x + s(X, Y, k = 40), binomial, data)
    ours <- judged(data, 0, binomial, coords = c("X", "Y"))
    width <- 2 * stats::qnorm(0.975) * sqrt(stats::vcov(spline)["x", "x"])
    c(ours[c("error", "width")], stats::coef(spline)[["x"]], width)
  })
  medians <- matrix(apply(found, 1, stats::median), 2, dimnames = list(c("slope", "width"), NULL))
  show("Dormann's presence data", data.frame(method = c("fit_robust", "spline"), t(medians)))
}
