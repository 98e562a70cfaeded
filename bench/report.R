# The report, and how it and the robust fit grow with the regressors.

case <- house_case()
for (threads in 2:1) {
  on_house <- function(...) {
    typical_seconds(function() {
      diagnose_roots(case$formula, case$data, case$nb, ..., threads = threads)
    })
  }
  job <- sprintf("`diagnose_roots` on house, %d threads", threads)
  report_fits(job, on_house(), house_fit_seconds(), 0.8)
  report_fits(
    paste(job, "with coordinates"),
    on_house(coords = case$coords),
    house_fit_seconds(),
    1.5
  )
}

counties <- elect_case()
growth <- function(name, counts, target) {
  times <- vapply(
    counts,
    function(count) {
      set.seed(1)
      data <- data.frame(y = counties$data$pc_turnout, matrix(stats::rnorm(3107 * count), 3107))
      typical_seconds(function() get(name)(y ~ ., data, counties$nb, coords = counties$coords), 3L)
    },
    0
  )
  report(
    sprintf("`%s` on 3,107 counties, %d regressors; %d", name, counts[1L], counts[2L]),
    sprintf(
      "%.3g s against %.3g s: %.1f times as long",
      times[1L],
      times[2L],
      times[1L] / times[2L]
    ),
    paste(target, "times"),
    times[1L] <= target * times[2L]
  )
}
growth("diagnose_roots", c(100L, 10L), 10)
growth("fit_robust", c(300L, 30L), 15)
