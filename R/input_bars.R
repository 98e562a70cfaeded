# fixest's formulas: y ~ x | effects | endogenous ~ instruments.

is_call_to <- function(node, name) is.call(node) && identical(node[[1L]], as.name(name))

operands <- function(node, operator) {
  if (is_call_to(node, operator) && length(node) == 3L) {
    c(operands(node[[2L]], operator), list(node[[3L]]))
  } else {
    list(node)
  }
}

formula_of <- function(..., env) {
  structure(as.call(list(quote(`~`), ...)), class = "formula", .Environment = env)
}

# Without the class of terms or of the Formula package, whose methods hide the parts.
formula_of_call <- function(formula) {
  do.call(formula_of, c(as.list(unclass(formula))[-1L], env = environment(formula)), quote = TRUE)
}

# The expressions `response`, `exogenous`, `effects`, `endogenous` and `instruments`, as far as the
# formula has them.
split_bars <- function(formula) {
  instrumented <- length(formula) == 3L && is_call_to(formula[[2L]], "~")
  first <- if (instrumented) formula[[2L]] else formula
  if (length(first) != 3L) {
    return(list())
  }
  pieces <- operands(first[[3L]], "|")
  tildes <- lapply(c(pieces, formula[[3L]]), calls_to, "~", c(formula_operators, "|"))
  if (!(length(pieces) - instrumented) %in% 1:2 || any(lengths(tildes) > 0L)) {
    refuse(
      "bad_formula",
      "The parts of `formula` must be spelled as in fixest: `y ~ x | effects`, `y ~ x | ",
      "endogenous ~ instruments` or `y ~ x | effects | endogenous ~ instruments`. Clusters go in ",
      "`cluster`."
    )
  }
  effects <- if (length(pieces) - instrumented == 2L && !is.numeric(pieces[[2L]])) pieces[[2L]]
  list(
    response = first[[2L]],
    exogenous = pieces[[1L]],
    effects = effects,
    endogenous = if (instrumented) pieces[[length(pieces)]],
    instruments = if (instrumented) formula[[3L]],
    barred = length(pieces) > 1L
  )
}

join_bars <- function(parts, env) {
  pieces <- Filter(Negate(is.null), parts[c("exogenous", "effects", "endogenous")])
  right <- Reduce(function(left, piece) call("|", left, piece), pieces)
  if (is.null(parts$instruments)) {
    formula_of(parts$response, right, env = env)
  } else {
    formula_of(call("~", parts$response, right), parts$instruments, env = env)
  }
}

# The response on all regressors, as lm() would read it.
main_formula <- function(parts, env) {
  right <- parts$exogenous
  for (term in if (!is.null(parts$endogenous)) operands(parts$endogenous, "+")) {
    right <- call("+", right, term)
  }
  formula_of(parts$response, right, env = env)
}

# Like update.formula(), which would bury the bars in brackets. The change is to the first part.
update_bars <- function(formula, change) {
  parts <- split_bars(formula)
  if (!isTRUE(parts$barred)) {
    return(stats::update.formula(formula, change))
  }
  first <- formula_of(parts$response, parts$exogenous, env = environment(formula))
  wanted <- split_bars(change)
  if (isTRUE(wanted$barred)) {
    change <- formula_of(wanted$response, wanted$exogenous, env = environment(formula))
    for (name in c("effects", "endogenous", "instruments")) {
      parts[name] <- list(eval(call("substitute", wanted[[name]], list(. = parts[[name]]))))
    }
  }
  parts[c("response", "exogenous")] <- as.list(stats::update.formula(first, change))[2:3]
  join_bars(parts, environment(formula))
}

term_labels <- function(expression) {
  labels(stats::terms(formula_of(expression, env = baseenv()), allowDotAsName = TRUE))
}

sum_of_terms <- function(labels) {
  Reduce(function(left, term) call("+", left, term), lapply(labels, str2lang))
}

# The spelling of AER, estimatr and plm lists all regressors, then all instruments.
parts_of_two_sided <- function(response, regressors, instruments) {
  both <- lapply(list(regressors, instruments), formula_of, env = baseenv())
  listed <- labels(stats::terms(stats::update.formula(both[[1L]], both[[2L]])))
  own <- term_labels(regressors)
  shared <- !is.na(match_terms(own, listed))
  constant <- as.double(attr(stats::terms(both[[1L]], allowDotAsName = TRUE), "intercept"))
  offsets <- vapply(calls_to(regressors, "offset", "+"), deparse1, "")
  list(
    response = response,
    exogenous = sum_of_terms(c(
      if (!constant || !any(shared)) format(constant),
      own[shared],
      offsets
    )),
    endogenous = sum_of_terms(own[!shared]),
    instruments = if (!all(shared)) sum_of_terms(listed[is.na(match_terms(listed, own))])
  )
}

# One column of labels for each term of a sum, where `a^b` and `a:b` are the cells of both.
group_columns <- function(expression, env, data, rows, name) {
  terms <- operands(expression, "+")
  columns <- lapply(terms, function(term) {
    if (is_call_to(term, "[") || is_call_to(term, "[[")) {
      if (name == "formula" && !is.character(term[[3L]])) {
        refuse(
          "bad_formula",
          "Varying slopes such as `",
          deparse1(term),
          "` cannot be absorbed. Write them among the regressors, as `factor(g):x`."
        )
      }
    }
    factors <- unlist(lapply(operands(term, "^"), operands, ":"))
    keys <- lapply(factors, function(node) {
      row_keys(formula_of(node, env = env), data, rows, paste0(name, ": ", deparse1(node)))
    })
    if (length(keys) == 1L) keys[[1L]] else cells_of(keys)
  })
  stats::setNames(columns, vapply(terms, deparse1, ""))
}

cells_of <- function(keys) {
  cells <- factor(cluster_numbers(list2DF(keys)))
  replace(cells, !do.call(stats::complete.cases, keys), NA)
}

# In AER's spelling the part after the bar holds instruments, which must not pass for effects.
check_effects <- function(effects, parts) {
  plain <- is.null(parts$instruments)
  counts <- vapply(effects, function(x) length(unique(x)), 0L)
  numbers <- vapply(effects, is.numeric, NA)
  continuous <- vapply(effects, function(x) is.double(x) && any(x != round(x), na.rm = TRUE), NA) |
    (numbers & counts > 0.75 * lengths(effects))
  repeated <- plain & !is.na(match_terms(names(effects), term_labels(parts$exogenous)))
  if (any(continuous | repeated)) {
    refuse(
      "bad_formula",
      "The part after the bar is absorbed as fixed effects, but `",
      names(effects)[continuous | repeated][1L],
      if (any(continuous)) "` does not look like groups. " else "` is a regressor too. ",
      if (plain) instrument_spelling(parts),
      " If it does hold groups, wrap it in factor()."
    )
  }
  doubtful <- plain & (numbers | vapply(effects, is.logical, NA))
  if (all(doubtful)) {
    (if (all(counts <= 2L)) caution else inform)(
      "absorbed",
      enumerate(backtick(names(effects))),
      " after the bar is absorbed as fixed effects. ",
      instrument_spelling(parts)
    )
  }
}

instrument_spelling <- function(parts) {
  meant <- parts_of_two_sided(parts$response, parts$exogenous, parts$effects)
  # With `y ~ x + w | z`, nothing tells which regressor the instrument is for.
  spelling <- if (
    length(all.vars(meant$instruments)) >= max(length(all.vars(meant$endogenous)), 1L)
  ) {
    deparse1(join_bars(meant, baseenv()))
  } else {
    "y ~ controls | endogenous ~ instruments"
  }
  paste0("For instruments, write `", spelling, "`.")
}
