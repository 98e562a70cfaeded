# What a formula means, before and while it is evaluated.

# Like all.vars(), but `d$x` is one variable.
variables_in <- function(node) {
  if (is.name(node)) {
    return(setdiff(as.character(node), ""))
  }
  if (!is.call(node)) {
    return(character())
  }
  if (called_name(node) %in% c("$", "[[", "[")) {
    return(deparse1(node))
  }
  unique(unlist(lapply(as.list(unclass(node))[-1L], variables_in)))
}

# The function of a call, without its package.
called_name <- function(call) sub("^.*::", "", deparse1(call[[1L]]))

# The calls to any of `functions`, at any depth or only inside calls to those in `through`.
calls_to <- function(node, functions, through = NULL) {
  if (!is.call(node)) {
    return(list())
  }
  name <- called_name(node)
  inner <- if (is.null(through) || name %in% through) {
    lapply(Filter(is.call, as.list(unclass(node))[-1L]), calls_to, functions, through)
  }
  c(if (name %in% functions) list(node), unlist(inner, recursive = FALSE))
}

formula_operators <- c("~", "+", "-", "*", "/", ":", "^", "(", "%in%")

check_no_bars <- function(formula, name = "formula") {
  if (length(calls_to(formula, c("|", "||"), formula_operators)) > 0L) {
    refuse(
      "bad_formula",
      "`",
      name,
      "` has a bar, `|`, which would be read as a logical OR, not as fixed effects or ",
      "instruments. Write fixed effects as `+ factor(g)`, and a logical OR as `I(a | b)`."
    )
  }
}

# stats::lag() leaves the values of a vector where they are, and the lags of other packages run down
# the rows, from one unit of a panel into the next. This returns those, for with_places() to judge.
check_lags <- function(formula, data, columns = plain_data(data, all.vars(formula), ready_column)) {
  value_of <- function(node) {
    or_null(as.vector(unclass(suppressWarnings(eval(node, columns, environment(formula))))))
  }
  moves_values <- function(call) {
    shifted <- value_of(call)
    if (length(call) > 1L && !is.null(shifted) && identical(shifted, value_of(call[[2L]]))) {
      refuse_term(call, "leaves the values where they are. Make the lag a column of `data`.")
    }
    if (inherits(data, "pdata.frame")) {
      refuse_shift(call)
    }
    !is.null(shifted)
  }
  Filter(moves_values, calls_to(formula, shift_functions))
}

refuse_shift <- function(call) {
  refuse_term(call, "does not see the units of the panel. Make the lag a column of `data`.")
}

shift_functions <- c("lag", "lead", "diff", "shift", "flag", "fdiff", "Lag")

# Applies `rewrite` to the calls to `name` that are terms of a formula, and not inside one.
rewrite_terms <- function(node, name, rewrite) {
  if (is.call(node) && called_name(node) == name) {
    return(rewrite(node))
  }
  for (at in if (is.call(node) && called_name(node) %in% formula_operators) seq_along(node)[-1L]) {
    if (is.call(node[[at]])) node[[at]] <- rewrite_terms(node[[at]], name, rewrite)
  }
  node
}

# The model frame, with missing values still in it. Terms see their columns with units and labels,
# as in lm(), so that metres and kilometres add up; the results are then stripped.
evaluate_formula <- function(formula, data, name, exclude = NULL, xlev = NULL) {
  check_no_bars(formula, name)
  if (!inherits(formula, "terms")) {
    # terms() knows an offset only by the bare name, and would fit a slope to `stats::offset(z)`.
    formula <- rewrite_terms(formula, "offset", function(node) call("offset", node[[2L]]))
  }
  variables <- all.vars(formula)
  columns <- plain_data(data, variables, ready_column)
  if (is.list(columns)) {
    columns[setdiff(exclude, variables)] <- NULL
  }
  shifts <- check_lags(formula, data, columns)
  evaluate <- function(columns) {
    stats::model.frame(formula, columns, na.action = stats::na.pass, xlev = xlev)
  }
  frame <- or_null(evaluate(columns)) %||%
    tryCatch(
      evaluate(strip_obstacles(formula, columns)),
      error = function(failure) refuse_formula(failure, formula, data, name)
    )
  units <- Filter(Negate(is.null), lapply(frame, attr, "units"))
  attr(attr(frame, "terms"), "units") <- if (length(units) > 0L) units
  wrapped <- vapply(frame, function(x) !is.null(attributes(x)), NA)
  frame[wrapped] <- lapply(frame[wrapped], plain_column)
  structure(frame, named_rows = !is.null(own_row_names(columns)), shifts = shifts)
}

# Classes forbid harmless things, such as log(area + 1). The columns of such a term are taken as
# bare numbers, unless that would mix two units.
strip_obstacles <- function(formula, columns) {
  for (term in as.list(attr(stats::terms(formula, data = columns), "variables"))[-1L]) {
    used <- intersect(all.vars(term), names(columns))
    value <- or_null(suppressWarnings(eval(term, columns, environment(formula))))
    units <- Filter(Negate(is.null), lapply(as.list(columns)[used], attr, "units"))
    if (is.null(value) && length(unique(units)) < 2L) {
      columns[used] <- lapply(columns[used], plain_column)
    }
  }
  columns
}

refuse_formula <- function(failure, formula, data, name) {
  columns <- plain_data(data, all.vars(formula))
  unknown <- Filter(
    function(variable) {
      value <- get0(variable, environment(formula) %||% globalenv())
      is.null(value) || is.function(value)
    },
    setdiff(all.vars(formula), c(".", names(columns)))
  )
  hint <- absent_column_hint(unknown, data)
  if (is.null(hint) && is.list(columns)) {
    Map(check_text, columns, names(columns))
  }
  refuse(
    "bad_formula",
    "`",
    name,
    "` could not be evaluated: ",
    conditionMessage(failure),
    ".",
    hint
  )
}

# The positions of `wanted` among the labels of terms or coefficients. Spaces, backticks and the
# order of the factors in an interaction do not count.
match_terms <- function(wanted, labels) {
  spelling <- function(text) {
    parts <- strsplit(gsub("[`[:space:]]", "", chartr("'", "\"", text)), ":", fixed = TRUE)
    vapply(parts, function(part) paste(sort(part, method = "radix"), collapse = ":"), "")
  }
  known <- spelling(labels)
  known[known %in% known[duplicated(known)]] <- NA
  exact <- match(wanted, labels)
  loose <- match(spelling(wanted), known)
  # fixest calls an instrumented regressor fit_x.
  bare <- match(sub("^fit_", "", wanted), sub("^fit_", "", labels))
  as.integer(ifelse(is.na(exact), ifelse(is.na(loose), bare, loose), exact))
}

whole_formula <- function(terms) attr(terms, "written") %||% stats::formula(terms)

formula_text <- function(terms) deparse1(whole_formula(terms))
