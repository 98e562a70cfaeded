# The size of fit_robust, C-SCPC and the placebo test on the regressions that people publish.

n <- 150
places <- stats::setNames(as.data.frame(random_places(n)), c("east", "north"))
plane <- names(places)
nb <- nearest_nb(as.matrix(places), 6)
distances <- as.matrix(stats::dist(places))
field_of <- function(covariance) {
  parts <- eigen(covariance, symmetric = TRUE)
  root <- parts$vectors %*% diag(sqrt(pmax(parts$values, 0)))
  function() as.vector(scale(root %*% stats::rnorm(n)))
}
walk <- field_of(outer(distances[1, ], distances[1, ], `+`) - distances)
# The edge of what SCPC claims to cover: an average correlation of 0.03.
average <- function(rate) mean(exp(-rate * distances[upper.tri(distances)])) - 0.03
weak <- field_of(exp(-stats::uniroot(average, c(1, 100))$root * distances))
cell <- function(side) {
  as.integer(factor(paste(floor(side * places$east), floor(side * places$north))))
}
shock <- function(groups) stats::rnorm(max(groups))[groups]
noise <- function() stats::rnorm(n)

# Each gives the arguments of a regression whose slope of x is 1.
designs <- list(
  instrument = function(field) {
    data <- data.frame(places, z = field() + noise() / 2, u = field())
    data$x <- 2 * data$z + data$u / 2 + noise() / 2
    list(y ~ 1 | x ~ z, transform(data, y = x + u))
  },
  effects = function(field) {
    data <- data.frame(places, region = factor(cell(3)), x = field() + shock(cell(3)))
    list(y ~ x | region, transform(data, y = x + field() + shock(cell(3))))
  },
  weights = function(field) {
    data <- data.frame(places, x = field(), w = exp(noise()))
    list(y ~ x, transform(data, y = x + field() + noise() / sqrt(w)), weights = "w")
  },
  clusters = function(field) {
    data <- data.frame(places, district = cell(6), x = field() + shock(cell(6)))
    list(y ~ x, transform(data, y = x + field() + shock(cell(6))), cluster = "district")
  },
  panel = function(field) {
    history <- function() field() + as.vector(replicate(4, field()))
    data <- data.frame(
      places,
      unit = seq_len(n),
      period = factor(rep(1:4, each = n)),
      x = history()
    )
    list(y ~ x | period, transform(data, y = x + history())[stats::runif(4 * n) < 0.9, ])
  },
  within_places = function(field) {
    data <- data.frame(places, unit = seq_len(n), x = rep(c(-1, 1), each = n) * noise())
    list(y ~ x, transform(data, y = x + 3 * field() + stats::rnorm(2 * n)))
  }
)
designs$indexed_panel <- function(field) c(designs$panel(field), list(index = c("unit", "period")))
misses <- function(fit, arguments) {
  ends <- stats::confint(suppressMessages(do.call(fit, c(arguments, list(coords = plane)))), "x")
  ends[1] > 1 || ends[2] < 1
}
rates <- lapply(designs, function(design) {
  mean_of(400, function(seed) {
    set.seed(seed)
    c(
      robust_walk = misses(fit_robust, design(walk)),
      robust_weak = misses(fit_robust, design(weak)),
      cscpc_weak = misses(
        fit_scpc,
        utils::modifyList(design(weak), list(terms = "x", index = NULL))
      )
    )
  })
})
show("Intervals that miss the slope", data.frame(design = names(rates), do.call(rbind, rates)))

noisy <- function(field, share) function() sqrt(1 - share) * field() + sqrt(share) * noise()
on_weights <- function(rho) {
  w <- dense_weights(nb)
  field_of(tcrossprod(if (rho < 1) solve(diag(n) - rho * w) else MASS::ginv(diag(n) - w)))
}
range <- max(distances) / 10
fields <- list(
  white = noise,
  sar = on_weights(0.9),
  root = on_weights(1),
  root_noise = noisy(on_weights(1), 0.2),
  walk = walk,
  walk_noise = noisy(walk, 0.3),
  exponential = field_of(exp(-distances / range)),
  matern = field_of((1 + distances / range) * exp(-distances / range)),
  regions = noisy(function() shock(max.col(-distances[, sample(n, 12)])), 0.4),
  skewed = function() exp(noisy(walk, 0.3)()),
  treated_region = function() as.double(walk() > 0)
)
rates <- lapply(names(fields), function(name) {
  errors <- fields[[if (name == "treated_region") "walk_noise" else name]]
  mean_of(1000, function(seed) {
    set.seed(seed)
    data <- data.frame(places, y = errors(), x = fields[[name]]())
    result <- suppressMessages(placebo_test(y ~ x, data, nb, plane, nsim = 99))
    c(usual = result$usual_p, placebo = result$p.value) <= 0.05
  })
})
show("False findings of the placebo test", data.frame(field = names(fields), do.call(rbind, rates)))
