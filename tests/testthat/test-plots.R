board <- lattice_nb(8)
cells <- cbind(simulate_sem(board, 0.8, seed = 1), expand.grid(east = 1:8, north = (1:8)^1.1))

dashed_in <- function(panel) {
  unname(unlist(lapply(
    Filter(function(call) call$lty %in% 2, calls_in(panel, "segments")),
    `[[`,
    1
  )))
}
dotted_in <- function(panel) unname(unlist(lapply(calls_in(panel, "abline"), `[[`, 3)))

test_that("a test marks the value beyond which it rejects", {
  panel <- simulate_sdpd(board, 12, seed = 1)
  upper <- list(
    root_wald_test(y ~ x, cells, board, level = 0.1, seed = 1),
    lowfreq_test(y ~ x, cells, board),
    i0_test(y ~ x, cells, plane)
  )
  for (test in upper) {
    drawn <- expect_plots(test)[[1]]
    label <- paste0(100 * test$level, "%")
    expect_equal(dashed_in(drawn), test$critical[[label]])
    expect_true(label %in% words_in(drawn))
  }
  critical_of <- function(test) dashed_in(drawing_of(test)[[1]])
  interval <- root_interval(y ~ x, cells, board, seed = 1)
  expect_within(mean(interval$draws > critical_of(interval)), 0.05, 0.005, relative = FALSE)
  impulse <- impulse_test(y ~ x, cells, board, level = 0.2, nsim = 199, seed = 1)
  expect_within(mean(impulse$draws < critical_of(impulse)), 0.2, 0.005, relative = FALSE)
  sum <- panel_root_test(y ~ x, panel, board, c("unit", "time"), nsim = 199, seed = 1)
  ends <- critical_of(sum) + c(1e-9, -1e-9)
  expect_equal(as.vector(table(findInterval(sum$draws, ends))), c(5, 189, 5))
  wald <- restriction_test(fit_sem(y ~ x, cells, board), "x", level = 0.05)
  expect_within(critical_of(wald), qchisq(0.95, 1), 0.01)
  steps <- expect_plots(twostep_test(y ~ x, cells, board, "asymptotic"))
  expect_equal(dashed_in(steps[[2]]), qnorm(c(0.025, 0.975)))
})

test_that("a two-step score lies beyond its line exactly when its p-value rejects", {
  case <- reference_case("columbus")
  for (options in list(list(), list(robust = TRUE), list(lag = TRUE))) {
    for (level in c(0.01, 0.05, 0.06, 0.2)) {
      test <- do.call(twostep_test, c(unname(case), level = level, options))
      panel <- drawing_of(test)[[2]]
      observed <- calls_in(panel, "segments")[[2]][[1]]
      p_value <- (if (test$uses_robust) test$robust else test)$dlme$p.value
      expect_identical(abs(observed) >= max(dashed_in(panel)), p_value <= level)
      expect_equal(2 * pnorm(-abs(observed)), p_value)
    }
  }
})

test_that("the report draws its own p-values, critical values and intervals", {
  report <- diagnose_roots(y ~ x, cells, board, seed = 1)
  drawing <- expect_plots(report, terms = "(residuals)")
  p <- unlist(report$table[3, c("lme_p", "dlme_p", "wald_p", "lowfreq_p")])
  shown <- ifelse(p < 0.001, "p < 0.001", sprintf("p = %.3f", p))
  expect_true(all(mapply(
    function(panel, text) any(endsWith(words_in(panel), text)),
    drawing,
    shown
  )))
  wald <- root_wald_test(y ~ x, cells, board, seed = 1)
  # The plot interpolates the statistic between 15 draws.
  expect_within(dashed_in(drawing[[3]]), wald$critical[["5%"]], 0.02)
  bars <- calls_in(expect_plots(report, type = "slopes")[[1]], "segments")[[1]]
  expect_equal(c(bars[[2]][[2]], bars[[4]][[2]]), unname(confint(report$fit)["x", ]))
  expect_equal(mean(c(bars[[2]][[1]], bars[[4]][[1]])), coef(lm(y ~ x, cells))[["x"]])
})

test_that("the noise of the draws never puts a statistic on the wrong side of its line", {
  withr::local_seed(1)
  for (observed in seq(1.5, 2.1, 0.02)) {
    null <- rnorm(199)
    upper <- simulated_critical(null, 0.05, observed, pnorm(-observed))
    both <- simulated_critical(null, 0.05, -observed, 2 * pnorm(-observed), "both")
    expect_identical(c(observed >= upper, -observed <= both[1]), observed > qnorm(c(0.95, 0.975)))
  }
})

test_that("many terms stay on one page", {
  many <- withr::with_seed(1, data.frame(y = cells$y, matrix(rnorm(64 * 24), 64)))
  report <- quietly(diagnose_roots(y ~ ., many, board, nsim = 19, seed = 1))
  tests <- drawing_of(report, report$table$term)
  slopes <- drawing_of(report, report$slopes$term, "slopes")
  expect_equal(c(length(tests), length(slopes)), c(26 * 4, 24))
  expect_equal(c(attr(tests, "pages"), attr(slopes, "pages")), c(1, 1))
  withr::local_pdf(NULL)
  expect_message(plot(report), "X5", class = "spatialroots_terms_left_out")
})

test_that("a study has its target, labelled axes and a legend below the data", {
  study <- study_twostep("regression", board, level = 0.1, nsim = 50, seed = 1)
  panel <- expect_plots(study, measures = "dlme")[[1]]
  expect_equal(dotted_in(panel), 0.1)
  expect_true(all(c("Rejection rate of DLME", "rho of the errors") %in% words_in(panel)))
  first <- study[study$rho_x == study$rho_x[1], ]
  expect_equal(calls_in(panel, "plotXY")[[2]][[1]]$y, first$dlme[order(first$rho_e)])
  legend <- calls_in(panel, "text")[[1]]
  expect_equal(legend[[2]], paste("rho_x =", unique(study$rho_x)))
  expect_lt(max(legend[[1]]$y), min(study$dlme - 2 * study$dlme_se))
  accuracy <- drawing_of(study_estimators(board, "sem", 0.5, "qmle", nsim = 20, seed = 1))
  expect_equal(lapply(accuracy, dotted_in), list(0, NULL, 0.95))
})

test_that("the half-life is drawn in the unit of the map", {
  reach <- half_life(y ~ 1, cells, plane, longlat = TRUE)
  panel <- expect_plots(reach)[[1]]
  curve <- calls_in(panel, "plotXY")[[2]][[1]]
  expect_equal(min(curve$x[curve$y > 0.05]), reach$distance[1] / 1000)
  expect_true("Half-life, in km" %in% words_in(panel))
  expect_equal(dotted_in(panel), 0.05)
})

test_that("a single plot keeps to the user's arrangement of panels", {
  withr::local_pdf(NULL)
  par(mfrow = c(1, 3))
  plot(lowfreq_test(y ~ x, cells, board))
  plot(spatial_impulse(board))
  plot(fit_sem(y ~ x, cells, board), "map", coords = cells[plane])
  expect_equal(par("mfg"), c(1, 3, 1, 3))
})
