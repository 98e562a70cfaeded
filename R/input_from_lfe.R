# Models of lfe::felm(). They keep their response, effects, clusters and weights. The regressors are
# read from the data again, in the rows that give that response.

#' @export
as_regression.felm <- function(model, arguments) {
  require_package("lfe", "to read this model")
  formula <- formula_of_call(model$formula)
  env <- environment(model$terms)
  pieces <- operands(formula[[3L]], "|")
  slopes <- any(vapply(model$fe, function(x) !is.null(attr(x, "x")), NA))
  if (any(!is.null(model$stage1), slopes, length(model$lhs) > 1L, length(pieces) > 4L)) {
    refuse_model(
      "Of felm's models, those with instruments, varying slopes or several responses are not ",
      "taken. Type the formula, with bars as in fixest."
    )
  }
  beta <- stats::coef(model)
  y <- as.vector(model$response)
  size <- length(y) + length(model$na.action)
  positions <- setdiff(seq_len(size), model$na.action)
  found <- require_data(model$call, env, arguments, function(data) {
    frame <- evaluate_formula(formula_of(formula[[2L]], pieces[[1L]], env = env), data, "formula")
    agrees <- function(rows) same_values(y, frame[rows, 1L])
    guesses <- c(
      function() positions,
      function() rows_named(rownames(model$response) %||% positions, data),
      function() rows_valued(y, frame[[1L]])
    )
    list(frame = frame, agrees = agrees, guesses = guesses)
  })
  frame <- take_rows(found$frame, found$rows)
  rows <- source_rows(size, positions = positions)
  if (!is.null(model$call$subset) && !is.unsorted(found$rows)) {
    rows <- source_rows(nrow(found$frame), found$rows)
  }
  found$rows <- fitted_rows(rows, found)
  summary <- summary(model)
  groups <- function(factors) if (length(factors) > 0L) list2DF(lapply(factors, factor))
  parts <- list(
    effects = groups(model$fe),
    clusters = groups(model$clustervar),
    case_weights = if (!is.null(model$weights)) as.vector(model$weights)^2
  )
  df <- min(vapply(parts$clusters, nlevels, 0L) - 1L, model$df.residual)
  type <- if (is.null(parts$clusters)) "classical" else "clustered"
  parts$reported <- model_report(beta, summary$coefficients, df, type)
  regression_of_stored(frame, attr(frame, "terms"), NULL, found, arguments, parts)
}
