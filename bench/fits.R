# The estimators against spatialreg, standard errors included. "Matrix" is its fastest exact method;
# "Chebyshev" approximates the log-determinant.

targets <- list(
  house = c(Matrix = 15, Chebyshev = 1),
  `316 x 316 rook` = c(Matrix = 4, Chebyshev = 5)
)
for (name in names(targets)) {
  case <- with_listw(if (name == "house") house_case() else board_case(316))
  on_case <- function(fit, ...) function() fit(case$formula, case$data, case$listw, ...)
  against <- function(job, ours, peer, target) {
    report_speedup(sprintf(job, name), race(ours, peer), target)
  }
  for (method in c("Matrix", "Chebyshev")) {
    against(
      paste("`fit_sem` on %s; `errorsarlm`,", method),
      on_case(fit_sem),
      peer_fit(case, method),
      targets[[name]][[method]]
    )
    against(
      paste("`fit_sar` on %s; `lagsarlm`,", method),
      on_case(fit_sar),
      peer_fit(case, method, spatialreg::lagsarlm),
      1
    )
  }
  against("2SLS on %s; `stsls`", on_case(fit_sar, "2sls"), on_case(spatialreg::stsls), 1)
  gs2sls <- on_case(function(...) fit_sarar(..., method = "gs2sls"))
  against("GS2SLS on %s; `gstsls`", gs2sls, on_case(spatialreg::gstsls), 1)
}

case <- with_listw(house_case())
report_speedup(
  "`fit_sarar` by QMLE on house; `sacsarlm`, Matrix",
  race(
    function() fit_sarar(case$formula, case$data, case$listw, "qmle"),
    peer_fit(case, "Matrix", spatialreg::sacsarlm)
  ),
  5
)

# The fit leaves the Hausman test to summary(), so this is all that the test costs.
fit <- fit_sem(case$formula, case$data, case$listw)
times <- race(function() summary(fit), function() fit_sem(case$formula, case$data, case$listw))
report(
  "The Hausman test on house",
  sprintf("%.3g s in `summary()`, beside %.3g s for `fit_sem`", times[1L], times[2L]),
  "none in the fit",
  is.null(fit[["hausman"]])
)
