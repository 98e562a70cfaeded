# What a regression may have beside its formula's first part: absorbed effects, instruments,
# weights, a subset and clusters.

whole_design <- c("effects", "instruments", "weights", "cluster", "places")
# A factor with more levels is absorbed, where its coefficients are not wanted.
most_dummies <- 100L

# The caller's `weights`, `subset` and `cluster`, not yet evaluated. `supports` names what its
# method can honour, and `absorbs` whether it may absorb a large factor.
design_arguments <- function(supports = whole_design, absorbs = TRUE) {
  frame <- parent.frame()
  caller <- parent.frame(2L)
  names <- intersect(c("weights", "subset", "cluster"), names(formals(sys.function(sys.parent()))))
  deferred <- lapply(stats::setNames(nm = names), function(name) {
    list(
      expression = eval(call("substitute", as.name(name)), frame),
      env = caller,
      force = function() get(name, frame)
    )
  })
  given <- Filter(function(argument) !is.null(argument$expression), deferred)
  list(arguments = given, supports = supports, absorbs = absorbs)
}

# As in lm(), a bare name is a column if there is one. `cluster` looks at the caller's variables
# first.
argument_value <- function(argument, data, name) {
  if (is.null(argument)) {
    return(NULL)
  }
  expression <- argument$expression
  quoted <- is.language(expression) && !is_call_to(expression, "~")
  columns <- if (quoted) plain_data(data, variables_in(expression), ready_column)
  in_data <- function() eval(expression, columns, argument$env)
  outside <- argument$force %||% function() eval(expression, argument$env)
  known <- function(variable) !is.function(get0(variable, argument$env, ifnotfound = identity))
  own <- name == "cluster" &&
    !is.null(argument$force) &&
    all(vapply(all.vars(expression), known, NA))
  tryCatch(
    if (length(columns) > 0L && !is.environment(columns) && !own) in_data() else outside(),
    error = function(failure) {
      refuse(
        "bad_argument",
        "`",
        name,
        "` could not be evaluated: ",
        conditionMessage(failure),
        ".",
        absent_column_hint(Filter(Negate(known), all.vars(expression)), data)
      )
    }
  )
}

# A one-sided formula stands for the value of its right side, and a string for a column.
plain_argument <- function(argument, data, name) {
  value <- argument_value(argument, data, name)
  if (inherits(value, "formula") && length(value) == 2L) {
    value <- argument_value(list(expression = value[[2L]], env = environment(value)), data, name)
  }
  value
}

refuse_unsupported <- function(feature) {
  refuse(
    c("unsupported", "bad_formula"),
    "This method cannot honour ",
    switch(
      feature,
      effects = "fixed effects after a bar, `|`. Write them as `+ factor(g)`, or use",
      instruments = "instruments. Use",
      paste0("`", feature, "`. Use")
    ),
    " diagnose_roots(), fit_robust() or fit_scpc(), which can.",
    if (feature == "effects") " For a logical OR, write `I(a | b)`."
  )
}

# The values for each row that the design adds, to be aligned with the rest of the input.
design_columns <- function(design, parts, frame, data) {
  rows <- nrow(frame)
  env <- environment(attr(frame, "terms"))
  weights <- plain_argument(design$arguments$weights, data, "weights")
  if (!is.null(weights) && "(weights)" %in% names(frame)) {
    refuse_unused("weights", "the fitted model brings its own")
  }
  weights <- weights %||% frame[["(weights)"]]
  cluster <- argument_value(design$arguments$cluster, data, "cluster")
  columns <- list(
    effects = if (!is.null(parts$effects)) group_columns(parts$effects, env, data, rows, "formula"),
    instruments = if (!is.null(parts$instruments)) {
      evaluate_formula(formula_of(parts$instruments, env = env), data, "formula")
    },
    weights = if (!is.null(weights)) case_weights(weights, data, rows),
    cluster = if (!is.null(cluster)) cluster_columns(cluster, data, rows)
  )
  if (!is.null(columns$effects)) {
    check_effects(columns$effects, parts)
  }
  grouped <- intersect(c("effects", "cluster"), names(Filter(length, columns)))
  # Labels made of digits are still labels.
  as_labels <- function(x) if (is.character(x)) factor(x, unique(x)) else x
  columns[grouped] <- lapply(columns[grouped], function(all) list2DF(lapply(all, as_labels)))
  Filter(Negate(is.null), columns)
}

check_supported <- function(design, parts, frame) {
  used <- c(
    effects = !is.null(parts$effects),
    instruments = !is.null(parts$instruments),
    weights = !is.null(design$arguments$weights) || "(weights)" %in% names(frame)
  )
  lapply(setdiff(names(which(used)), design$supports), refuse_unsupported)
}

case_weights <- function(weights, data, rows) {
  if (looks_like_weights(weights) && NCOL(weights) != 1L || is.list(weights)) {
    refuse("bad_argument", "`weights` are those of the rows, as in lm(). The map goes in `listw`.")
  }
  weights <- row_values(weights, data, rows, "weights")
  check_text(weights, "weights")
  if (!is.numeric(weights) || any(weights < 0, na.rm = TRUE)) {
    refuse_argument("weights", "numbers that are 0 or more", weights)
  }
  as.double(weights)
}

# A column for each way of clustering. As in sandwich and fixest, two variables are two ways.
cluster_columns <- function(cluster, data, rows) {
  if (inherits(cluster, "formula") && length(cluster) == 2L) {
    ways <- group_columns(cluster[[2L]], environment(cluster), data, rows, "cluster")
  } else {
    ways <- lapply(cluster_ways(cluster, rows), row_keys, data, rows, "cluster")
  }
  if (!length(ways) %in% 1:2) {
    refuse("bad_argument", "`cluster` has ", length(ways), " variables; it takes one or two.")
  }
  stats::setNames(ways, names(ways) %||% paste("cluster", seq_along(ways)))
}

# A list with the name or the values of each way of clustering.
cluster_ways <- function(cluster, rows) {
  named <- is.character(cluster) && length(cluster) %in% 1:4 && length(cluster) != rows
  if (named) {
    as.list(stats::setNames(nm = cluster))
  } else if (is.matrix(cluster)) {
    as.list(as.data.frame(cluster))
  } else if (is.list(cluster) && !inherits(cluster, "POSIXlt") && length(cluster) != rows) {
    as.list(cluster)
  } else {
    list(cluster = cluster)
  }
}

# The rows that `subset` picks and that have a weight above 0, or NULL for all.
chosen_rows <- function(design, data, rows, weights) {
  subset <- plain_argument(design$arguments$subset, data, "subset")
  chosen <- if (is.null(subset)) rep(TRUE, rows) else subset_flags(subset, data, rows)
  weightless <- which(chosen & weights == 0)
  if (length(weightless) > 0L) {
    inform("zero_weights", "Left out ", count_of(length(weightless), "row"), " of weight 0.")
    chosen[weightless] <- FALSE
  }
  if (!all(chosen)) which(chosen)
}

subset_flags <- function(subset, data, rows) {
  if (is.numeric(subset)) {
    whole <- are_numbers(subset, -rows, rows) && all(subset == round(subset))
    if (!whole || anyDuplicated(subset) || !(all(subset > 0) || all(subset < 0))) {
      refuse_argument("subset", "a condition, or row numbers that are not repeated", subset)
    }
    return(seq_len(rows) %in% seq_len(rows)[subset])
  }
  subset <- row_values(subset, data, rows, "subset")
  if (!is.logical(subset)) {
    refuse_argument("subset", "a condition, or row numbers", subset)
  }
  if (anyNA(subset)) {
    inform(
      "dropped_rows",
      "Left out ",
      count_of(sum(is.na(subset)), "row"),
      " whose `subset` is NA."
    )
  }
  subset %in% TRUE
}

# The terms that are one factor of many levels, and in no interaction.
large_factors <- function(frame) {
  uses <- attr(attr(frame, "terms"), "factors") > 0L
  alone <- function(term) {
    variable <- which(uses[, term])
    values <- frame[[variable[1L]]]
    length(variable) == 1L &&
      sum(uses[variable, ]) == 1L &&
      (is.factor(values) || is.character(values)) &&
      length(unique(values)) > most_dummies
  }
  terms <- Filter(alone, seq_len(NCOL(uses) * (length(uses) > 0L)))
  stats::setNames(terms, names(frame)[vapply(terms, function(term) which(uses[, term]), 0L)])
}

# The model matrix without the intercept and the `absorbed` terms, which the effects stand for.
matrix_beside_effects <- function(frame, contrasts, absorbed) {
  terms <- attr(frame, "terms")
  kept <- setdiff(seq_along(labels(terms)), absorbed)
  reduced <- stats::reformulate(c("1", labels(terms)[kept]), env = environment(terms))
  frame <- frame[setdiff(names(frame), names(absorbed))]
  attr(frame, "terms") <- stats::terms(reduced, keep.order = TRUE)
  x <- design_matrix(frame, contrasts[intersect(names(contrasts), names(frame))])
  structure(
    x[, -1L, drop = FALSE],
    assign = kept[attr(x, "assign")[-1L]],
    contrasts = attr(x, "contrasts"),
    xlevels = attr(x, "xlevels")
  )
}

# The model matrix, and the design of the aligned rows as the core takes it.
design_parts <- function(input, parts, contrasts, absorbs) {
  frame <- input$frame
  absorbed <- if (isTRUE(absorbs)) large_factors(frame)
  if (length(absorbed) > 0L) {
    inform("absorbed", enumerate(backtick(names(absorbed))), " has many levels, and is absorbed.")
  }
  effects <- lapply(c(input$extra$effects, frame[names(absorbed)]), cluster_numbers)
  x <- if (length(effects) > 0L) {
    matrix_beside_effects(frame, contrasts, absorbed)
  } else {
    design_matrix(frame, contrasts)
  }
  clusters <- lapply(input$extra$cluster, cluster_numbers)
  for (count in vapply(clusters, max, 0L)) {
    if (count < 3L) {
      refuse("too_few_rows", "`cluster` has ", count_of(count, "cluster"), "; 3 are needed.")
    }
  }
  c(
    list(x = x, effects = effects, clusters = clusters, case_weights = input$extra$weights),
    if (!is.null(parts$instruments)) instrument_parts(input, parts, x)
  )
}

instrument_parts <- function(input, parts, x) {
  endogenous <- term_labels(parts$endogenous)
  twice <- !is.na(match_terms(
    endogenous,
    term_labels(call("+", parts$exogenous, parts$instruments))
  ))
  if (any(twice) || length(endogenous) == 0L) {
    refuse(
      "bad_formula",
      "An instrumented regressor goes only just before the second `~`",
      if (any(twice)) paste0(", but `", endogenous[twice][1L], "` is elsewhere too"),
      "."
    )
  }
  instruments <- design_matrix(input$extra$instruments)
  list(
    endogenous = which(
      attr(x, "assign") %in% match_terms(endogenous, labels(attr(input$frame, "terms")))
    ),
    instruments = instruments[, attr(instruments, "assign") > 0L, drop = FALSE]
  )
}
