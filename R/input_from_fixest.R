# Models of fixest. They keep their rows, effects, weights and residuals, but their model matrix is
# made from the data as they are now. It is trusted where it gives the residuals, row by row.

#' @export
as_regression.fixest_multi <- function(model, arguments) {
  refuse("bad_formula", "`formula` holds several models. Pick one, as in `models[[1]]`.")
}

#' @export
as_regression.fixest <- function(model, arguments) {
  require_package("fixest", "to read this model")
  check_fixest(model)
  if (isTRUE(model[["lean"]])) {
    return(regression_of_lean(model, arguments))
  }
  positions <- fixest::obs(model)
  chosen <- model$obs_selection[["subset"]] %||% seq_len(model$nobs_origin)
  if (anyDuplicated(positions)) {
    refuse_model("The `subset` of the model repeats rows. Fit it on data that hold the copies.")
  }
  read <- function(data) read_for_fixest(model, data, chosen, positions)
  found <- require_data(model$call, model$call_env, arguments, read)
  rows <- source_rows(model$nobs_origin, union(chosen, positions), positions)
  rows <- fitted_rows(rows, found, "the fitted model, or removed as singletons or for weight 0")
  columns <- found$columns()
  covariance <- suppressWarnings(stats::vcov(model, attr = TRUE))
  label <- attr(covariance, "vcov_type") %||% attr(covariance, "type") %||% "custom"
  table <- or_null(as.matrix(suppressWarnings(fixest::coeftable(model))))
  df <- attr(covariance, "df.t") %||% or_null(fixest::degrees_freedom(model, "t")) %||% Inf
  parts <- list(
    effects = if (!is.null(model$fixef_id)) list2DF(lapply(model$fixef_id, as.vector)),
    case_weights = model[["weights"]],
    family = read_family(fixest_family(model)),
    index_names = if (arguments$indexed) index_names(model[["panel.id"]]),
    ready = columns$x,
    instruments = columns$instruments,
    endogenous = model$iv_endo_names_fit,
    written = formula_of_call(stats::formula(model)),
    reported = model_report(
      stats::coef(model),
      table,
      if ("z value" %in% colnames(table)) Inf else df,
      sub("^IID$", "classical", label),
      fixest_names(model)
    )
  )
  if (startsWith(label, "Clustered") && takes_own_clusters(arguments, found$data)) {
    parts$clusters <- fixest_clusters(model, covariance, label, found, rows)
  }
  new_regression(fixest_frame(model, columns, rows), rows, found$data, arguments, parts)
}

# What find_data() needs, and the `columns` of the last rows that were tried.
read_for_fixest <- function(model, data, chosen, positions) {
  table <- as.data.frame(plain_data(data, ".", identity))
  last <- NULL
  # fixest makes the columns of a subset from its rows alone.
  agrees <- function(rows) {
    scopes <- list(seq_len(nrow(table)))
    if (length(chosen) < model$nobs_origin) {
      scopes <- c(list(chosen, rows_named(chosen, data), rows), scopes)
    }
    for (scope in scopes) {
      last <<- if (all(rows %in% scope)) or_null(fixest_columns(model, table, scope, rows))
      if (!is.null(last) && isTRUE(or_null(gives_fixest_residuals(model, last)))) return(TRUE)
    }
  }
  response <- model$fitted.values + (model[["iv_residuals"]] %||% model$residuals)
  list(
    agrees = agrees,
    columns = function() last,
    guesses = c(
      function() positions,
      function() rows_named(positions, data),
      function() rows_valued(response, fixest_matrix(model, table, "lhs"))
    )
  )
}

check_fixest <- function(model) {
  if (model$method == "feNmlm") {
    refuse_estimator("feNmlm()", NULL)
  }
  sloped <- any(model[["slope_flag"]] != 0L)
  averaged <- !identical(names(stats::coef(model)), setdiff(names(model$coefficients), ".theta"))
  twice <- !is.null(model[["iv_first_stage"]][[1L]][["offset"]])
  faults <- c(
    "varying slopes, such as `g[x]`. Write them among the regressors, as `i(g, x)`" = sloped,
    "coefficients that average others, as sunab() gives. Set its `no_agg = TRUE`" = averaged,
    "an offset in its first stage too, so it is not 2SLS. Subtract it from the response" = twice,
    "no formula, since it comes from feols.fit()" = isTRUE(model[["is_fit"]]),
    "only a first stage. Pass the model itself" = isTRUE(model[["iv_stage"]] == 1L)
  )
  if (any(faults)) {
    refuse_model("The fixest model has ", names(which(faults))[1L], ".")
  }
}

# femlm() and fenegbin() keep only a name.
fixest_family <- function(model) {
  family <- model[["family"]]
  if (!is.character(family)) {
    return(family)
  }
  switch(
    family,
    negbin = utils::modifyList(
      stats::poisson(),
      list(family = "Negative Binomial", variance = function(mu) mu + mu^2 / model$theta[[1L]])
    ),
    logit = stats::binomial(),
    get(family, asNamespace("stats"))()
  )
}

# The columns behind the coefficients.
fixest_names <- function(model) {
  names <- names(stats::coef(model))
  ifelse(names %in% model$iv_endo_names_fit, sub("^fit_", "", names), names)
}

fixest_matrix <- function(model, table, type) {
  model[c("data", "obs_selection")] <- list(table, NULL)
  own <- if (type == "lhs") or_null(eval(model$fml_all$linear[[2L]], table, model$call_env))
  own %||% stats::model.matrix(model, type = type, collin.rm = FALSE, na.rm = FALSE)
}

# The numbers of the model in `rows`, made from the rows `scope` of the table.
fixest_columns <- function(model, table, scope, rows) {
  table <- take_rows(table, scope)
  at <- positions_among(rows, scope)
  part <- function(type) take_rows(fixest_matrix(model, table, type), at)
  x <- if (length(stats::coef(model)) > 0L) part("rhs")
  list(
    y = as.double(part("lhs")),
    x = x,
    instruments = if (isTRUE(model$is_iv)) part("iv.inst"),
    table = table,
    at = at
  )
}

# This shows the rows; check_refit() sees to the instruments.
gives_fixest_residuals <- function(model, columns) {
  names <- fixest_names(model)
  beta <- model$coefficients[seq_along(names)]
  fitted <- if (length(names) > 0L) drop(columns$x[, names, drop = FALSE] %*% beta) else 0
  predictor <- fitted + (model[["sumFE"]] %||% 0) + (model[["offset"]] %||% 0)
  mean <- (fixest_family(model)$linkinv %||% identity)(predictor)
  max(abs(columns$y - mean - model$residuals)) <= 1e-8 * max(abs(columns$y), abs(fitted))
}

fixest_functions <- c("i", "sunab", "l", "f", "d", "bin", "ref")

# The model frame of the terms that R can evaluate, for predictions and for tests of the variables.
fixest_frame <- function(model, columns, rows) {
  linear <- model$fml_all$linear
  is_plain <- function(node) length(calls_to(node, fixest_functions)) == 0L
  terms <- c(term_calls(linear[[3L]]), term_calls(model$fml_all$iv[[2L]]))
  right <- joined(c(as.double(attr(terms_of(linear[[3L]]), "intercept")), Filter(is_plain, terms)))
  table <- columns$table
  response <- linear[[2L]]
  if (!is_plain(response)) {
    response <- as.name(deparse1(response))
    table[[as.character(response)]] <- replace(rep(NA_real_, nrow(table)), columns$at, columns$y)
  }
  formula <- formula_of(response, right, env = model$call_env %||% globalenv())
  frame <- take_rows(evaluate_formula(formula, table, "formula"), columns$at)
  attr(frame, "row.names") <- row_labels(rows, rows$positions)
  with_offset(frame, model[["offset"]], model$call$offset)
}

# Clusters that were given as values are kept. Others are read again, and must give the same errors.
fixest_clusters <- function(model, covariance, label, found, rows) {
  request <- model$summary_flags$vcov
  names <- strsplit(sub("^Clustered \\((.*)\\)$", "\\1", label), " & ", fixed = TRUE)[[1L]]
  ways <- if (is.list(request) && !is.null(request$vcov_vars)) {
    lapply(request$vcov_vars, function(x) take_rows(x, span_of(rows, length(x))$at))
  } else if (all(names %in% names(model$fixef_id))) {
    lapply(model$fixef_id[names], function(id) attr(id, "fixef_names")[id] %||% as.vector(id))
  } else {
    terms <- if (inherits(request, "formula")) operands(request[[length(request)]], "+")
    groups <- joined(Filter(function(x) !is_call_to(x, "ssc"), terms %||% lapply(names, as.name)))
    ways <- or_null(group_columns(groups, model$call_env, found$data, NROW(found$data), "cluster"))
    names <- names(ways)
    ways <- lapply(ways, `[`, found$rows)
    in_source <- match(seq_len(rows$size), rows$positions)
    again <- or_null(suppressWarnings(suppressMessages(
      stats::vcov(
        model,
        cluster = list2DF(lapply(ways, `[`, in_source)),
        ssc = attr(covariance, "ssc")
      )
    )))
    if (length(ways) == 0L || !same_values(as.vector(covariance), as.vector(again), 1e-6)) {
      refuse_stale_data("Its clusters no longer give its errors. You can name them in `cluster`.")
    }
    ways
  }
  list2DF(stats::setNames(lapply(ways, key_column), names))
}

# With `lean = TRUE` nothing is kept of the rows, so the model is fitted again.
regression_of_lean <- function(model, arguments) {
  same <- function(refit) {
    same_values(model$coefficients, refit$coefficients, 1e-6) && model$nobs == refit$nobs
  }
  changes <- list(fml = stats::formula(model), lean = FALSE, notes = FALSE, warn = FALSE)
  fitter <- call("::", quote(fixest), as.name(model$method))
  refit <- first_refit(model, fitter, changes, model$call_env, arguments, same)
  if (!same_values(as.vector(fixest::se(model)), as.vector(fixest::se(refit)), 1e-6)) {
    refuse_model("With `lean = TRUE`, the errors of the model cannot be made again. Leave it out.")
  }
  regression <- as_regression(refit, arguments)
  regression$rows$order <- "unknown"
  regression
}

# Whether a typed formula calls a function of fixest that the user has not defined otherwise.
uses_fixest_terms <- function(formula, env) {
  is_fixests <- function(call) {
    own <- if (is.name(call[[1L]])) get0(called_name(call), env, "function") else eval(call[[1L]])
    if (is.null(own)) called_name(call) %in% c("i", "sunab") else is_in_fixest(own)
  }
  is_in_fixest <- function(own) environmentName(environment(own)) == "fixest"
  any(vapply(calls_to(formula, setdiff(fixest_functions, c("bin", "ref"))), is_fixests, NA))
}

# Such terms have their meaning only inside feols(), which therefore makes the columns.
regression_by_fixest <- function(written, parts, arguments) {
  require_package("fixest", "for terms such as i()")
  env <- environment(written)
  table <- as.data.frame(plain_data(arguments$data, ".", plain_column))
  chosen <- chosen_rows(arguments, nrow(table), env)
  offset <- given_offset(arguments, table, nrow(table), env)
  given <- list(
    join_bars(parts, env),
    data = table,
    offset = offset$values,
    weights = row_weights(
      plain_argument(arguments$weights, table, "weights", env),
      table,
      nrow(table)
    ),
    subset = if (length(chosen) < nrow(table)) chosen,
    vcov = "iid",
    fixef.rm = "none",
    notes = FALSE
  )
  model <- tryCatch(
    do.call(fixest::feols, Filter(Negate(is.null), given), envir = env),
    error = function(failure) {
      refuse_model("fixest could not read `formula`: ", conditionMessage(failure))
    }
  )
  model$call$offset <- offset$expression
  arguments[c("weights", "subset", "offset", "typed")] <- list(NULL, NULL, NULL, TRUE)
  regression <- as_regression(model, arguments)
  regression$rows[c("fitted", "why")] <- list(FALSE, "`formula`, or of weight 0")
  regression$reported$vcov_type <- NULL
  regression
}
