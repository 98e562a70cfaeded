#' Split a variable into its unstable and stable parts
#'
#' Lee and Yu (2013) split row-standardised weights into \eqn{W^u}, which belongs to the unit
#' eigenvalues, and the rest. A process with coefficient \eqn{\rho} then has the unstable part
#' \eqn{\rho W^u y}, which grows like \eqn{1 / (1 - \rho)}, and a stable remainder. For symmetric
#' neighbours, \eqn{W^u} takes the mean of each component, weighted by the numbers of neighbours.
#'
#' @inheritParams diagnose_roots
#' @param formula `z ~ 1` or a numeric vector splits that variable, and `y ~ x` the OLS residuals.
#'   A model from [fit_sar()] splits its response, and one from [fit_sem()] its errors, each at its
#'   own coefficient.
#' @param rho The coefficient of the process. The default, 1, gives the projection \eqn{W^u y}.
#' @return A list of class `spatialroots_decomposition`: `unstable` and `stable`, which add up to
#'   the variable, `rho`, `psi` (infinite at the root) and `unit_eigenvalues`.
#' @inherit fit_sar references
#' @examples
#' root_decompose(as.vector(volcano[1:10, 1:10]), listw = lattice_nb(10, "bishop"))
#' @export
root_decompose <- function(
  formula,
  data,
  listw,
  rho = 1,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  if (
    !missing(formula) &&
      inherits(formula, c("spatialroots_sar", "spatialroots_sem", "spatialroots_sarar"))
  ) {
    if (!missing(rho) || !missing(listw)) {
      refuse_unused("rho` or `listw", "a fit brings its own")
    }
    input <- process_of(formula)
    rho <- formula$rho %||% formula$lambda
  } else {
    rho <- check_number(rho, upper = 1)
    input <- prepare_input(formula, data, listw, id, na.action, zero.policy)
    input$y <- input$response
    if (!is_one_variable(input$x)) {
      input$y <- run_core("least_squares", y = input$y, x = input$x)$residuals
    }
  }
  rest <- run_core("remove_unstable", weights = input$weights, x = input$y, threads = threads)
  unstable <- rho * (input$y - drop(rest))
  parts <- lapply(list(unstable = unstable, stable = input$y - unstable), per_unit, input)
  structure(
    c(parts, rho = rho, psi = 1 / (1 - rho), map_fields(input)),
    class = "spatialroots_decomposition"
  )
}

# The autoregressive process of a fit, in the order of its map.
process_of <- function(fit) {
  rows <- rank(fit$inputs$rows)
  y <- if (is.null(fit$rho)) fit$errors else fit$fitted.values + fit$residuals
  list(
    y = unname(y[rows]),
    weights = fit$inputs$weights,
    rows = rows,
    labels = names(y),
    na.action = fit$na.action
  )
}

#' @export
print.spatialroots_decomposition <- function(x, ...) {
  cat("\n\tUnstable and stable parts\n\n")
  say(describe_map(x))
  cat("\n")
  parts <- x[c("unstable", "stable")]
  print(
    rbind(
      mean = vapply(parts, mean, 0, na.rm = TRUE),
      sd = vapply(parts, stats::sd, 0, na.rm = TRUE)
    ),
    digits = 4L
  )
  cat("\n")
  say(
    "The unstable part has one level for each unit eigenvalue, and is what explodes as rho nears ",
    "1. If it holds much of the variation, compare units within components only."
  )
  invisible(x)
}

#' @export
as.data.frame.spatialroots_decomposition <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(unstable = x$unstable, stable = x$stable)
}

#' @export
summary.spatialroots_decomposition <- function(object, ...) object
