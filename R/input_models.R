# Models fitted by other packages, in place of formula and data. The specification is rebuilt from
# the model's call, and must reproduce its coefficients on the data as they are now.

rebuilt_classes <- c("ivreg", "lm_robust", "iv_robust", "plm", "fixest", "fixest_multi")
spatialreg_classes <- c("Sarlm", "Stsls", "Gmsar", "Spautolm")

is_rebuilt_model <- function(fit) inherits(fit, c(rebuilt_classes, spatialreg_classes))

refuse_generalised <- function() {
  refuse(
    c("unsupported", "bad_formula"),
    "`formula` is a generalised or robust fit, such as a GLM, but the methods are for linear ",
    "regression. Pass the formula and data of a linear model."
  )
}

# The value of a part of the model's call. Not every package keeps the place where it was called.
called_value <- function(expression, envs, accept) {
  for (env in envs) {
    value <- or_null(eval(expression, env))
    if (accept(value)) {
      return(value)
    }
  }
  refuse(
    "stale_data",
    "`",
    substr(deparse1(expression), 1L, 60L),
    "` of the fitted model cannot be found. Pass the formula and the data."
  )
}

# The `formula` in fixest's spelling, the `data`, and the `design` with the model's own arguments.
rebuild_model <- function(fit, data, design) {
  if (inherits(fit, "fixest_multi")) {
    refuse("bad_formula", "`formula` holds several models. Pick one, as in `models[[1]]`.")
  }
  if (inherits(fit, "fixest") && !identical(fit$method, "feols")) {
    refuse_generalised()
  }
  call <- fit$call
  callers <- Filter(function(frame) !identical(topenv(frame), topenv()), rev(sys.frames()))
  envs <- c(fit[["call_env"]], callers, globalenv())
  is_formula <- function(value) inherits(value, "formula")
  formula <- fit[["fml_all"]]$linear %||% Find(is_formula, fit[c("formula", "terms")])
  formula <- formula %||% called_value(call$formula, envs, is_formula)
  if (inherits(fit, c("lm_robust", "iv_robust"))) {
    formula <- called_value(call$formula, c(environment(formula), envs), is_formula)
  }
  envs <- c(fit[["call_env"]], environment(formula), envs)
  is_data <- function(value) is.list(value) || isS4(value)
  data <- data %||% (if (!is.null(call$data)) called_value(call$data, envs, is_data))
  parts <- parts_of_model(fit, formula, envs)
  if (inherits(fit, "plm")) {
    parts$effects <- plm_effects(fit)
    data <- with_index_columns(data, all.vars(parts$effects))
  }
  for (name in intersect(names(design$arguments), c("weights", "subset"))) {
    refuse_unused(name, "a fitted model brings its own")
  }
  own <- list(weights = call$weights, subset = call$subset, cluster = model_clusters(fit, data))
  own <- lapply(Filter(Negate(is.null), own), function(node) {
    list(expression = node, env = envs[[1L]])
  })
  if (!"cluster" %in% design$supports) {
    own$cluster <- NULL
  }
  design$arguments <- c(design$arguments, own[setdiff(names(own), names(design$arguments))])
  rebuilt <- list(formula = join_bars(parts, envs[[1L]]), data = data, design = design)
  c(rebuilt, list(moved = check_rebuilt(fit, rebuilt)))
}

parts_of_model <- function(fit, formula, envs) {
  formula <- unclass(formula)
  pieces <- operands(formula[[3L]], "|")
  parts <- switch(
    min(length(pieces), 3L),
    list(response = formula[[2L]], exogenous = pieces[[1L]]),
    parts_of_two_sided(formula[[2L]], pieces[[1L]], pieces[[2L]]),
    stats::setNames(
      c(formula[[2L]], pieces[1:3]),
      c("response", "exogenous", "endogenous", "instruments")
    )
  )
  right_side <- function(node) if (is_call_to(node, "~")) node[[length(node)]] else node
  effects <- fit[["fml_all"]]$fixef %||% fit$call$fixed_effects
  if (!is.null(effects)) {
    named <- is.name(effects) && inherits(get0(as.character(effects), envs[[1L]]), "formula")
    parts$effects <- right_side(if (named) eval(effects, envs[[1L]]) else effects)
  }
  if (!is.null(fit[["fml_all"]]$iv)) {
    parts[c("endogenous", "instruments")] <- as.list(fit$fml_all$iv)[2:3]
  }
  if (!is.null(fit$call$offset)) {
    parts$exogenous <- call("+", parts$exogenous, call("offset", right_side(fit$call$offset)))
  }
  parts
}

# estimatr's `clusters`, or those that fixest prints.
model_clusters <- function(fit, data) {
  printed <- if (inherits(fit, "fixest")) printed_clusters(fit)
  if (!is.null(printed) && all(all.vars(printed) %in% names(data))) {
    return(printed)
  }
  vcov <- fit$call[["vcov"]]
  by_formula <- is_call_to(vcov, "~") &&
    (length(vcov) == 2L || identical(vcov[[2L]], quote(cluster))) &&
    length(calls_to(vcov, "conley")) == 0L
  fit$call[["clusters"]] %||%
    fit$call[["cluster"]] %||%
    if (by_formula) call("~", vcov[[length(vcov)]])
}

# The call does not show them all: they may come from summary(), or be the default of the version.
printed_clusters <- function(fit) {
  covariance <- or_null(suppressWarnings(stats::vcov(fit, attr = TRUE)))
  label <- attr(covariance, "vcov_type") %||% attr(covariance, "type") %||% ""
  ways <- sub("^Clustered \\((.*)\\)$", "\\1", label)
  if (ways != label) {
    or_null(str2lang(paste("~", gsub(" & ", " + ", ways))))
  }
}

plm_effects <- function(fit) {
  if (!fit$args$model %in% c("within", "pooling")) {
    refuse(
      c("unsupported", "bad_formula"),
      "Of plm's models, only \"within\" and \"pooling\" are least squares with absorbed effects. ",
      "This one is \"",
      fit$args$model,
      "\"."
    )
  }
  index <- backtick(names(attr(fit$model, "index")))
  ways <- switch(fit$args$effect, individual = 1L, time = 2L, twoways = 1:2)
  if (fit$args$model == "within") sum_of_terms(index[ways])
}

# A pdata.frame may keep its index out of its columns.
with_index_columns <- function(data, names) {
  absent <- intersect(setdiff(names, names(data)), names(attr(data, "index")))
  for (name in absent) {
    data[[name]] <- attr(data, "index")[[name]]
  }
  data
}

# Refuses a model that the data no longer give. Returns whether their rows have moved.
check_rebuilt <- function(fit, rebuilt) {
  design <- list(arguments = rebuilt$design$arguments, supports = whole_design)
  design$arguments$cluster <- NULL
  input <- suppressWarnings(suppressMessages(
    prepare_input(rebuilt$formula, rebuilt$data, needs = NULL, design = design)
  ))
  old <- as.double(fit[["fitted.values"]] + fit[["residuals"]])
  if (inherits(fit, spatialreg_classes)) {
    check_spatialreg_data(fit, input, old)
    return(FALSE)
  }
  ours <- usual_regression(input, NULL, warn = FALSE)
  theirs <- stats::na.omit(stats::coef(fit))
  if (inherits(fit, "fixest") && length(input$endogenous) > 0L) {
    names(theirs) <- sub("^fit_", "", names(theirs))
  }
  at <- match_terms(names(theirs), names(ours$coefficients))
  # A package may name the columns of its own terms, such as fixest's i(), in its own way.
  at[is.na(at)] <- vapply(
    theirs[is.na(at)],
    function(b) which.min(abs(ours$coefficients - b))[1L],
    0L
  )
  gaps <- abs(ours$coefficients[at] - theirs) / (ours$errors[at] + 0.01 * abs(theirs))
  if (!isTRUE(all(gaps < 1e-4)) || length(theirs) != sum(!is.na(ours$coefficients))) {
    refuse_irreproducible("coefficients")
  }
  # plm sorts its rows itself.
  !inherits(fit, "plm") &&
    length(old) == length(input$y) &&
    column_agreement(old, input$y) == "moved"
}

# Only the formula is taken from such a fit, so only its data can be checked.
check_spatialreg_data <- function(fit, input, old) {
  known <- intersect(colnames(fit[["X"]]), colnames(input$x))
  old <- if (length(old) > 0L) old else as.double(fit[["y"]])
  same <- c(
    length(old) == 0L || same_values(old, input$y),
    length(known) == 0L || same_values(fit$X[, known], input$x[, known])
  )
  if (!all(same)) {
    refuse_irreproducible("response and regressors")
  }
}

refuse_irreproducible <- function(what) {
  refuse(
    "stale_data",
    "The specification of the fitted model does not give its ",
    what,
    " on the data as they are now. Either the data have changed, or the model uses a feature ",
    "that only its own package has. Pass the formula and the data."
  )
}
