# The root tests against spatialreg and spdep.

case <- with_listw(house_case())
report_fits(
  "`root_wald_test`, 999 draws, on house",
  typical_seconds(function() root_wald_test(case$formula, case$data, case$listw)),
  house_fit_seconds(),
  0.25
)

# spdep has renamed its tests.
lm_tests <- get0("lm.RStests", asNamespace("spdep"), ifnotfound = spdep::lm.LMtests)
times <- race(
  function() twostep_test(case$formula, case$data, case$listw),
  function() lm_tests(lm(case$formula, case$data), case$listw)
)
report_speedup("`twostep_test` on house; `lm` and `lm.LMtests`", times, 10)

diagnosis_of <- function(case) {
  force(case)
  function() diagnose_roots(case$formula, case$data, case$nb)
}
nearest <- suppressWarnings(spdep::knn2nb(spdep::knearneigh(random_points(4e4), 6)))
times <- race(diagnosis_of(persistent_case(nearest)), diagnosis_of(board_case(200)))
report(
  "`diagnose_roots` on 40,000 points with six nearest neighbours; on a board",
  sprintf("%.3g s against %.3g s: %.1f times as long", times[1L], times[2L], times[1L] / times[2L]),
  "2 times",
  times[1L] <= 2 * times[2L]
)

report_memory(
  "`diagnose_roots` on house",
  1,
  case <- house_case(),
  diagnose_roots(case$formula, case$data, case$nb)
)
