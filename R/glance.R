# One row for each result that is no model, which ends in the size of its map.
glance_row <- function(x, ...) {
  columns <- c(list(...), nobs = x[["n"]], unclass(x)[c("components", "unit_eigenvalues")])
  data.frame(lapply(Filter(Negate(is.null), columns), unname))
}

#' @export
glance.spatialroots_test <- function(x, ...) {
  glance_row(
    x,
    statistic = x$statistic,
    p.value = x$p.value,
    parameter = x[["parameter"]][1L],
    method = x$method
  )
}

#' @export
glance.spatialroots_twostep <- function(x, ...) {
  steps <- if (x$uses_robust) x$robust else x
  glance_row(
    x,
    lme = steps$lme$statistic,
    lme_p = steps$lme$p.value,
    dlme = steps$dlme$statistic,
    dlme_p = steps$dlme$p.value,
    verdict = x$verdict
  )
}

#' @export
glance.spatialroots_diagnosis <- function(x, ...) {
  if (length(callers_from("modelsummary")) > 0L) {
    return(glance(report_fit(x)))
  }
  slopes <- x[["slopes"]]
  glance_row(
    x,
    slopes = NROW(slopes),
    ols_finds = sum(slopes$ols_p <= x$level, na.rm = TRUE),
    holds = sum(slopes$p.value <= x$level, na.rm = TRUE),
    residuals = utils::tail(x$table$verdict, 1L)
  )
}

# broom's method for data frames would give the rows of the table as the number of observations.
#' @export
glance.spatialroots_table <- function(x, ...) data.frame(row.names = 1L)

#' @export
glance.spatialroots_order <- function(x, ...) glance_row(x, order = x$order, level = x$level)

#' @export
glance.spatialroots_half_life <- function(x, ...) {
  glance_row(x, conf.low = x$conf.int[1L], conf.high = x$conf.int[2L], diameter = x$diameter)
}

#' @export
glance.spatialroots_spurious <- function(x, ...) {
  glance_row(x, r.squared = x[["r.squared"]], moran = x[["moran"]], lambda = x[["lambda"]])
}

#' @export
glance.spatialroots_decomposition <- function(x, ...) glance_row(x, rho = x$rho, psi = x$psi)

#' @export
glance.spatialroots_zoom <- function(x, ...) {
  glance_row(
    x,
    size = x$size,
    median_rho = stats::median(x$rho, na.rm = TRUE),
    deficient = x$deficient,
    at_bound = sum(x$windows$at_bound, na.rm = TRUE)
  )
}
