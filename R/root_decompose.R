#' Split a variable into its unstable and stable parts
#'
#' Lee and Yu (2013) split row-standardised weights into \eqn{W^u}, which belongs to the unit
#' eigenvalues, and the rest. A process with coefficient \eqn{\rho} then has the unstable part
#' \eqn{\rho W^u y}, which grows like \eqn{1 / (1 - \rho)}, and a stable remainder. For symmetric
#' neighbours, \eqn{W^u} takes the mean of each component, weighted by the numbers of neighbours.
#'
#' A dynamic panel is split period by period, as in equation 117 of the survey. The unstable part is
#' \eqn{W^u y_t}. It follows an autoregression in time with the coefficient
#' \eqn{(\gamma + \phi) / (1 - \rho)}, which is returned as `rho`. Time effects cannot be told from
#' its shocks, and are left in it. The other part is stable only if the other eigenvalues of the
#' transition matrix are; see [fit_sdpd()].
#'
#' @inheritParams diagnose_roots
#' @param formula `z ~ 1` or a numeric vector splits that variable, and `y ~ x` the OLS residuals.
#'   A model from [fit_sar()] splits its response, and one from [fit_sem()] its errors, each at its
#'   own coefficient. A model from [fit_sdpd()] splits its response after the first period.
#' @param rho The coefficient of the process. The default, 1, gives the projection \eqn{W^u y}.
#' @return A list of class `spatialroots_decomposition`: `unstable` and `stable`, which add up to
#'   the variable, `rho`, `psi` (infinite at the root) and `unit_eigenvalues`.
#' @references
#' The papers named here are as reviewed in Baltagi, B. H. and Shu, J. (2024). A survey of spatial
#' unit roots. *Mathematics* 12, 1052, sections 3.3.1 and 6.
#' @concept Lee-Yu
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
  models <- paste0("spatialroots_", c("sar", "sem", "sarar", "sdpd"))
  if (!missing(formula) && inherits(formula, models)) {
    if (!missing(rho) || !missing(listw)) {
      refuse_unused("rho` or `listw", "a fit brings its own")
    }
    input <- process_of(formula)
    if (inherits(formula, "spatialroots_sdpd")) {
      return(decompose_panel(formula, input, threads))
    }
    rho <- formula$rho %||% formula$lambda
  } else {
    rho <- check_number(rho, upper = 1)
    input <- read_input(environment())
    input$y <- input$response
    if (!is_one_variable(input$x)) {
      input$y <- run_core("least_squares", y = input$y, x = input$x)$residuals
    }
  }
  new_decomposition(rho * unit_part(input, threads), rho, input)
}

# W^u y, for each period if there are several.
unit_part <- function(input, threads) {
  y <- matrix(input$y, input$weights$n)
  c(y - run_core("remove_unstable", weights = input$weights, x = y, threads = threads))
}

decompose_panel <- function(fit, input, threads) {
  lags <- fit$coefficients
  root <- (lags[["time_lag"]] + lags[["space_time_lag"]]) / (1 - lags[["rho"]])
  parts <- new_decomposition(unit_part(input, threads), root, input)
  parts$n <- fit$n
  parts
}

new_decomposition <- function(unstable, rho, input) {
  parts <- lapply(list(unstable = unstable, stable = input$y - unstable), per_unit, input)
  structure(
    c(parts, rho = rho, psi = 1 / (1 - rho), map_fields(input)),
    class = "spatialroots_decomposition"
  )
}

# The autoregressive process of a fit, in the order of its map.
process_of <- function(fit) {
  if (is.null(fit$rho) && is_panel(fit$inputs$weights)) {
    refuse(
      "bad_argument",
      "The errors of a panel are known only less its effects. Use a lag model."
    )
  }
  if (identical(fit$process, "sma")) {
    refuse("bad_argument", "Moving-average errors have no unstable part. Fit another `process`.")
  }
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
  check_usual_arguments(...)
  print_title("Unstable and stable parts")
  say(describe_map(x))
  cat("\n")
  parts <- x[c("unstable", "stable")]
  moments <- rbind(
    mean = vapply(parts, mean, 0, na.rm = TRUE),
    sd = vapply(parts, stats::sd, 0, na.rm = TRUE)
  )
  print(zapsmall(moments, 10L), digits = 4L)
  cat("\n")
  say(
    "The unstable part has one level for each part of the map that no link leaves (a unit ",
    "eigenvalue of W), and is what explodes as rho nears 1. If it holds much of the variation, ",
    "compare units within components only."
  )
  invisible(x)
}

#' @export
as.data.frame.spatialroots_decomposition <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(data.frame(x[c("unstable", "stable")]), row.names, optional, ...)
}
