# The Müller-Watson methods against spur-python at its defaults and against errorsarlm, and on large
# maps. Every time is that of a first call on its map.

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
    c("-u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE /usr/bin/python3 -"),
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

house <- house_case()
unit <- house_fit_seconds()
on_house <- function(method, ...) {
  typical_seconds(function() method(house$formula, house$data, house$coords, ...))
}
report_fits("`i1_test` on house", on_house(i1_test), unit, 1)
report_fits("`fit_scpc` on house, all terms", on_house(fit_scpc), unit, 1.5)
report_fits("The same after LBM-GLS", on_house(fit_scpc, transform = "lbmgls"), unit, 4)

plane <- c("X1", "X2")
calls <- alist(
  i1_test = i1_test(y ~ x, points, plane),
  i0_test = i0_test(y ~ x, points, plane),
  half_life = half_life(y ~ x, points, plane),
  fit_scpc = fit_scpc(y ~ x, points, plane),
  fit_robust = fit_robust(y ~ x, points, coords = plane),
  `LBM-GLS` = spatial_transform(points$y, points[plane])
)

seconds_on <- function(call, n) {
  points <- located_noise(n)
  typical_seconds(function() eval(call, list(points = points)))
}

# Runs of the same size differ by up to a third.
sizes <- c(300, 750, 751, 1000, 3000, 3001, 10000)
for (name in c("fit_scpc", "LBM-GLS")) {
  times <- withr::with_options(
    list(spatialroots.threads = 1L),
    vapply(sizes, seconds_on, 0, call = calls[[name]])
  )
  report(
    paste(name, "on one thread, on", toString(sizes), "points"),
    paste(toString(signif(times, 2L)), "s"),
    "rising",
    all(times >= cummax(times) * 2 / 3)
  )
}

times <- vapply(c(1e4, 1e5), seconds_on, 0, call = calls$i1_test)
growth <- times[2L] / times[1L]
measured <- sprintf("%.3g s to %.3g s: %.1f times", times[1L], times[2L], growth)
report("`i1_test`, from 10,000 to 100,000 points", measured, "15 times", growth <= 15)

report_growth <- function(name, layout) {
  used <- vapply(c(1e5, 1e6), FUN.VALUE = numeric(2L), function(n) {
    setup <- bquote({
      points <- located_noise(.(n), .(layout))
      plane <- .(plane)
    })
    call <- calls[[name]]
    call$longlat <- layout == "globe"
    in_new_process(setup, call)
  })
  growth <- used[1L, 2L] / used[1L, 1L]
  report(
    paste0(name, ", from 100,000 to a million points, ", layout),
    sprintf("%.3g s to %.3g s: %.1f times, %.1f GB", used[1L], used[3L], growth, used[4L]),
    "15 times, 8 GB",
    growth <= 15 && used[4L] < 8
  )
}
for (name in names(calls)) {
  report_growth(name, "square")
}
report_growth("fit_scpc", "towns")
report_growth("i1_test", "globe")

points <- data.frame(random_points(1e6), y = rnorm(1e6), x = matrix(rnorm(1e7), ncol = 10L))
formula <- stats::reformulate(paste0("x.", 1:10), "y")
times <- race(
  function() fit_scpc(formula, points, plane, method = "conley", cutoff = sqrt(200 / pi / 1e6)),
  function() stats::lm(formula, points)
)
report(
  "Conley's errors, a million points, 10 regressors, 200 neighbours; `lm`",
  sprintf("%.3g s against %.3g s: %.1f times as long", times[1L], times[2L], times[1L] / times[2L]),
  "10 times",
  times[1L] <= 10 * times[2L]
)
