#' Autoregression on a grid
#'
#' Fits the unilateral model, in which a cell depends on the cells above it and to its left:
#' \eqn{y_{k,l} = \alpha y_{k-1,l} + \beta y_{k,l-1} + \gamma y_{k-1,l-1} + \epsilon_{k,l}}. In the
#' product form, also called doubly geometric, \eqn{\gamma = -\alpha \beta}. In the triangular form
#' of Baran, Pap and van Zuijlen (2007), \eqn{\gamma = 0}. See Baltagi and Shu (2024), equations 64
#' to 66 and section 4.4.
#'
#' * `"ls"` is least squares.
#' * `"gauss_newton"` is the one-step estimator of the product form, started from the least squares
#'   estimates of the general one.
#' * `"m"` is the M-estimator, for heavy-tailed innovations. Its loss is Huber's, with the scale
#'   from the median absolute residual.
#'
#' The general form is stable inside the tetrahedron with the corners (1, 1, -1), (1, -1, 1),
#' (-1, 1, 1) and (-1, -1, -1), the product form where \eqn{|\alpha|} and \eqn{|\beta|} are below 1,
#' and the triangular form where their sum is. Unlike in a time series, the estimates stay normal on
#' that boundary, and converge faster there.
#'
#' @param x A numeric matrix of grid values. A cell is left out, with a message, if it or one of its
#'   lags is missing.
#' @param method The estimator; see Details.
#' @param form `"general"`, `"product"` or `"triangular"`. The default is the first for `"ls"`, and
#'   the second for the other methods.
#' @param order For the general form: how many cells up, and how many to the left, the lags reach.
#'   Beyond `c(1, 1)` the coefficients are named `lag.i.j`.
#' @param intercept Add a constant? The model of the papers has none, which suits only a grid whose
#'   mean is known to be 0.
#' @inheritParams diagnose_roots
#' @return A model; see [fit_methods]. Residuals and fitted values are matrices like `x`.
#'   `stability` has the `margin` by which the estimate lies inside the stable region (negative
#'   outside), its `std.error`, and the `position`: `"inside"`, `"outside"`, or `"boundary"` when
#'   the margin is within three standard errors of 0.
#' @inherit fit_sar references
#' @examples
#' summary(fit_unilateral(volcano))
#' fit_unilateral(simulate_unilateral(50, 1, 1, seed = 1), "gauss_newton")
#' fit_unilateral(simulate_unilateral(50, 0.5, 0.5, gamma = 0, seed = 1), form = "triangular")
#' @export
fit_unilateral <- function(
  x,
  method = c("ls", "gauss_newton", "m"),
  form = NULL,
  order = c(1, 1),
  intercept = TRUE,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  model <- unilateral_model(method, form, order, intercept)
  grid <- check_grid(if (!missing(x)) x)
  result <- do.call(run_core, c(list("unilateral", grid = grid, threads = 1L), model))
  possible <- prod(pmax(dim(grid) - c(model$up, model$left), 0))
  if (length(result$cells) < possible) {
    inform(
      "dropped_rows",
      "Left out ",
      count_of(possible - length(result$cells), "cell"),
      " with a missing value or lag."
    )
  }
  if (!result$converged) {
    caution("not_converged", "The iterations did not converge, so the estimates are unreliable.")
  }
  names <- c(unilateral_names(model), if (model$intercept) "(Intercept)")
  residuals <- replace(grid * NA, result$cells, result$residuals)
  fit <- list(
    coefficients = stats::setNames(result$coefficients, names),
    vcov = structure(result$covariance, dimnames = list(names, names)),
    residuals = residuals,
    fitted.values = grid - residuals,
    sigma2 = result$sigma2,
    n = length(result$cells),
    title = paste0("Unilateral autoregression (", model$form, " form)"),
    method = method,
    form = model$form,
    estimator = c(
      ls = "least squares",
      gauss_newton = "one Gauss-Newton step",
      m = "Huber's M-estimator"
    )[[method]],
    vcov_type = "analytic",
    converged = result$converged,
    call = match.call()
  )
  fit$stability <- stability_position(fit, model)
  fit$conclusion <- unilateral_conclusion(fit$stability)
  structure(fit, class = c("spatialroots_unilateral", "spatialroots_fit"))
}

unilateral_model <- function(method, form, order = c(1, 1), intercept = FALSE) {
  form <- check_choice(
    form %||% (if (method == "ls") "general" else "product"),
    c("general", "product", "triangular"),
    "form"
  )
  if (length(check_numbers(order, 0, 5)) != 2L || any(order != round(order)) || sum(order) == 0) {
    refuse_argument("order", "two whole numbers from 0 to 5, not both 0", order)
  }
  if (form != "product" && method == "gauss_newton") {
    refuse_argument("form", "\"product\" for this `method`", form)
  }
  if (form != "general" && any(order != 1)) {
    refuse_argument("order", paste("c(1, 1) for the", form, "form"), order)
  }
  list(
    method = method,
    form = form,
    up = order[[1L]],
    left = order[[2L]],
    intercept = check_flag(intercept)
  )
}

unilateral_names <- function(model) {
  if (model$up == 1 && model$left == 1) {
    return(c("alpha", "beta", if (model$form == "general") "gamma"))
  }
  paste("lag", 0:model$up, rep(0:model$left, each = model$up + 1), sep = ".")[-1L]
}

check_grid <- function(x) {
  if (is.data.frame(x)) {
    x <- as.matrix(x)
  }
  if (is.character(x)) {
    check_text(c(x), "x")
  }
  if (!is.matrix(x) || !is.numeric(x) || all(is.na(x))) {
    refuse_argument("x", "a numeric matrix", x)
  }
  grid <- plain_column(x)
  storage.mode(grid) <- "double"
  check_finite(grid, "x", seq_len(nrow(grid)))
  check_varies(grid[!is.na(grid)], "x")
  grid
}

#' @export
nobs.spatialroots_unilateral <- function(object, ...) object$n

#' @export
plot.spatialroots_unilateral <- function(x, type = "map", ...) {
  check_choice(type, "map")
  cells <- cbind(c(col(x$residuals)), -c(row(x$residuals)))
  plot_map(x$residuals, list(coords = cells), "Residuals", ..., signed = TRUE)
  invisible(x)
}
