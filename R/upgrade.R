# What an earlier release saved, in today's form. Results carry no version, so each step asks for
# the field that it supplies. Numbers never change: what a release did not compute stays absent, and
# the method that needs it says so.
upgrade <- function(x) {
  if (inherits(x, "spatialroots_checkpoint")) {
    upgrade_checkpoint(x)
  } else if (inherits(x, "spatialroots_diagnosis")) {
    upgrade_report(x)
  } else if (inherits(x, "spatialroots_fit")) {
    upgrade_fit(x)
  } else {
    x
  }
}

upgrade_checkpoint <- function(x) {
  x$design$settings$inverted <- NULL
  if (x$design$study == "zoom" && is.null(x$design$settings$outside)) {
    x$design$settings <- c(list(outside = FALSE), x$design$settings)
  }
  x
}

# Before 0.4.0, only the printed design said which parts a regression had.
parts_in_design <- function(x) {
  starts <- c(
    effects = "Absorbed",
    instruments = "Instrumented",
    weights = "The rows",
    cluster = "Clusters"
  )
  names(Filter(function(start) any(startsWith(as.character(x[["design"]]), start)), starts))
}

upgrade_report <- function(x) {
  x$usual_errors <- x[["usual_errors"]] %||%
    if ("cluster" %in% parts_in_design(x)) "clustered" else "HC1"
  for (term in names(x[["draws"]])) {
    draws <- x$draws[[term]]
    if (is.null(draws[["scores"]]) && !is.null(draws[["z"]])) {
      p_values <- unlist(x$table[match(term, x$table$term), c("lme_p", "dlme_p")])
      x$draws[[term]]$scores <- -sign(draws$z) * stats::qnorm(pmax(unname(p_values), 1e-300) / 2)
    }
  }
  x$fit <- upgrade(x[["fit"]])
  x
}

upgrade_fit <- function(x) {
  x$inputs$parts <- x$inputs[["parts"]] %||% parts_in_design(x)
  origin <- list(id = column_name(x$call$id), by_id = !is.null(x$call$id))
  x$inputs$origin <- x$inputs[["origin"]] %||% origin
  if (inherits(x, "spatialroots_sdpd")) {
    x$correction <- x[["correction"]] %||% "asymptotic"
  }
  if (is.data.frame(x[["first_stage"]]) && is.null(x$first_stage[["conditional"]])) {
    x$first_stage$conditional <- x$first_stage$statistic
  }
  x
}
