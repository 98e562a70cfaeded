# One regression, however it came in. A typed formula and each package's models have a method, in a
# file of their own, that ends in new_regression(). `arguments` come from user_arguments().
as_regression <- function(model, arguments) UseMethod("as_regression")

# `frame` is the model frame of the response and all regressors in the `rows` of source_rows(), and
# `data` the table that further columns are read from. `parts` may hold, for the same rows:
#
#   effects, clusters   a data frame of labels each
#   index, index_names  the unit and the period of a panel, or the names of their columns
#   case_weights        as in lm()
#   instruments         a matrix of the excluded ones, for the terms or columns `endogenous`
#   ready               columns of the model matrix that the frame does not give
#   family              that of a fitted GLM; see read_family()
#
# and also the `written` formula, the `contrasts`, and what a fitted model `reported`;
# see model_report(). The result has these, with `y`, `offset` and `x`, whose "assign" gives the
# term of each column, and `endogenous` as their numbers.
new_regression <- function(frame, rows, data, arguments, parts = list()) {
  honours <- arguments$honours
  if (rows$fitted) {
    parts <- parts_in_force(parts, data, arguments)
  }
  parts$family <- family_in_force(parts$family, rows$fitted, arguments)
  check_honoured(parts, honours)
  regression <- c(parts, list(frame = frame, rows = rows, data = data))
  attr(attr(regression$frame, "terms"), "written") <- parts$written
  weightless <- parts$case_weights == 0
  if (any(weightless)) {
    inform("zero_weights", "Left out ", count_of(sum(weightless), "row"), " of weight 0.")
    regression <- rows_kept(regression, !weightless)
  }
  if (any(regression$case_weights < 0)) {
    refuse_argument("weights", "numbers that are 0 or more", regression$case_weights)
  }
  check_rows(nrow(regression$frame), 0L)
  Map(check_text, regression$frame, names(frame))
  variables <- c(regression$frame, regression$effects, regression$clusters)
  Map(check_labels, variables, names(variables))
  if ("dummies" %in% honours && is.null(parts$ready)) {
    regression$absorbed <- large_factors(regression$frame)
  }
  if (length(regression$absorbed) > 0L) {
    names <- enumerate(backtick(names(regression$absorbed)))
    inform("absorbed", names, " has many levels, and is absorbed.")
  }
  if (!is.null(regression$family)) {
    regression <- without_silent_rows(regression)
  }
  regression <- structure(with_matrices(regression), class = "spatialroots_regression")
  if (!is.null(parts$reported) && is.null(arguments$typed)) {
    check_refit(regression)
  }
  regression
}

rows_kept <- function(regression, kept) {
  if (!all(kept)) {
    regression <- with_values_in(regression, which(kept))
    regression$rows <- rows_chosen(regression$rows, kept)
  }
  regression
}

parts_in_force <- function(parts, data, arguments) {
  for (name in c("weights", "subset", "offset")) {
    if (!is.null(argument_value(arguments[[name]], data, name))) {
      refuse_unused(name, "a fitted model brings its own")
    }
  }
  # Some packages store weights of 1 where there were none.
  unused <- c(
    case_weights = all(parts$case_weights == 1),
    clusters = !takes_own_clusters(arguments, data)
  )
  parts[setdiff(names(parts), names(which(unused)))]
}

# A function that passes on its own `cluster` may have been given none.
takes_own_clusters <- function(arguments, data) {
  given <- suppressWarnings(or_failure(argument_value(arguments$cluster, data, "cluster")))
  "cluster" %in% arguments$honours && is.null(given)
}

check_honoured <- function(parts, honours) {
  if (!is.null(parts$family) && !"family" %in% honours) {
    refuse_model("This method is for linear regression. For a GLM, use fit_robust().")
  }
  if (!is.null(parts$family) && length(parts$endogenous) > 0L) {
    refuse_model("Instruments cannot be honoured with a `family`, only in a linear regression.")
  }
  fields <- c(effects = "effects", instruments = "endogenous", weights = "case_weights")
  honours <- c(honours, if ("panel" %in% honours) "effects")
  lapply(setdiff(names(fields)[lengths(parts[fields]) > 0L], honours), refuse_unhonoured)
  if (length(parts$clusters) > 2L) {
    refuse(
      "unsupported",
      "The model has more than two ways of clustering. Choose one or two in `cluster`."
    )
  }
}

refuse_unhonoured <- function(feature, hint = NULL) {
  refuse(
    "unsupported",
    "This method cannot honour ",
    switch(
      feature,
      effects = "fixed effects after a bar, `|`. Write them as `+ factor(g)`, or use",
      instruments = "instruments. Use",
      weights = "`weights`. Use"
    ),
    " diagnose_roots(), fit_robust() or fit_scpc(), which can.",
    hint,
    if (feature == "effects") " For a logical OR, write `I(a | b)`."
  )
}

# `family` is the model's own, and `terms` says what to do with its special terms.
refuse_estimator <- function(name, family = stats::gaussian(), terms = NULL) {
  refuse_model(
    sprintf("`formula` is a fit by %s, which is neither least squares nor a plain GLM. ", name),
    family_advice(family, terms)
  )
}

with_matrices <- function(regression) {
  frame <- regression$frame
  terms <- attr(frame, "terms")
  absorbs <- length(regression$effects) + length(regression$absorbed) > 0L
  x <- if (absorbs) {
    matrix_beside_effects(frame, regression$contrasts, regression$absorbed)
  } else {
    design_matrix(frame, regression$contrasts)
  }
  own <- with_own_columns(x, regression$ready, regression$reported)
  if (!identical(colnames(own), colnames(x))) {
    attr(terms, "columns") <- colnames(own)
    attr(regression$frame, "terms") <- terms
  }
  if (!is.null(regression$instruments)) {
    by_term <- attr(own, "assign") %in% match_terms(regression$endogenous, labels(terms))
    regression$instrumented <- which(by_term | colnames(own) %in% regression$endogenous)
  }
  offset <- stats::model.offset(frame)
  outcomes <- if (!is.null(regression$family)) regression_outcomes(regression)
  regression[c("terms", "x", "y", "trials", "offset")] <- list(
    terms,
    own,
    outcomes$y %||% numeric_column(frame[[1L]], names(frame)[1L]),
    outcomes$trials,
    if (!is.null(offset)) numeric_column(offset, "offset")
  )
  regression
}

# The columns of a fitted model, under its names. One that it found aliased stays so, as zeros.
with_own_columns <- function(x, ready, reported) {
  if (is.null(ready) && is.null(reported)) {
    return(x)
  }
  columns <- reported$columns %||% c(colnames(x), colnames(ready))
  ours <- match_terms(columns, colnames(x))
  theirs <- match(columns, colnames(ready))
  kept <- which(!is.na(ours) | !is.na(theirs))
  own <- if (identical(ours, seq_len(ncol(x)))) x else x[, ours[kept], drop = FALSE]
  if (!is.null(ready)) {
    own[, !is.na(theirs[kept])] <- ready[, theirs[!is.na(theirs)]]
  }
  if (anyNA(reported$coefficients)) {
    own[, is.na(reported$coefficients[kept])] <- 0
  }
  structure(
    own,
    dimnames = list(NULL, (names(reported$coefficients) %||% columns)[kept]),
    assign = ifelse(is.na(ours), -seq_along(ours), attr(x, "assign")[ours])[kept],
    contrasts = attr(x, "contrasts"),
    xlevels = attr(x, "xlevels")
  )
}

with_values_in <- function(regression, at) {
  fields <- c("frame", "effects", "clusters", "case_weights", "instruments", "ready", "index")
  fields <- intersect(fields, names(regression))
  regression[fields] <- lapply(regression[fields], take_rows, at)
  regression
}

# The regression in its rows `at`, as the methods take it.
regression_in <- function(regression, at) {
  input <- with_values_in(unclass(regression), at)
  if (length(at) < length(input$y)) {
    # A level that no row has any longer must not be the base of the others.
    input$reported <- if (!is.null(input$ready)) input$reported
    input <- with_matrices(input)
  } else if (is.unsorted(at)) {
    input$x[] <- input$x[at, ]
    input[c("y", "trials", "offset")] <- lapply(input[c("y", "trials", "offset")], `[`, at)
  }
  name <- names(input$frame)[1L]
  if (is.null(input$family)) {
    check_varies(input$y, name)
  }
  check_rows(nrow(input$x), ncol(input$x))
  frame <- own_copy(input$frame)
  unbuilt <- attr(input$x, "assign") < 0L
  frame[["(columns)"]] <- if (any(unbuilt)) input$x[, unbuilt, drop = FALSE]
  y <- if (is.double(frame[[1L]]) && is.null(attributes(frame[[1L]]))) frame[[1L]] else input$y
  list(
    frame = frame,
    terms = input$terms,
    y = y,
    offset = own_copy(input$offset),
    response = if (is.null(input$offset) || !is.null(input$family)) y else y - input$offset,
    family = input$family,
    trials = input$trials,
    x = input$x,
    effects = group_numbers(c(input$effects, frame[names(input$absorbed)])),
    clusters = input$clusters,
    case_weights = if (!is.null(input$case_weights)) own_copy(as.double(input$case_weights)),
    endogenous = input$instrumented,
    instruments = input$instruments,
    reported = input$reported,
    lagged = input$lagged,
    shifts = input$shifts,
    name = name,
    description = paste0(
      if (is_one_variable(input$x)) name else paste("residuals of", formula_text(input$terms))
    )
  )
}

# data.table sorts and edits columns in place, which must not reach a result.
own_copy <- function(x) {
  if (is.list(x)) {
    x[] <- lapply(x, own_copy)
  } else if (length(x) > 0L) {
    x[1L] <- x[1L]
  }
  x
}

group_numbers <- function(groups) lapply(groups, cluster_numbers)

check_rows <- function(rows, regressors) {
  if (rows < regressors + 3L) {
    refuse(
      "too_few_rows",
      "There are too few rows: ",
      rows,
      " complete ones",
      if (regressors > 0L) paste(" for", count_of(regressors, "regressor")),
      ", where at least ",
      regressors + 3L,
      " are needed. Add data or use fewer terms."
    )
  }
}

cluster_numbers <- function(cluster) {
  if (is.data.frame(cluster)) {
    cluster <- do.call(paste, lapply(unname(cluster), cluster_numbers))
  }
  match(cluster, unique(cluster))
}
