# The root tests against spatialreg and spdep.

for (name in c("house", "elect80")) {
  case <- with_listw(if (name == "house") house_case() else elect_case())
  times <- race(
    function() root_wald_test(case$formula, case$data, case$listw),
    function() {
      spatialreg::errorsarlm(
        case$formula,
        case$data,
        case$listw,
        method = "Matrix",
        zero.policy = TRUE,
        control = list(returnHcov = FALSE)
      )
    }
  )
  report_speedup(paste0("`root_wald_test`, 999 draws, on ", name, "; one `errorsarlm`"), times, 1)
}

case <- with_listw(house_case())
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
