# Contrasts and joint tests after fit_scpc(); see ?restriction_test for the method.

#' @export
test_restrictions.spatialroots_scpc <- function(fit, r, value, level) {
  if (fit$method == "conley") {
    return(wald_restrictions(fit, r, value, level))
  }
  if (fit$method == "cluster") {
    check_enough_clusters(fit$locations, nrow(r))
    return(wald_restrictions(fit, r, value, level, fit$locations - 1L))
  }
  found <- restricted_law(fit, r)
  whitened <- crossprod(found$whitener, r)
  miss <- combined_estimates(fit, whitened) - crossprod(found$whitener, value)
  statistic <- sum(miss^2) / sum(diag(combined_covariance(fit, whitened)))
  tail_at <- function(level) scpc_tail(found$law, level, sqrt(statistic), nrow(r))
  own <- tail_at(level)
  list(
    statistic = c(F = statistic),
    p.value = own[2L],
    method = paste(fit$vcov_type, "test of linear restrictions"),
    conf.int = contrast_interval(fit, r, own[1L]),
    critical = vapply(critical_levels, function(level) tail_at(level)[1L]^2, 0),
    law = found$law,
    class = "spatialroots_scpc_test"
  )
}

check_enough_clusters <- function(clusters, restrictions) {
  if (restrictions >= clusters) {
    refuse(
      "not_identified",
      count_of(clusters, "cluster"),
      " cannot test ",
      count_of(restrictions, "restriction"),
      ". Test fewer at once."
    )
  }
}

restricted_law <- function(fit, r) {
  known <- !is.na(fit$coefficients)
  laws <- fit$laws[colSums(r != 0)[known] > 0L]
  if (nrow(r) == 1L && (length(laws) == 1L || fit$method == "scpc")) {
    return(list(whitener = matrix(1), law = laws[[1L]]))
  }
  regression <- fit$inputs[["regression"]]
  if (is.null(regression)) {
    refuse(
      "unsupported",
      "This fit was saved without its regression, which the test needs. Run update() on it first."
    )
  }
  # Transformed effects come first among the columns, and have no coefficient.
  hidden <- matrix(0, ncol(regression$model$x) - ncol(r), nrow(r))
  run_core(
    "scpc_restrictions",
    model = regression$model,
    places = regression$places,
    place = regression$place,
    avc = fit$avc,
    restrictions = rbind(hidden, t(r)),
    conditional = any(colnames(r)[colSums(r != 0) > 0L] %in% regression$conditional)
  )
}

#' @export
null_sample.spatialroots_scpc_test <- function(x) {
  t <- seq(0, 2 * sqrt(x$critical[["1%"]]), length.out = 60L)
  tails <- vapply(t, function(t) scpc_tail(x$law, 0.05, t, x$parameter[["df"]])[2L], 0)
  stats::approx(tails, t, stats::ppoints(999L), rule = 2L, ties = mean)$y^2
}
