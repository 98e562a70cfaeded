#' Two-step LM test for a spatial unit root
#'
#' Tests the least squares residuals for spatial autocorrelation twice: in levels (LME) and in
#' spatial differences (DLME). Differencing a unit root leaves white noise, while differencing a
#' stationary variable leaves negative autocorrelation.
#'
#' | LME | DLME | verdict |
#' |---|---|---|
#' | significant | significant and negative | `stationary` |
#' | significant | anything else | `unit root` |
#' | not significant | significant and negative | `no autocorrelation` |
#' | not significant | anything else | `inconclusive` |
#'
#' `unit root` means only that DLME did not reject one. On a small map it often fails to, so follow
#' that verdict with the Wald post-test, [root_wald_test()]. Noise on top of a unit root gives the
#' outcome `stationary` too. So the conclusion in words, and `undecided` in the result, say whether
#' [lowfreq_test()] keeps such a root.
#'
#' The test and both statistics are those of Lauridsen and Kosfeld (2003). Two rules are our own.
#' The sign of DLME counts, because a positive one means that the data are even smoother than a
#' unit root. And differencing takes a degree of freedom from each component of the map, so by
#' default DLME's sign and p-value come from Moran's I of the differenced residuals, standardised
#' by its exact mean and variance. The paper's chi-squared p-value is far too small on a map of
#' many components.
#'
#' On asymmetric weights with several closed classes (sets of units that no link leaves, common in
#' nearest-neighbour graphs) DLME rejects too often near the root. The test warns there; rely on
#' [root_wald_test()], which also has much more power.
#'
#' LMEH adds the Breusch-Pagan statistic to LME (Baltagi and Shu 2024, equation 109). It is a joint
#' test, which rejects on heteroskedasticity alone. For a verdict under heteroskedasticity use the
#' robust score \eqn{e'We / \sqrt{\sum_{i<j} (w_{ij} + w_{ji})^2 e_i^2 e_j^2}}. With
#' `method = "exact"` its differenced form is centred and scaled for the lost degrees of freedom,
#' by a correction of our own.
#'
#' @section With a spatial lag:
#' An omitted lag of the response looks like autocorrelated errors. `lag = TRUE` controls for it, as
#' the paper's section 2.2 suggests: both steps fit \eqn{y = \rho W y + X \beta + u} by QMLE, and
#' apply Anselin's LM test to the residuals, the one that `spatialreg::lagsarlm()` reports. With
#' `method = "exact"`, the sign and p-value of DLME come from the likelihood of the dimensions that
#' differencing leaves. That correction is ours, and is not exact in small samples.
#'
#' Only the regressors tell a lag from autocorrelated errors, so the test needs one that matters.
#' The result has `rho` from both steps, and `adjusted_lme`, which is spdep's `RLMerr`: the test at
#' the OLS fit that allows for a small lag. It has none of `moran`, `lmeh`, `dlmeh` and `robust`.
#'
#' @inheritParams diagnose_roots
#' @param robust Should the verdict use the scores that are robust to heteroskedasticity?
#' @param variance A one-sided formula of the variables that drive the variance, for LMEH. The
#'   default is the regressors. A constant is always included.
#' @param lag Control for a spatial lag of the response?
#' @param durbin `TRUE` controls for the spatial lag of every regressor, and a one-sided formula for
#'   the lags of those terms. An omitted one ends up in the residuals.
#' @param index For a panel, the names of its unit column and its time column; not needed for a
#'   `pdata.frame`. See [spatialroots_panels].
#' @param effects The fixed effects that are taken out of a panel: both kinds, or those of the
#'   units alone.
#' @return A list of class `spatialroots_twostep`:
#'   * `lme`, `dlme`: each an `htest`, with the signed root of the statistic in `z` and the value
#'     that gave the p-value and the sign in `score`;
#'   * `verdict`, as in the table, and `conclusion`, in words;
#'   * `moran`: Moran's I of the residuals in levels, against positive autocorrelation;
#'   * `lmeh`, `dlmeh`: the joint tests with heteroskedasticity, which a panel lacks;
#'   * `robust`: `lme`, `dlme` and `verdict` from the robust scores;
#'   * `n`, `islands`, `components` and `unit_eigenvalues` of the map.
#'
#'   It answers `print()`, `summary()`, `as.data.frame()`, `tidy()` and `plot()`.
#' @references
#' Lauridsen, J. and Kosfeld, R. (2003). A test strategy for spurious spatial regression, spatial
#' nonstationarity, and spatial cointegration. 43rd Congress of the European Regional Science
#' Association.
#'
#' Baltagi, B. H. and Shu, J. (2024). A survey of spatial unit roots. *Mathematics* 12, 1052.
#' @seealso [root_wald_test()] for the post-test, and `vignette("tests")`.
#' @concept two-step LM strategy
#' @concept Lauridsen-Kosfeld
#' @concept LME
#' @concept DLME
#' @examplesIf requireNamespace("spdep", quietly = TRUE)
#' data(oldcol, package = "spdep")
#' result <- twostep_test(CRIME ~ INC + HOVAL, COL.OLD, COL.nb)
#' result
#' summary(result)
#' plot(result)
#' twostep_test(CRIME ~ INC + HOVAL, COL.OLD, COL.nb, lag = TRUE)
#' @export
twostep_test <- function(
  formula,
  data,
  listw,
  method = c("exact", "asymptotic"),
  level = 0.05,
  robust = FALSE,
  variance = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  lag = FALSE,
  durbin = FALSE,
  index = NULL,
  effects = c("twoways", "individual"),
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  level <- check_significance(level)
  robust <- check_flag(robust)
  if (check_flag(lag) && (robust || !is.null(variance))) {
    refuse_unused(if (robust) "robust" else "variance", "with `lag` the variances must be equal")
  }
  input <- read_input(environment(), honours = "panel", extra = list(variance = variance))
  others <- c(method = method != "exact", lag = lag, variance = !is.null(variance))
  check_panel_options(input, "standard", others)
  input <- with_durbin(input, durbin)
  if (lag) {
    return(twostep_with_lag(input, method, level, threads))
  }
  twostep_of(input, method, level, robust, threads)
}

twostep_of <- function(input, method, level, robust, threads) {
  given <- list("twostep", input$weights, groups = list(residual_group(input)), threads = threads)
  given$variance <- if (!is_panel(input$weights)) variance_design(input)
  scores <- do.call(run_on_map, given)[[1L]]
  raise_failure(scores)
  warn_closed_classes(input$weights)
  plain <- twostep_steps(scores, method, FALSE, level, input$description)
  robust_steps <- twostep_steps(scores, method, TRUE, level, input$description)
  chosen <- if (robust) robust_steps else plain
  doubt <- if (chosen$verdict == "stationary") {
    doubting_p(input, list(level = level, threads = threads))
  }
  result <- list(
    lme = plain$lme,
    dlme = plain$dlme,
    verdict = chosen$verdict,
    conclusion = twostep_conclusion(chosen, input, doubt),
    undecided = !is.null(doubt),
    moran = moran_of(scores, input),
    lmeh = joint_test(scores, 1L, input),
    dlmeh = joint_test(scores, 2L, input),
    robust = robust_steps[c("lme", "dlme", "verdict")],
    uses_robust = robust,
    level = level,
    data.name = input$description,
    inputs = input[c("weights", "x")]
  )
  result$independent_maps <- scores[["independent"]]
  structure(c(result, map_fields(input)), class = "spatialroots_twostep")
}

with_durbin <- function(input, durbin) {
  x <- durbin_design(input, durbin)
  lagged <- colnames(x)[attr(x, "lags")]
  if (length(lagged) > 0L) {
    input$x <- x
    input$description <- paste0(input$description, ", given the lags of ", enumerate(lagged))
  }
  input
}

residual_group <- function(input) list(x = input$x, y = input$response)

# NULL tells the core to use the regressors.
variance_design <- function(input) {
  z <- input$extra$variance
  if (is.null(z)) {
    return(if (attr(input$terms, "intercept") == 0L) cbind(1, input$x))
  }
  cbind(1, if (is.data.frame(z)) design_matrix(z) else numeric_column(z, "variance"))
}

warn_closed_classes <- function(weights) {
  if (!weights$symmetric && weights$unit_eigenvalues > 1L) {
    caution(
      "closed_classes",
      "`listw` is asymmetric and has ",
      weights$unit_eigenvalues,
      " closed ",
      "classes. On such maps DLME rejects a unit root too often; rely on the Wald test."
    )
  }
}

twostep_steps <- function(scores, method, robust, level, data_name) {
  z <- if (robust) scores$robust_z else scores$z
  score <- z
  if (method == "exact") {
    score[2L] <- (if (robust) scores$exact_robust_z else scores$exact_z)[2L]
  }
  p <- 2 * stats::pnorm(-abs(score))
  step <- function(i, name, where) {
    plain_test(
      paste0(if (robust) "Robust ", "LM test for spatial autocorrelation in ", where),
      stats::setNames(z[i]^2, name),
      p[i],
      data_name,
      parameter = c(df = 1),
      z = z[i],
      score = score[i]
    )
  }
  significant <- !is.na(p) & p <= level
  list(
    lme = step(1L, "LME", "levels"),
    dlme = step(2L, "DLME", "differences"),
    verdict = verdict_of(significant[1L], significant[2L] && score[2L] < 0),
    smoother = significant[2L] && score[2L] > 0
  )
}

verdict_of <- function(autocorrelated, root_rejected) {
  verdicts <- c("inconclusive", "unit root", "no autocorrelation", "stationary")
  verdicts[1L + autocorrelated + 2L * root_rejected]
}

joint_test <- function(scores, step, input) {
  if (is_panel(input$weights)) {
    return(NULL)
  }
  statistic <- scores$z[step]^2 + scores$breusch_pagan[step]
  plain_test(
    "Joint LM test for spatial autocorrelation and heteroskedasticity",
    stats::setNames(statistic, c("LMEH", "DLMEH")[step]),
    stats::pchisq(statistic, scores$variance_rank, lower.tail = FALSE),
    input$description,
    parameter = c(df = scores$variance_rank)
  )
}

moran_of <- function(scores, input) {
  scale <- input$weights$n / sum(input$weights$weight)
  plain_test(
    "Moran's I of the least squares residuals",
    c(z = scores$exact_z[1L]),
    stats::pnorm(scores$exact_z[1L], lower.tail = FALSE),
    input$description,
    alternative = "greater",
    estimate = c(
      `Moran's I` = scale * scores$ratio[1L],
      Expectation = scale * scores$mean[1L],
      Variance = scale^2 * scores$variance[1L]
    )
  )
}

twostep_conclusion <- function(steps, input, doubt = NULL) {
  if (!is.null(doubt)) {
    return(undecided_sentence(doubt))
  }
  paste0(
    if (steps$smoother) {
      paste(
        "DLME is significant but positive: the data are even smoother than a unit root, and one",
        "difference may not be enough. "
      )
    } else if (steps$verdict %in% c("unit root", "inconclusive")) {
      paste(
        "DLME has little power, and often misses stationary data: run the Wald post-test,",
        "root_wald_test(), before you accept this. "
      )
    },
    verdict_sentence(steps$verdict, is_one_variable(input$x))
  )
}
