# The call of a report, written so that it still runs where the user pastes it. A pipe, lapply(),
# do.call() or the user's own function passes its arguments under names that are gone by then.

# `call` was matched in `frame`, and made from `caller`. In the result, `passing` names those
# arguments for which no lasting expression was found.
lasting_call <- function(call, frame, caller) {
  home <- home_environment()
  columns <- c(".", if (!is.null(call[["data"]])) names(frame$data))
  passing <- character()
  for (name in names(call)[-1L]) {
    # The user's function may pass on an argument that it did not get itself.
    if (eval(call("missing", as.name(name)), frame)) {
      call[[name]] <- NULL
      next
    }
    written <- eval(call("substitute", as.name(name)), frame)
    # What came through `...` was written further up, most often at home.
    from <- if (identical(call[[name]], written)) caller else home
    found <- lasting_argument(written, get(name, frame), name, from, home, columns)
    if (is.null(found) && !is.null(written)) {
      passing <- c(passing, name)
      found <- if (is.language(written)) written else as.name(name)
    }
    call[name] <- list(found)
  }
  call[[1L]] <- quote(diagnose_roots)
  list(call = call, passing = passing)
}

# A masked argument has no `value` outside the data, so there it is never forced.
lasting_argument <- function(written, value, name, from, home, columns) {
  masked <- name %in% deferred_arguments
  found <- lasting_expression(written, from, home, columns, masked)
  if (masked || !is.language(written)) {
    return(found)
  }
  if (is.name(found) && !identical(get0(as.character(found), home), value)) {
    found <- NULL
  }
  if (identical(found, written)) found else expression_for(value, home, columns) %||% found
}

# Where the user types: the environment of the innermost script or chunk, or the global one.
home_environment <- function() {
  frames <- sys.frames()
  own <- vapply(seq_along(frames), function(i) typeof(sys.function(i)) == "closure", NA)
  lasting <- Filter(function(env) !any(vapply(frames[own], identical, NA, env)), frames)
  c(rev(lasting), globalenv())[[1L]]
}

# `code`, as written in `from`, in the names that `home` knows; or NULL. Where it is `masked`,
# `columns` come first.
lasting_expression <- function(code, from, home, columns, masked) {
  if (is.name(code)) {
    is_column <- masked && as.character(code) %in% columns
    return(if (is_column) code else lasting_name(as.character(code), from, home, columns))
  }
  if (!is.call(code)) {
    return(expression_for(code, home, columns))
  }
  attributes(code) <- NULL
  head <- deparse(code[[1L]])[1L]
  parts <- switch(head, `$` = , `@` = 2L, `::` = , `function` = NULL, seq_along(code)[-1L])
  for (at in parts[!vapply(as.list(code)[parts], is_blank_argument, NA)]) {
    part <- lasting_expression(code[[at]], from, home, columns, masked || head == "~")
    if (is.null(part)) {
      return(NULL)
    }
    code[[at]] <- part
  }
  code
}

lasting_name <- function(name, from, home, columns) {
  value <- get0(name, from)
  if (name != "." && identical(value, get0(name, home))) {
    return(as.name(name))
  }
  expression_for(value, home, columns) %||% if (name == ".") piped_expression(home)
}

is_blank_argument <- function(code) is.null(code) || (is.name(code) && !nzchar(code))

# A formula or a few plain values stand for themselves. Anything else needs a name.
expression_for <- function(value, home, columns) {
  if (inherits(value, "formula")) {
    return(lasting_expression(value, environment(value) %||% home, home, columns, TRUE))
  }
  if (is.null(value) || (is.atomic(value) && is.null(attributes(value)) && length(value) <= 4L)) {
    return(value)
  }
  name_of_value(value, home)
}

name_of_value <- function(value, env) {
  for (name in ls(env)) {
    if (!bindingIsActive(name, env) && identical(or_null(env[[name]]), value)) {
      return(as.name(name))
    }
  }
  if (!identical(env, topenv(env))) {
    name_of_value(value, parent.env(env))
  }
}

# What magrittr's pipe passed as `.`: the part of the chain before the report.
piped_expression <- function(home) {
  for (chain in rev(sys.calls())) {
    while (is_call_to(chain, "%>%")) {
      if ("diagnose_roots" %in% all.names(chain[[3L]])) {
        return(if (exists(all.vars(chain[[2L]])[1L], home)) chain[[2L]])
      }
      chain <- chain[[2L]]
    }
  }
}

# The report's call as one to fit_robust().
robust_call <- function(call) {
  arguments <- as.list(call)[intersect(names(formals(fit_robust)), names(call))]
  arguments$threads <- NULL
  leading <- cumprod(names(arguments) == names(formals(fit_robust))[seq_along(arguments)]) == 1L
  names(arguments)[leading & seq_along(arguments) <= 3L] <- ""
  as.call(c(quote(fit_robust), arguments))
}
