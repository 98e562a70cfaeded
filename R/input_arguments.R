# What the user gave to an exported function, and how its arguments are looked up in the data.

# These are evaluated among the columns of the data.
deferred_arguments <- c("weights", "subset", "cluster", "offset")

# The shared arguments of the function that runs in `frame`, NULL where they were left out. Those
# that may name columns are not yet evaluated.
user_arguments <- function(frame) {
  takes <- names(formals(in_frame(sys.function, frame)))
  shared <- c(
    "formula",
    "data",
    "listw",
    "coords",
    "longlat",
    "id",
    "na.action",
    "zero.policy",
    "family",
    "index",
    "effects"
  )
  is_given <- function(name) !eval(call("missing", as.name(name)), frame)
  given <- Filter(is_given, intersect(c(shared, deferred_arguments), takes))
  if (!"formula" %in% given) {
    refuse("bad_formula", "`formula` is missing.")
  }
  arguments <- lapply(stats::setNames(nm = c(shared, deferred_arguments)), function(name) NULL)
  for (name in given) {
    value <- if (name %in% shared) get(name, frame) else deferred_argument(name, frame)
    arguments[name] <- list(value)
  }
  arguments$indexed <- "index" %in% takes
  arguments$ways <- eval(formals(in_frame(sys.function, frame))[["effects"]])
  arguments$label <- argument_label(substitute(formula, frame))
  # The formula of a model may have been made elsewhere than the model.
  arguments$caller <- in_frame(parent.frame, frame)
  arguments[c("data", "coords")] <- lapply(arguments[c("data", "coords")], as_table)
  if (inherits(arguments$data, "formula") && !is.atomic(arguments$formula)) {
    refuse(
      "bad_formula",
      "The formula comes first, and the data second. In a pipe, write `data = _` (`data = .` with ",
      "magrittr), as in `d |> diagnose_roots(y ~ x, data = _)`."
    )
  }
  arguments
}

in_frame <- function(question, frame) do.call(question, list(), envir = frame)

# The label of a vector passed in place of a formula. Deparsing its values could take minutes.
argument_label <- function(expression) if (is.language(expression)) deparse1(expression) else "x"

deferred_argument <- function(name, frame) {
  expression <- eval(call("substitute", as.name(name)), frame)
  if (!is.null(expression)) {
    list(
      expression = expression,
      env = if (is.language(expression)) written_in(expression, frame),
      force = function() get(name, frame)
    )
  }
}

# Where an argument was written: in the caller, unless that only passed on its `...`.
written_in <- function(expression, frame) {
  caller <- in_frame(parent.frame, frame)
  has <- function(node) any(vapply(as.list(in_frame(sys.call, frame)), identical, NA, node))
  if (has(expression) || !has(quote(...))) {
    return(caller)
  }
  while (!exists("...", caller, inherits = FALSE) && !identical(caller, emptyenv())) {
    caller <- parent.env(caller)
  }
  written_in(expression, caller)
}

reads_columns <- function(expression, data) any(variables_in(expression) %in% names(data))

# As in lm(), a name is a column if there is one. Other names are those of the place where the
# argument was written, or else of `env`, that of the formula.
argument_value <- function(argument, data, name, env = NULL) {
  expression <- argument$expression
  quoted <- is.language(expression) && !is_call_to(expression, "~")
  columns <- if (quoted) plain_data(data, all.vars(expression), ready_column)
  in_data <- quoted && reads_columns(expression, data)
  attempts <- c(
    if (!in_data) argument$force,
    lapply(c(argument$env, env), function(env) function() eval(expression, columns, env))
  )
  failures <- NULL
  for (attempt in attempts) {
    value <- or_failure(attempt())
    if (!inherits(value, "error") && !is.function(value)) {
      if (in_data) {
        warn_of_hidden_argument(argument, data, name)
      }
      return(value)
    }
    failures <- c(failures, if (is.function(value)) "it is a function" else conditionMessage(value))
  }
  hint <- absent_column_hint(setdiff(all.vars(expression), names(data)), data)
  if (!is.null(argument)) {
    refuse("bad_argument", "`", name, "` could not be evaluated: ", failures[1L], ".", hint)
  }
}

# A function that passes on its own `cluster = ~state` does not mean a column called `cluster`.
warn_of_hidden_argument <- function(argument, data, name) {
  symbol <- if (is.name(argument$expression)) as.character(argument$expression)
  other <- if (!is.null(symbol) && !is.null(argument$force)) or_null(get(symbol, argument$env))
  names_others <- is.character(other) && all(other %in% setdiff(names(data), symbol))
  if (names_others || (inherits(other, "formula") && !identical(all.vars(other), symbol))) {
    caution(
      "hidden_argument",
      sprintf("`%s = %s` is the column of that name, as in lm(), and not ", name, symbol),
      sprintf("your variable `%s`, which is %s. Rename one of them.", symbol, deparse1(other))
    )
  }
}

# A one-sided formula stands for the value of its right side.
plain_argument <- function(argument, data, name, env) {
  value <- argument_value(argument, data, name, env)
  if (inherits(value, "formula") && length(value) == 2L) {
    value <- argument_value(list(expression = value[[2L]], env = environment(value)), data, name)
  }
  value
}

# The name, if `value` is the name of a column or a formula of one, and not the values themselves.
column_name <- function(value) {
  if (inherits(value, "formula") && length(value) == 2L && is.name(value[[2L]])) {
    value <- as.character(value[[2L]])
  }
  if (is.character(value) && length(value) == 1L) value
}

# A value per row given as a column name, a one-sided formula, or the values themselves.
row_values <- function(value, data, rows, name) {
  plain_column(raw_row_values(value, data, rows, name))
}

# The same for ids and groups, which are labels even when they are made of digits.
row_keys <- function(value, data, rows, name) {
  named <- column_name(value)
  value <- raw_row_values(if (isTRUE(named %in% names(data))) named else value, data, rows, name)
  if (is.data.frame(value) && ncol(value) == 1L) {
    value <- value[[1L]]
  }
  if (name == "id" && NCOL(value) != 1L) {
    refuse_argument(name, "one column", value)
  }
  keys <- key_column(value)
  check_not_empty(keys, named %||% name)
  keys
}

raw_row_values <- function(value, data, rows, name) {
  if (inherits(value, "formula")) {
    if (length(value) != 2L) {
      refuse_argument(name, "a one-sided formula such as `~ z`", value)
    }
    value <- evaluate_formula(value, data, name)
  } else if (is.character(value) && length(value) == 1L && rows != 1L) {
    column <- plain_data(data, value, identity)[[value]]
    if (is.null(column)) {
      refuse(
        "bad_argument",
        "`",
        name,
        "` is \"",
        value,
        "\", which is not a column of `data`.",
        absent_column_hint(value, data)
      )
    }
    value <- column
  } else if (!is.atomic(value)) {
    refuse_argument(name, "the name of a column, or a vector", value)
  }
  if (NROW(value) != rows) {
    refuse(
      "size_mismatch",
      "`",
      name,
      "` has ",
      count_of(NROW(value), "value"),
      " but the data have ",
      count_of(rows, "row"),
      ". Give one value per row."
    )
  }
  value
}

# A column for each way of clustering. As in sandwich and fixest, two variables are two ways.
cluster_columns <- function(cluster, data, rows, name = "cluster") {
  if (inherits(cluster, "formula") && length(cluster) == 2L) {
    ways <- group_columns(cluster[[2L]], environment(cluster), data, rows, "cluster")
  } else {
    ways <- lapply(cluster_ways(cluster, rows), row_keys, data, rows, "cluster")
  }
  if (!length(ways) %in% 1:2) {
    refuse("bad_argument", "`cluster` has ", length(ways), " variables; it takes one or two.")
  }
  list2DF(stats::setNames(as.list(ways), names(ways) %||% paste("cluster", seq_along(ways))))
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

or_failure <- function(code) {
  tryCatch(code, error = function(failure) if (is_time_limit(failure)) stop(failure) else failure)
}
