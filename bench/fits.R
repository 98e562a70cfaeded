# The estimators against spatialreg, standard errors included.

for (name in c("house", "316 x 316 rook")) {
  case <- with_listw(if (name == "house") house_case() else board_case(316))
  on_case <- function(fit, ...) function() fit(case$formula, case$data, case$listw, ...)
  against <- function(job, ours, peer, target) {
    report_speedup(sprintf(job, name), race(ours, peer), target)
  }
  against(
    "`fit_sem` on %s; `errorsarlm`",
    on_case(fit_sem),
    on_case(spatialreg::errorsarlm, method = "Matrix", control = list(returnHcov = FALSE)),
    if (name == "house") 10 else 4
  )
  against(
    "`fit_sar` on %s; `lagsarlm`",
    on_case(fit_sar),
    on_case(spatialreg::lagsarlm, method = "Matrix"),
    if (name == "house") 5 else 4
  )
  against("2SLS on %s; `stsls`", on_case(fit_sar, "2sls"), on_case(spatialreg::stsls), 1)
  against("GS2SLS on %s; `gstsls`", on_case(fit_sarar), on_case(spatialreg::gstsls), 1)
}
