load_data <- function(name, package) {
  testthat::skip_if_not_installed(package)
  testthat::skip_if_not_installed("sp")
  loadNamespace("sp")
  store <- new.env()
  utils::data(list = name, package = package, envir = store)
  store
}

# spdep 1.3 and later warn of a map with several components, which the tests build on purpose.
allowing_components <- function(code) {
  withCallingHandlers(code, warning = function(note) {
    if (grepl("sub-?graph", conditionMessage(note))) invokeRestart("muffleWarning")
  })
}

nearest_nb <- function(coords, k) {
  testthat::skip_if_not_installed("spdep")
  allowing_components(spdep::knn2nb(spdep::knearneigh(coords, k)))
}

reference_case <- function(case) {
  if (startsWith(case, "columbus")) {
    columbus <- load_data("oldcol", "spdep")
    data <- columbus$COL.OLD
    nb <- if (case == "columbus") columbus$COL.nb else nearest_nb(cbind(data$X, data$Y), 4)
    list(formula = CRIME ~ INC + HOVAL, data = data, nb = nb)
  } else if (case == "boston") {
    boston <- load_data("boston", "spData")
    formula <- log(CMEDV) ~ CRIM + I(NOX^2) + I(RM^2) + log(DIS) + log(LSTAT)
    list(formula = formula, data = boston$boston.c, nb = boston$boston.soi)
  } else if (case == "elect80") {
    elect <- load_data("elect80", "spData")
    formula <- log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)
    list(formula = formula, data = elect$elect80, nb = elect$e80_queen)
  } else {
    house <- load_data("house", "spData")
    formula <- log(price) ~ age + I(age^2) + log(lotsize) + rooms + log(TLA) + beds + syear
    list(formula = formula, data = house$house, nb = house$LO_nb)
  }
}

read_fixture <- function(name) utils::read.csv(testthat::test_path("fixtures", name))

# The first components of Lucas County that have at most 20 houses.
small_components <- function(count = 70) {
  nb <- load_data("house", "spData")$LO_nb
  testthat::skip_if_not_installed("spdep")
  component <- spdep::n.comp.nb(nb)$comp.id
  allowing_components(subset(nb, component %in% which(tabulate(component) <= 20)[seq_len(count)]))
}

# Three nearest neighbours of 150 random points: asymmetric, with several closed classes.
closed_classes_nb <- function() {
  nearest_nb(withr::with_seed(1, matrix(stats::runif(300), ncol = 2)), 3)
}

# A queen board and data on it.
small_case <- function(side = 7) {
  withr::local_seed(42)
  n <- side^2
  nb <- lattice_nb(side, "queen")
  data <- data.frame(x = stats::rnorm(n), z = stats::runif(n), key = as.character(seq_len(n)))
  data$y <- 1 + data$x + solve(diag(n) - 0.5 * dense_weights(nb), stats::rnorm(n))
  list(data = data, nb = nb, w = dense_weights(nb), n = n)
}

# Two boards and two real maps, for simulations.
simulation_maps <- function() {
  list(
    queen = lattice_nb(12, "queen"),
    rook = lattice_nb(20),
    columbus = reference_case("columbus")$nb,
    boston = reference_case("boston")$nb
  )
}

# Public data that the package does not ship.
outside_data <- function(name) {
  file <- file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), name)
  testthat::skip_if_not(file.exists(file), paste(name, "is not in SPATIALROOTS_TEST_DATA"))
  utils::read.csv(file)
}

chetty_data <- function() {
  data <- outside_data("chetty.csv")
  data[!data$state %in% c("AK", "HI"), ]
}

# Those of Mueller and Watson's application.
mobility_covariates <- c(
  c("fracblack", "racseg", "segpov25", "fraccom15", "hipc", "gini", "incsh1", "tsr", "tsperc"),
  c("hsdrop", "scind", "fracrel", "crimer", "fracsm", "fracdiv", "fracmar", "loctr", "colpc"),
  c("coltui", "colgrad", "manshare", "chimp", "tlfpr", "migirate", "migorate", "fracfor")
)

random_places <- function(n) {
  withr::with_seed(1, cbind(east = stats::runif(n), north = stats::runif(n)^2))
}
