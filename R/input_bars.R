# The grammar of fixest's formulas, y ~ x | effects | endogenous ~ instruments. Each part goes
# through R's own terms() and update.formula(), and what is outside the grammar is refused by name.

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

formula_of_text <- function(text) {
  or_null(stats::as.formula(text, env = globalenv())) %||%
    refuse_argument("formula", "a formula", text)
}

refuse_term <- function(term, ...) refuse("bad_formula", "`", deparse1(term), "` ", ...)

# The expressions `response`, `exogenous`, `effects`, `endogenous` and `instruments`, as far as the
# formula has them.
split_bars <- function(formula) {
  instrumented <- length(formula) == 3L && is_call_to(formula[[2L]], "~")
  first <- if (instrumented) formula[[2L]] else formula
  pieces <- operands(first[[length(first)]], "|")
  tildes <- lapply(c(pieces, formula[[length(formula)]]), calls_to, "~", c(formula_operators, "|"))
  if (!(length(pieces) - instrumented) %in% 1:2 || any(lengths(tildes) > 0L)) {
    refuse(
      "bad_formula",
      "The parts of `formula` must be spelled as in fixest: `y ~ x | effects`, `y ~ x | ",
      "endogenous ~ instruments` or `y ~ x | effects | endogenous ~ instruments`. Clusters go in ",
      "`cluster`."
    )
  }
  list(
    response = if (length(first) == 3L) first[[2L]],
    exogenous = pieces[[1L]],
    effects = if (length(pieces) - instrumented == 2L) pieces[[2L]],
    endogenous = if (instrumented) pieces[[length(pieces)]],
    instruments = if (instrumented) formula[[3L]],
    barred = length(pieces) > 1L
  )
}

join_bars <- function(parts, env) {
  pieces <- Filter(Negate(is.null), parts[c("exogenous", "effects", "endogenous")])
  right <- joined(unname(pieces), "|")
  if (is.null(parts$instruments)) {
    formula_of(parts$response, right, env = env)
  } else {
    formula_of(call("~", parts$response, right), parts$instruments, env = env)
  }
}

# The parts of a typed formula, checked, with powers as fixest reads them.
read_bars <- function(formula) {
  parts <- split_bars(formula)
  if (is.null(parts$response)) {
    refuse("bad_formula", "`formula` needs a left side. To test one variable, write `z ~ 1`.")
  }
  for (term in calls_to(formula, c("sw", "sw0", "csw", "csw0", "mvsw"))) {
    refuse_term(term, "stands for several models. Fit them one by one.")
  }
  if (!parts$barred) {
    lapply(calls_to(parts$exogenous, "^", formula_operators), warn_of_idle_power)
    return(parts)
  }
  parts <- with_powers(parts)
  parts["effects"] <- list(sum_of_groups(group_terms(parts$effects, "formula")))
  if (!is.null(parts$instruments)) {
    check_instrumented(parts)
  }
  parts
}

is_sum <- function(node) length(term_labels(node)) != 1L || identical(node, quote(.))

warn_of_idle_power <- function(power) {
  if (!is_sum(power[[2L]])) {
    text <- deparse1(power)
    caution("idle_power", "As in lm(), `", text, "` is not a power here. Write `I(", text, ")`.")
  }
}

with_powers <- function(parts) {
  power <- function(node) {
    if (!is.numeric(node[[3L]])) {
      refuse_term(node, "gives cells only among the effects. For an interaction, write `:`.")
    }
    if (is_sum(node[[2L]])) {
      refuse_term(node, "is a power in fixest and interactions in lm(). Write I() or `*`.")
    }
    call("I", node)
  }
  for (name in c("exogenous", "endogenous", "instruments")) {
    parts[name] <- list(rewrite_terms(parts[[name]], "^", power))
  }
  parts
}

check_instrumented <- function(parts) {
  for (part in parts[c("endogenous", "instruments")]) {
    terms <- terms_of(part)
    plain <- attr(terms, "intercept") == 1L && is.null(attr(terms, "offset"))
    if (!plain || "." %in% all.vars(part) || length(labels(terms)) == 0L) {
      refuse_term(part, "cannot stand beside the second `~`, which takes only named regressors.")
    }
  }
  endogenous <- term_labels(parts$endogenous)
  others <- c(term_labels(parts$exogenous), term_labels(parts$instruments))
  for (term in endogenous[!is.na(match_terms(endogenous, others))]) {
    refuse_term(str2lang(term), "is instrumented, so it goes only just before the second `~`.")
  }
}

# The response on all regressors, as lm() would read it.
main_formula <- function(parts, env) {
  formula_of(parts$response, joined(c(parts$exogenous, term_calls(parts$endogenous))), env = env)
}

with_dot_expanded <- function(parts, terms) {
  others <- joined(c(terms[[3L]], term_calls(parts$endogenous)), "-")
  parts$exogenous <- stats::update.formula(formula_of(others, env = baseenv()), ~.)[[2L]]
  parts
}

# Like update.formula() on each part. Those that `change` does not mention stay, and 0 ends one.
update_bars <- function(formula, change) {
  change <- if (inherits(change, "formula")) formula_of_call(change) else formula_of_text(change)
  parts <- split_bars(formula)
  wanted <- split_bars(change)
  if (!parts$barred && !wanted$barred) {
    return(stats::update.formula(formula, change))
  }
  parts <- if (parts$barred) with_powers(parts) else parts
  wanted <- with_powers(wanted)
  updated <- function(old, new) {
    stats::update.formula(formula_of(old %||% 1, env = baseenv()), call("~", new))[[2L]]
  }
  response <- wanted$response %||% quote(.)
  parts$response <- do.call(substitute, list(response, list(. = parts$response)))
  parts$exogenous <- updated(parts$exogenous, wanted$exogenous)
  if (!is.null(wanted$effects)) {
    effects <- updated(as_cells(parts$effects, "formula"), as_cells(wanted$effects, "formula"))
    parts["effects"] <- list(sum_of_groups(group_terms(effects, "formula")))
  }
  for (name in if (!is.null(wanted$instruments)) c("endogenous", "instruments")) {
    parts[name] <- list(joined(term_calls(updated(parts[[name]], wanted[[name]]))))
  }
  if (is.null(parts$endogenous) != is.null(parts$instruments)) {
    refuse("bad_formula", "The update leaves one side of the second `~` empty. `0 ~ 0` ends both.")
  }
  join_bars(parts, environment(formula))
}

terms_of <- function(expression) {
  force(expression)
  tryCatch(
    stats::terms(formula_of(expression, env = baseenv()), allowDotAsName = TRUE, keep.order = TRUE),
    error = function(failure) refuse_term(expression, "is no formula: ", conditionMessage(failure))
  )
}

term_labels <- function(expression) if (!is.null(expression)) labels(terms_of(expression))

# For each term, its variables. Labels will not do: that of `a:(b > 0)` has no brackets.
term_variables <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1L]
  lapply(seq_along(labels(terms)), function(at) variables[attr(terms, "factors")[, at] > 0L])
}

term_calls <- function(expression) {
  if (!is.null(expression)) lapply(term_variables(terms_of(expression)), joined, ":")
}

joined <- function(nodes, operator = "+") {
  Reduce(function(left, node) call(operator, left, node), nodes)
}

# Groups are added, taken away and bracketed as in any formula. `a^b` becomes `a:b`, the cells.
as_cells <- function(node, name) {
  for (term in calls_to(node, c("*", "/", "%in%", "offset", "|"), formula_operators)) {
    refuse_term(term, "does not give groups. Write `a + b` for two sets, or `a^b` for their cells.")
  }
  for (term in if (name == "formula") calls_to(node, c("[", "[["), formula_operators)) {
    if (!is.character(term[[length(term)]])) {
      refuse_term(
        term,
        "cannot be absorbed. Varying slopes go among the regressors: `factor(g):x`."
      )
    }
  }
  rewrite_terms(node, "^", function(power) {
    sides <- lapply(as.list(power)[-1L], as_cells, name)
    if (any(vapply(sides, function(side) is.numeric(side) || is_sum(side), NA))) {
      refuse_term(power, "must have one variable on each side of `^`.")
    }
    call(":", sides[[1L]], sides[[2L]])
  })
}

# For each set of groups, the variables whose cells they are.
group_terms <- function(expression, name) {
  if ("." %in% all.vars(expression)) {
    refuse_term(expression, "has a dot, which among groups has a meaning only in update().")
  }
  if (!is.null(expression)) term_variables(terms_of(as_cells(expression, name)))
}

# As `^` groups to the right.
cells_call <- function(factors) Reduce(function(a, b) call("^", a, b), factors, right = TRUE)

sum_of_groups <- function(groups) joined(lapply(groups, cells_call))

# A column of labels for each set of groups.
group_columns <- function(expression, env, data, count, name) {
  groups <- group_terms(expression, name)
  columns <- lapply(groups, function(factors) {
    keys <- lapply(factors, function(node) {
      row_keys(formula_of(node, env = env), data, count, paste0(name, ": ", deparse1(node)))
    })
    if (length(keys) == 1L) keys[[1L]] else cells_of(keys)
  })
  list2DF(stats::setNames(columns, vapply(lapply(groups, cells_call), deparse1, "")))
}

cells_of <- function(keys) {
  cells <- cluster_numbers(list2DF(keys))
  labels <- do.call(paste, c(lapply(keys, `[`, !duplicated(cells)), sep = "_"))
  cells <- structure(cells, levels = make.unique(labels), class = "factor")
  replace(cells, !do.call(stats::complete.cases, keys), NA)
}

# The spelling of AER, estimatr and plm lists all regressors, then all instruments.
parts_of_two_sided <- function(response, regressors, instruments) {
  both <- lapply(list(regressors, instruments), formula_of, env = baseenv())
  listed <- stats::update.formula(both[[1L]], both[[2L]])[[2L]]
  shared <- !is.na(match_terms(term_labels(regressors), term_labels(listed)))
  excluded <- is.na(match_terms(term_labels(listed), term_labels(regressors)))
  constant <- as.double(attr(terms_of(regressors), "intercept"))
  own <- term_calls(regressors)
  offsets <- calls_to(regressors, "offset", "+")
  list(
    response = response,
    exogenous = joined(c(if (!constant || !any(shared)) list(constant), own[shared], offsets)),
    endogenous = joined(own[!shared]),
    instruments = if (!all(shared)) joined(term_calls(listed)[excluded])
  )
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
  counts <- lengths(lapply(meant[c("endogenous", "instruments")], term_labels))
  spelling <- if (counts[2L] >= max(counts[1L], 1L)) {
    deparse1(join_bars(meant, baseenv()))
  } else {
    "y ~ controls | endogenous ~ instruments"
  }
  paste0("For instruments, write `", spelling, "`.")
}
