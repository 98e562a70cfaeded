#' Effects, instruments, weights, clusters and fitted models
#'
#' [diagnose_roots()], [fit_robust()], [fit_scpc()], [placebo_test()], [i1_test()], [i0_test()] and
#' [half_life()] take the regressions that people publish. [fit_sem()] takes `weights` and `subset`.
#' A function that cannot honour a part of a regression refuses it by name.
#'
#' @section Formulas:
#' Bars mean what they mean in fixest.
#'
#' | formula | meaning |
#' |---|---|
#' | `y ~ x \| region + year` | Fixed effects. `region^year` has one for each cell |
#' | `y ~ x \| d ~ z` | `d` is instrumented by `z` |
#' | `y ~ x \| region \| d ~ z` | Both |
#'
#' Effects are absorbed, so they cost little and have no coefficients. Except in [fit_scpc()], so is
#' a factor of more than 100 levels among the regressors. With instruments, the printout gives the
#' classical first-stage F, and a value below 10 draws a warning.
#'
#' AER's spelling, `y ~ d + x | z + x`, is refused with the right one. A lone whole-numbered
#' variable after a bar could be either; it is absorbed, with a message, or a warning if it has two
#' values.
#'
#' @section Weights, subsets and clusters:
#' Each may be an expression in the columns, a column's name, a one-sided formula or a vector. Whole
#' `weights` give the estimate of repeated rows, and rows of weight 0 are left out. Rows that
#' `subset` leaves out leave the map too. `cluster = ~ a + b` is two-way, and `~ a:b` gives the
#' cells. SCPC and the tests on distances take each cluster as one location, and so refuse two ways.
#'
#' @section Repeated places:
#' Rows with the same coordinates are one place, and the cost follows the number of places. That
#' covers people in districts, and panels whether balanced or not. For weights, give a map of the
#' places and match the rows to it with `id`.
#'
#' @section Fitted models:
#' In place of `formula` and `data`, give an `lm`, weighted or not; a fit of `AER::ivreg()`,
#' estimatr or `fixest::feols()`; a within or pooled model of plm; or a spatialreg fit, for its
#' formula. Its weights, subset and clusters come with it; for fixest, those that it prints. The
#' specification is rebuilt from its call, and is refused unless it gives the model's coefficients
#' on the data as they are now. GLMs are refused.
#' @examples
#' quakes$band <- cut(quakes$depth, 5)
#' fit_robust(stations ~ mag | band, quakes, coords = c("long", "lat"), subset = mag < 6)
#' @name spatialroots_regressions
NULL
