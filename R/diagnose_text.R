# What a report says in words. All of it is read off the report's two tables, so it cannot disagree
# with them.

usual_name <- function(x) {
  if (!is.null(x[["family"]])) {
    "GLM"
  } else if (is.null(x[["first_stage"]])) {
    "OLS"
  } else {
    "2SLS"
  }
}

usual_in_prose <- function(x) paste0(if (!is.null(x[["family"]])) "the ", usual_name(x))

# For each slope: it "holds"; it is "lost", since only OLS finds it; "neither" finds it; or it is
# "absent", being absorbed or aliased.
slope_findings <- function(x) {
  slopes <- x[["slopes"]]
  findings <- rep("neither", NROW(slopes))
  findings[which(slopes$ols_p <= x$level)] <- "lost"
  findings[which(slopes$p.value <= x$level)] <- "holds"
  findings[is.na(slopes$ols) & is.na(slopes$estimate)] <- "absent"
  findings
}

# The answer, in one sentence.
report_answer <- function(x) {
  if (NROW(x[["slopes"]]) == 0L) {
    return(roots_answer(x))
  }
  if (is.null(x[["fit"]])) {
    return("No slope is established, since none could be checked; the notes below say why.")
  }
  terms <- split(x$slopes$term, slope_findings(x))
  clauses <- c(
    if (!is.null(terms$lost)) {
      paste0(enumerate(terms$lost), ", where ", usual_in_prose(x), " may be spurious")
    },
    if (length(terms$neither) > 3L) {
      paste(length(terms$neither), "regressors that", usual_in_prose(x), "does not find either")
    } else if (!is.null(terms$neither)) {
      enumerate(terms$neither)
    }
  )
  clauses <- c(
    if (!is.null(terms$holds)) paste("holds for", enumerate(terms$holds)),
    if (!is.null(clauses)) paste("is not established for", paste(clauses, collapse = ", nor for "))
  )
  if (is.null(clauses)) {
    return("No slope can be estimated: each is absorbed by the effects or by other terms.")
  }
  paste0(
    "At the ",
    percent(x$level),
    " level, the slope ",
    paste(clauses, collapse = ", but "),
    if (!is.null(brief_caution(x[["fit"]], x$slopes$term))) "; mind the caution below",
    "."
  )
}

is_lone_variable <- function(x) endsWith(x$formula, " ~ 1")

roots_answer <- function(x) {
  row <- if (is_lone_variable(x)) 1L else nrow(x$table)
  verdicts <- c(neighbours = neighbour_verdicts(x)[row], distance = distance_verdicts(x)[row])
  phrases <- c(
    stationary = "reject a unit root",
    `not decided` = "reject a plain unit root, but not one with noise on top",
    uncorrelated = "find no autocorrelation",
    `unit root` = "point to a unit root",
    smoother = "find it even smoother than a unit root",
    mixed = "disagree",
    `in between` = "reject both a unit root and stationarity",
    inconclusive = "cannot tell whether there is a unit root",
    `not tested` = "cannot be run"
  )
  paste0(
    "For ",
    if (row == 1L) x$table$term[1L] else "the residuals",
    ", at the ",
    percent(x$level),
    " level, ",
    paste("the tests by", names(verdicts), phrases[verdicts], collapse = ", and "),
    "."
  )
}

# What to do.
report_advice <- function(x) {
  if (NROW(x[["slopes"]]) == 0L) {
    return("No root test makes a regression safe: take its slopes from fit_robust().")
  }
  if (is.null(x[["fit"]])) {
    return(paste("The p-values of", usual_in_prose(x), "are unchecked, and may be too small."))
  }
  findings <- slope_findings(x)
  slopes <- x$slopes[findings == "holds", ]
  moved <- slopes$term[which(slopes$ols < slopes$conf.low | slopes$ols > slopes$conf.high)]
  usual <- usual_name(x)
  sentences <- c(
    if (length(moved) > 0L) {
      paste("The interval excludes the", usual, "estimate for", paste0(enumerate(moved, 3L), "."))
    },
    if (any(findings %in% c("lost", "neither"))) "Not established is not the same as zero.",
    sprintf("Beside %s, report these intervals, from fit_robust().", usual_in_prose(x))
  )
  paste(sentences, collapse = " ")
}

# The `verdict` of the table, unless another test in its row speaks against it.
neighbour_verdicts <- function(x) {
  table <- x$table
  if (is.null(table[["wald_p"]])) {
    return(NULL)
  }
  rejecting <- c("stationary", "no autocorrelation")
  rejected <- table$verdict %in% c(rejecting, "not decided")
  rougher <- table$twostep %in% rejecting
  smoother <- table$dlme_p <= x$level & !rougher
  verdicts <- sub("no autocorrelation", "uncorrelated", table$verdict)
  verdicts[which(smoother)] <- "smoother"
  verdicts[which(ifelse(rejected, smoother, rougher | table$wald_p <= x$level))] <- "mixed"
  replace(verdicts, is.na(verdicts), "not tested")
}

distance_verdicts <- function(x) {
  verdicts <- x$table[["distance_verdict"]]
  if (!is.null(verdicts)) {
    verdicts[which(x$table$i1_p <= x$level & x$table$i0_p <= x$level)] <- "in between"
    replace(verdicts, is.na(verdicts), "not tested")
  }
}

root_legend <- function(x, rows) {
  tests <- names(x$table)
  by_neighbours <- "wald" %in% tests
  by_distance <- "i1" %in% tests
  at_root <- test_names[intersect(c("dlme", "wald", "lr", "i1"), tests)]
  findings <- c(
    if (by_neighbours) "that neighbours are alike (LME)",
    paste0(if (!by_distance) "or ", "that there is no unit root (", toString(at_root), ")"),
    if (by_distance) "or that the variable is not stationary (I(0))"
  )
  sentences <- c(
    if (by_neighbours) "LME and DLME are the two LM tests.",
    paste0("A small p-value says ", toString(findings), "."),
    if ("not decided" %in% neighbour_verdicts(x)[rows]) {
      "\"Not decided\" means noise may hide a root."
    } else if ("mixed" %in% neighbour_verdicts(x)[rows]) {
      "\"Mixed\" means that the root tests disagree."
    } else if (by_neighbours && by_distance) {
      "Either kind of root can mislead."
    } else {
      "Stationary data can mislead too."
    }
  )
  paste(sentences, collapse = " ")
}
