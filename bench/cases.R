# The data of the benchmarks.

sp_data <- function(name) {
  loadNamespace("sp")
  store <- new.env()
  utils::data(list = name, package = "spData", envir = store)
  store
}

new_case <- function(formula, data, nb, coords = NULL) {
  list(formula = formula, data = data, nb = nb, coords = coords)
}

house_case <- function() {
  store <- sp_data("house")
  formula <- log(price) ~ age + I(age^2) + I(age^3) + log(lotsize) + rooms + log(TLA) + beds + syear
  new_case(formula, store$house@data, store$LO_nb, sp::coordinates(store$house))
}

elect_case <- function() {
  store <- sp_data("elect80")
  formula <- log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)
  new_case(formula, store$elect80@data, store$e80_queen, sp::coordinates(store$elect80))
}

# A variable and errors that are both persistent, so that every estimate lies somewhere else.
persistent_case <- function(nb) {
  x <- simulate_near_root(nb, 20, seed = 1)
  new_case(y ~ x, simulate_sem(nb, 0.9, x = data.frame(x = x$y), seed = 2), nb)
}

board_case <- function(side) persistent_case(lattice_nb(side))

static_case <- function(nb, periods) {
  nb <- structure(nb, region.id = seq_along(nb))
  data <- simulate_sdpd(nb, periods, rho = 0.5, time_lag = 0, space_time_lag = 0, seed = 1)
  new_case(y ~ x, data[data$time > 0L, ], nb)
}

random_points <- function(n) {
  set.seed(1)
  matrix(stats::runif(2 * n), ncol = 2L)
}

# Unrelated y and x at even points of a square or of the globe, or in towns of very unequal size.
located_noise <- function(n, layout = "square") {
  even <- random_points(n)
  town <- ceiling(200 * even[, 1L]^3)
  coords <- switch(
    layout,
    square = even,
    globe = cbind(360 * even[, 1L] - 180, asin(2 * even[, 2L] - 1) * 180 / pi),
    towns = even[town, ] + stats::rnorm(2 * n) * 0.02 / town
  )
  data.frame(coords, y = stats::rnorm(n), x = stats::rnorm(n))
}

with_listw <- function(case) c(case, list(listw = spdep::nb2listw(case$nb, zero.policy = TRUE)))

# spatialreg's error or lag model, without the Hausman test.
peer_fit <- function(case, method, fit = spatialreg::errorsarlm) {
  control <- if (identical(fit, spatialreg::errorsarlm)) list(returnHcov = FALSE) else list()
  function() {
    fit(case$formula, case$data, case$listw, method = method, zero.policy = TRUE, control = control)
  }
}

# The seconds of one errorsarlm fit on house, in which many costs are given.
house_fit_seconds <- local({
  known <- NULL
  function() {
    if (is.null(known)) {
      run <- peer_fit(with_listw(house_case()), "Matrix")
      seconds(run)
      known <<- typical_seconds(run)
    }
    known
  }
})
