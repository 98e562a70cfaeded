# Zoom against a loop over lagsarlm, and the expansion model on a large map.

case <- elect_case()
weights <- spdep::listw2mat(spdep::nb2listw(case$nb, style = "B", zero.policy = TRUE))
nearest <- spdep::knearneigh(case$coords, 29L)$nn
# The loop fits every 20th window, and its time is scaled up.
sampled <- seq(1L, nrow(nearest), by = 20L)
times <- race(
  function() fit_zoom(case$formula, case$data, case$nb, case$coords, size = 30),
  function() {
    for (unit in sampled) {
      window <- c(unit, nearest[unit, ])
      listw <- spdep::nb2listw(
        spdep::mat2listw(weights[window, window])$neighbours,
        zero.policy = TRUE
      )
      spatialreg::lagsarlm(case$formula, case$data[window, ], listw, zero.policy = TRUE)
    }
  }
)
report_speedup(
  "`fit_zoom` on elect80, windows of 30; a loop over `lagsarlm`",
  times * c(1, nrow(nearest) / length(sampled)),
  100
)

report_memory(
  "`fit_varying` on house",
  2,
  case <- house_case(),
  fit_varying(case$formula, case$data, case$nb, case$coords)
)
report_memory(
  "Robust `stability_test` on house",
  2,
  case <- house_case(),
  stability_test(case$formula, case$data, case$nb, case$coords, robust = TRUE)
)
