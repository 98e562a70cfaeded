report_memory(
  "`fit_sdpd`, n = 10,000 and T = 30",
  1,
  {
    board <- lattice_nb(100)
    panel <- simulate_sdpd(board, 30, seed = 1)
  },
  fit_sdpd(y ~ x, panel, board, c("unit", "time"))
)
report_memory(
  "`fit_sar`, 99,856 units over 20 periods",
  4,
  case <- static_case(lattice_nb(316), 20),
  fit_sar(case$formula, case$data, case$nb, index = c("unit", "time"))
)

case <- static_case(elect_case()$nb, 30)
on_panel <- function() fit_sar(case$formula, case$data, case$nb, index = c("unit", "time"))
first <- case$data[case$data$time == 1L, ]
panel <- typical_seconds(on_panel)
section <- typical_seconds(function() fit_sar(case$formula, first, case$nb))
reading <- typical_seconds(function() stats::lm(case$formula, case$data))
report(
  "`fit_sar`, 3,107 counties over 30 periods; one period, and `lm` to read the rows",
  sprintf("%.3g s against %.3g s and %.3g s", panel, section, reading),
  "3 periods and the reading",
  panel <= 3 * section + reading
)

# spatialreg fits the same model to the demeaned rows, on one copy of the map for each period.
shifted <- function(period) lapply(case$nb, function(to) to + (to > 0L) * period * nrow(first))
stacked <- with_listw(new_case(
  y ~ 0 + x,
  with(case$data, data.frame(y = y - ave(y, unit), x = x - ave(x, unit))),
  structure(unlist(lapply(0:29, shifted), recursive = FALSE), class = "nb")
))
report_speedup(
  "The same; `lagsarlm` on the stacked weights",
  race(on_panel, peer_fit(stacked, "Matrix", spatialreg::lagsarlm)),
  1
)
