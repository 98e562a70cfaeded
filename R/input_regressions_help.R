#' Effects, instruments, weights, clusters and fitted models
#'
#' [diagnose_roots()], [fit_robust()], [fit_scpc()], [placebo_test()], [i1_test()], [i0_test()] and
#' [half_life()] take the regressions that people publish. [fit_sem()] takes `weights` and `subset`.
#' Only the first two take GLMs.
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
#' Effects may be added, taken away and bracketed. `*`, `/` and varying slopes such as `g[x]` are
#' refused. Beside a bar `x^2` is the square, and `(a + b)^2` is refused, since fixest and [lm()]
#' read it differently. Without a bar `x^2` is `x`, as in `lm()`, with a warning. `i()` needs
#' fixest, which makes its columns. Singletons stay in.
#'
#' `update()` changes each part by itself and keeps those that it does not mention:
#' `. ~ . | . - year` drops one set of effects, `. ~ . | 0` all, and `. ~ . | 0 ~ 0` the instruments
#' with their regressors.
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
#' Each may be an expression in the columns, a column's name, a one-sided formula or a vector. As in
#' [lm()], a name is a column if there is one. Other names are those of the place where you wrote
#' the argument, or else of the formula. Whole `weights` give the estimate of repeated rows, and
#' rows of weight 0 are left out. Rows that `subset` leaves out leave the map too. `cluster = ~ a +
#' b` is two-way, and `~ a:b` gives the cells. SCPC and the tests on distances take each cluster as
#' one location, and so refuse two ways.
#'
#' @section Repeated places:
#' Rows with the same coordinates are one place, and the cost follows the number of places. That
#' covers people in districts, and panels whether balanced or not. For weights, give a map of the
#' places and match the rows to it with `id`. A panel should also give its `index`; see
#' [spatialroots_panels].
#'
#' @section Fitted models:
#' A fitted model may stand in place of `formula` and `data`. It keeps its rows, weights, clusters
#' and the names of its coefficients. [diagnose_roots()] shows its own p-values as the usual ones,
#' whatever its covariance, unless you give `cluster` or rows have no location. A negative binomial
#' is then fitted again with its own theta. The robust fit has no use for that theta.
#'
#' Every model passes one check: our plain fit of what we read from it must give its own
#' coefficients, by name and in full. Otherwise it is refused, with the reason. That catches, for
#' example, an offset that the model's own package ignored.
#'
#' | model | refused by name |
#' |---|---|
#' | `lm()`, `AER::ivreg()` | M-estimates |
#' | `glm()`, `MASS::glm.nb()` | Families that we lack, with advice on what has the same mean |
#' | `fixest::feglm()`, `fepois()`, `fenegbin()`, `femlm()` | The same |
#' | `fixest::feols()` | Varying slopes, `sunab()` averages, an offset with instruments |
#' | `estimatr::lm_robust()`, `iv_robust()` | `lm_lin()` |
#' | `lfe::felm()` | Instruments, varying slopes |
#' | `plm::plm()`, within or pooled | Its other models, and weighted within models |
#' | spatialreg's fits, for their regressors and Durbin terms | |
#' | Our own fits, which bring their map too | Those with effects, instruments or clusters |
#'
#' Columns such as `coords` and `id` are read from the model's data, in which its rows are found
#' again if they were sorted since. Values that come by position must then be in the old order, and
#' a condition says so. Data that no longer give the model's numbers are refused; an `lm` keeps its
#' own values, with a message. plm and `lean = TRUE` do not record the order of their data, so for
#' them it is safer to name columns.
#' @examples
#' quakes$band <- cut(quakes$depth, 5)
#' fit_robust(stations ~ mag | band, quakes, coords = c("long", "lat"), subset = mag < 6)
#' @name spatialroots_regressions
NULL
