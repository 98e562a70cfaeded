#' The words of the printouts
#'
#' @section Slopes:
#' * **Holds**: the interval of [fit_robust()] excludes zero. The slope does not come from the
#'   broad shape of the map alone. That does not make it causal.
#' * **Not established**: that interval includes zero. The slope may still be large.
#' * **The interval excludes the OLS estimate**: nearby places tell another story than distant ones.
#' * **Spurious**: significant only because two variables both wander over the map.
#' * **HC1 errors**: White's standard errors, which allow for unequal variances but for no spatial
#'   correlation. Their p-values are not those of `summary(lm())`.
#' * **Whitening**: filtering the variables so that the errors look like independent noise.
#' * **Robust GLS**: the estimator of [fit_robust()]. It is least squares after whitening, and its
#'   interval is **pooled over regions**: the more their own slopes disagree, the wider it is.
#' * **Its size varies**: the regions have clearly different **local slopes**. The estimate is their
#'   weighted average.
#' * **The field**: in a GLM, all that is unobserved and has a pattern on the map. A slope that is
#'   **conditional** on it compares places where it is the same.
#' * **Dispersion**: the variance of an outcome over that of a Poisson or binomial draw. Noise of
#'   single places, with no pattern on the map, may come on top.
#' * **theta**: the moving-average part of the filter, which stands for noise on top of the spatial
#'   process. Where it nearly equals rho, the two cancel.
#'
#' @section Roots:
#' * **rho**: the coefficient in \eqn{u = \rho W u + \epsilon}, for row-standardised weights W. In
#'   a fitted model it is that of the lag, and **lambda** that of the errors, as in spatialreg.
#' * **Unit root by neighbours**: \eqn{\rho = 1}. Each unit is the mean of its neighbours plus
#'   noise, and nothing pulls it back to a common level.
#' * **Unit root by distance**, or **I(1)**: a random walk in space, whose differences keep growing
#'   with distance. It is rougher than \eqn{\rho = 1}, so a variable can have one and not the other.
#' * **Stationary**, or **I(0)**: dependence dies out with distance.
#' * **LME, DLME**: the LM test for autocorrelation in levels, and in differences from the mean of
#'   the neighbours; see [twostep_test()].
#' * **Wald post-test**: the test of \eqn{\rho = 1} at its estimate; see [root_wald_test()].
#' * **LR**: the likelihood ratio test of \eqn{\rho = 1} in [root_interval()].
#' * **LFUR, LFST**: the statistics of the I(1) and the I(0) test; see [i1_test()].
#' * **psi**: \eqn{1 / (1 - \rho)}, Lee and Yu's measure of how near the root is.
#' * **Draws**: data sets simulated on your map under the null hypothesis. With 999 of them, no
#'   p-value is below 0.001.
#'
#' @section Verdicts:
#' | printed | meaning |
#' |---|---|
#' | `stationary` | A unit root is rejected |
#' | `not decided` | A plain one is rejected, but not one with noise on top |
#' | `uncorrelated` | A unit root is rejected, and LME finds no autocorrelation |
#' | `unit root` | A unit root is not rejected, and there is clear dependence |
#' | `smoother` | DLME finds the data even smoother than a unit root |
#' | `mixed` | The tests by neighbours disagree in a way that lack of power does not explain |
#' | `in between` | By distance, both a unit root and stationarity are rejected |
#' | `inconclusive` | Neither is rejected |
#'
#' @section Maps:
#' * **Component**: a set of units that are linked to each other and to no others. An **island** is
#'   a unit without neighbours.
#' * **Unit eigenvalue**: W has an eigenvalue of 1 for each part of the map that no link leaves.
#'   With mutual neighbours, that is one for each component but the islands.
#' * **Place**: a location or unit that several rows may share.
#' * **Longest waves**: the broadest patterns that a map can hold, such as a slope from east to
#'   west. **q** is how many of them a low-frequency test looks at.
#' * **Landmarks**: on a large map, grid points that stand in for groups of distant locations.
#' @name spatialroots_glossary
NULL
