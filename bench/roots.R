# The root tests against spatialreg and spdep.

case <- with_listw(house_case())
report_fits(
  "`root_wald_test`, 999 draws, on house",
  typical_seconds(function() root_wald_test(case$formula, case$data, case$listw)),
  house_fit_seconds(),
  0.25
)

times <- race(
  function() twostep_test(case$formula, case$data, case$listw),
  function() spdep::lm.LMtests(lm(case$formula, case$data), case$listw)
)
report_speedup("`twostep_test` on house; `lm` and `lm.LMtests`", times, 10)

report_memory(
  "`diagnose_roots` on house",
  1,
  case <- house_case(),
  diagnose_roots(case$formula, case$data, case$nb)
)
