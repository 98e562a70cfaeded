# What the robust fit establishes on real regressions, beside C-SCPC after LBM-GLS. Both get the
# coordinates alone. The slope of interest is the first.

compare <- function(model, data, coords, longlat = FALSE) {
  data <- as.data.frame(data)
  data <- data[stats::complete.cases(stats::get_all_vars(model, data)), ]
  ends <- function(method, ...) {
    fit <- suppressMessages(method(model, data, coords = coords, longlat = longlat, ...))
    stats::confint(fit, term)[1, ]
  }
  term <- labels(stats::terms(model))[1]
  ours <- ends(fit_robust)
  peer <- ends(fit_scpc, transform = "lbmgls", terms = term)
  data.frame(
    response = deparse1(model[[2]]),
    term,
    places = nrow(data),
    low = ours[[1]],
    high = ours[[2]],
    established = prod(ours) > 0,
    by_peer = prod(peer) > 0,
    width_over_peer = diff(ours)[[1]] / diff(peer)[[1]]
  )
}
each <- function(models, ...) do.call(rbind, lapply(models, compare, ...))
from <- function(package, name, object = name) load_data(name, package)[[object]]
report <- function(title, table) {
  show(title, table)
  cat(sprintf(
    "\nOf %d, established: %d; by the peer: %d. Median width over the peer's: %.2f\n",
    nrow(table),
    sum(table$established),
    sum(table$by_peer),
    stats::median(table$width_over_peer)
  ))
}

loadNamespace("sp")
degrees <- c("long", "lat")
hedonic <- log(CMEDV) ~
  log(LSTAT) +
  I(RM^2) +
  AGE +
  log(DIS) +
  log(RAD) +
  TAX +
  PTRATIO +
  B +
  CRIM +
  ZN +
  INDUS +
  CHAS +
  I(NOX^2)
stations <- load_data("COmonthlyMet", "fields")
colorado <- data.frame(
  stats::setNames(stations$CO.loc, degrees),
  high = stations$CO.tmax.MAM.climate,
  low = stations$CO.tmin.MAM.climate,
  rain = stations$CO.ppt.MAM.climate,
  elevation = stations$CO.elev
)
america <- from("fields", "NorthAmericanRainfall")
america <- america[c("precip", "elevation", "longitude", "latitude")]
known <- rbind(
  each(
    c(log(CMEDV) ~ RM, log(CMEDV) ~ log(LSTAT), hedonic),
    from("spData", "boston", "boston.c"),
    c("LON", "LAT"),
    TRUE
  ),
  each(
    c(log(price) ~ log(TLA), log(price) ~ age, log(price) ~ log(lotsize) + log(TLA) + age),
    from("spData", "house"),
    degrees
  ),
  each(c(log(PRICE) ~ log(SQFT), log(PRICE) ~ NBATH), from("spData", "baltimore"), c("X", "Y")),
  each(
    c(pc_turnout ~ pc_homeownership, pc_income ~ pc_college),
    from("spData", "elect80"),
    degrees,
    TRUE
  ),
  compare(CRIME ~ INC, from("spdep", "oldcol", "COL.OLD"), c("X", "Y")),
  each(c(log(zinc) ~ sqrt(dist), log(zinc) ~ elev), from("sp", "meuse"), c("x", "y")),
  each(c(Ni ~ Co, log(Pb) ~ log(Cu)), from("gstat", "jura", "jura.pred"), c("Xloc", "Yloc")),
  each(c(high ~ elevation, low ~ elevation, log(rain) ~ elevation), colorado, degrees, TRUE),
  compare(log(precip) ~ elevation, america, c("longitude", "latitude"), TRUE),
  compare(log(stations) ~ mag, datasets::quakes, degrees, TRUE)
)
report("Slopes whose sign nobody doubts", known)

if (file.exists(file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), "chetty.csv"))) {
  titles <- c(am = "Absolute mobility, as in Mueller and Watson", rm = "Relative mobility")
  for (response in names(titles)) {
    models <- lapply(mobility_covariates, stats::reformulate, response)
    report(titles[[response]], each(models, chetty_data(), c("lon", "lat"), TRUE))
  }
}
