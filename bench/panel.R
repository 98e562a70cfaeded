report_memory(
  "`fit_sdpd`, n = 10,000 and T = 30",
  1,
  {
    board <- lattice_nb(100)
    panel <- simulate_sdpd(board, 30, seed = 1)
  },
  fit_sdpd(y ~ x, panel, board, c("unit", "time"))
)
