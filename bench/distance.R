# The Müller-Watson methods against spur-python at its defaults, and on large maps.

# Python times itself, so that its start-up and imports do not count.
python_seconds <- function(data, place, calls) {
  file <- tempfile(fileext = ".csv")
  utils::write.csv(data, file, row.names = FALSE)
  script <- c(
    "import time, pandas, spur",
    sprintf("data = pandas.read_csv('%s')", file),
    "started = time.perf_counter()",
    sprintf("spur.%s('y', data, %s)", calls, place),
    "print(time.perf_counter() - started)"
  )
  # These two settings, where present, slow numpy down.
  output <- system2(
    "env",
    c("-u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE python3 -"),
    input = script,
    stdout = TRUE
  )
  as.double(utils::tail(output, 1L))
}

our_seconds <- function(methods, ...) {
  run <- function() {
    for (method in methods) {
      method(y ~ 1, ...)
    }
  }
  stats::median(replicate(3L, seconds(run)))
}

file <- file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), "chetty.csv")
if (file.exists(file)) {
  chetty <- na.omit(with(
    subset(utils::read.csv(file), !state %in% c("AK", "HI")),
    data.frame(y = am, lon, lat)
  ))
  times <- c(
    our_seconds(c(i1_test, i0_test, half_life), chetty, c("lon", "lat"), TRUE),
    python_seconds(chetty, "lon='lon', lat='lat'", c("spurtest_i1", "spurtest_i0", "spurhalflife"))
  )
  report_speedup("Both tests and the half-life on the Chetty data; spur-python", times, 20)
} else {
  cat("| Chetty data | not run: no chetty.csv in SPATIALROOTS_TEST_DATA | | |\n")
}

points <- data.frame(random_points(3000), y = rnorm(3000))
times <- c(
  our_seconds(c(i1_test, i0_test), points, c("X1", "X2")),
  python_seconds(points, "coords_euclidean=['X1', 'X2']", c("spurtest_i1", "spurtest_i0"))
)
report_speedup("Both tests on 3,000 points; spur-python", times, 20)

report_memory(
  "Both tests on 100,000 points",
  2,
  points <- random_points(1e5),
  diagnose_roots(rnorm(1e5), coords = points)
)
report_memory(
  "`fit_scpc` on 100,000 points",
  2,
  points <- data.frame(random_points(1e5), y = rnorm(1e5), x = rnorm(1e5)),
  fit_scpc(y ~ x, points, c("X1", "X2"))
)
report_memory(
  "LBM-GLS on 20,000 points",
  2,
  points <- random_points(2e4),
  spatial_transform(rnorm(2e4), points)
)
