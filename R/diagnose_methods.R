# The default printout shows this many slopes, unless the user chose them.
shown_slopes <- 5L

print_diagnosis <- function(x, whole) {
  print_title("Spatial unit root diagnosis")
  long <- !whole && nchar(x$formula) > 140L
  say("Model: ", if (long) paste(substr(x$formula, 1L, 135L), "...") else x$formula)
  say(describe_map(x))
  slopes <- x[["slopes"]]
  hidden <- if (!whole) hidden_slopes(x)
  if (NROW(slopes) > 0L) {
    print_slopes(slopes[!slopes$term %in% hidden, ], x)
  }
  if (length(hidden) > 0L) {
    say(
      count_of(length(hidden), "more slope is", "more slopes are"),
      " in $slopes; pick yours with `terms`."
    )
  }
  cat("\n")
  print_root_tests(x, if (whole) x$table else main_root_tests(x, hidden))
  for (note in c(x$notes, if (whole) x[["details"]])) {
    say(note)
  }
  cat("\n")
  print_conclusion(x$conclusion, x[["recommendation"]])
  invisible(x)
}

hidden_slopes <- function(x) {
  terms <- union(x[["first_stage"]]$term, x[["slopes"]]$term)
  if (!isTRUE(x[["chosen"]]) && length(terms) > shown_slopes + 1L) terms[-seq_len(shown_slopes)]
}

print_slopes <- function(slopes, x) {
  number <- function(values) vapply(values, format, "", digits = 3L)
  table <- data.frame(
    slopes$term,
    number(slopes$ols),
    format_p(slopes$ols_p),
    number(slopes$estimate),
    ifelse(
      is.na(slopes$conf.low),
      "",
      paste(number(slopes$conf.low), "to", number(slopes$conf.high))
    ),
    format_p(slopes$p.value),
    ifelse((slopes$p.value <= x$level) %in% TRUE, "yes", "no")
  )
  usual <- if (is.null(x$first_stage)) "OLS" else "2SLS"
  names(table) <- c(
    "slope",
    usual,
    "p",
    "robust",
    paste(percent(1 - x$level), "interval"),
    "p",
    "holds"
  )
  # print() would fold a wide table, and part a slope from its verdict.
  columns <- Map(function(name, text) format(c(name, text), justify = "right"), names(table), table)
  cat("", do.call(paste, c("", unname(columns))), sep = "\n")
}

# The p-values and one verdict, for the response, the shown regressors and the residuals.
main_root_tests <- function(x, hidden) {
  table <- x$table
  verdicts <- if ("overall" %in% names(table)) "overall" else c("verdict", "distance_verdict")
  tests <- grep("_p$", names(table), value = TRUE)
  if ("overall" %in% verdicts) {
    tests <- setdiff(tests, c("dlme_p", if ("lr_p" %in% tests) "wald_p"))
  }
  inner <- seq_len(nrow(table))[-c(1L, nrow(table))]
  inner <- inner[!table$term[inner] %in% c(x[["dummies"]], hidden)]
  if (length(hidden) > 0L) {
    inner <- utils::head(inner, shown_slopes)
  }
  # The residuals of a lone variable are that variable.
  last <- if (!endsWith(x$formula, " ~ 1")) nrow(table)
  table[unique(c(1L, inner, last)), names(table) %in% c("term", "rho", tests, verdicts)]
}

print_root_tests <- function(x, table) {
  weighted <- "wald" %in% names(x$table)
  verdicts <- intersect(c("twostep", "verdict", "distance_verdict", "overall"), names(table))
  shown <- if (weighted) verdicts else verdicts[1L]
  table <- table[c(setdiff(names(table), verdicts), shown)]
  for (name in names(table)[vapply(table, is.numeric, NA)]) {
    table[[name]] <- if (name == "rho") {
      format_rho(table[[name]])
    } else if (endsWith(name, "_p")) {
      format_p(table[[name]])
    } else {
      sprintf("%.2f", table[[name]])
    }
  }
  print(table, row.names = FALSE)
  at_root <- intersect(c("dlme", "wald", "lr", "lowfreq"), sub("_p$", "", names(table)))
  nulls <- c(
    if (weighted) c("no autocorrelation (lme)", paste0("rho = 1 (", toString(at_root), ")")),
    if ("i1" %in% names(x$table)) c("a unit root in distance (i1)", "weak dependence (i0)")
  )
  say(
    "Null hypotheses: ",
    paste(nulls, collapse = "; "),
    ". Verdicts at the ",
    percent(x$level),
    " level",
    if (weighted) paste(", from", count_of(x$nsim, paste(x$errors, "draw"))),
    "."
  )
}

# The call stands on lines of its own, so that it can be pasted.
print_conclusion <- function(conclusion, call) {
  if (is.null(call)) {
    return(say(conclusion))
  }
  at <- regexpr(call, conclusion, fixed = TRUE)
  say(substr(conclusion, 1L, at - 1L))
  cat(paste0("  ", call_lines(call)), sep = "\n")
  say(substring(conclusion, at + nchar(call)))
}

# A string may hold spaces, and a break before an operator would end the call.
call_lines <- function(call) {
  if (nchar(call) < 78L) call else trimws(deparse(str2lang(call), width.cutoff = 65L), "right")
}

#' @export
print.spatialroots_diagnosis <- function(x, ...) print_diagnosis(x, whole = FALSE)

#' @export
summary.spatialroots_diagnosis <- function(object, ...) {
  structure(object, class = c("summary.spatialroots_diagnosis", class(object)))
}

#' @export
print.summary.spatialroots_diagnosis <- function(x, ...) print_diagnosis(x, whole = TRUE)

#' @export
as.data.frame.spatialroots_diagnosis <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @export
tidy.spatialroots_diagnosis <- function(x, ...) x$table
