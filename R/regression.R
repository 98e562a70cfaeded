# The linear regression that the methods on slopes share.

# The input as the core takes it.
core_model <- function(input, x = input$x, y = input$response) {
  endogenous <- match(colnames(input$x)[input$endogenous], colnames(x))
  model <- list(
    y = y,
    x = x,
    endogenous = endogenous,
    instruments = input$instruments,
    effects = unname(input$effects),
    weights = input[["trials"]] %||% input$case_weights
  )
  if (!is.null(input[["family"]])) {
    model[c("family", "offset")] <- list(core_families[[input$family$link]], input$offset)
  }
  model
}

# The model with its places and their locations, for the entries that whiten.
regression_on_places <- function(input) {
  list(
    model = core_model(input),
    places = input$places,
    periods = input$periods,
    clusters = unname(input$clusters),
    place = if (!is.null(input$sites)) sites_of(input)
  )
}

run_on_places <- function(entry, input, threads, ...) {
  require_periods(input)
  given <- list(weights = input$weights, ..., threads = threads)
  do.call(run_core, c(entry, regression_on_places(input), given))
}

# What a paper would report: OLS, 2SLS or a GLM, with clustered or else HC1 standard errors. A
# fitted model keeps its `own`.
usual_regression <- function(input, threads, warn = TRUE) {
  generalised <- !is.null(input[["family"]])
  if (generalised) {
    check_events(input)
    check_offset(input$offset)
  }
  own <- !is.null(input[["reported"]]$vcov_type)
  result <- run_core(
    "usual",
    model = core_model(input),
    clusters = unname(input$clusters),
    theta = if (!own) input[["family"]]$theta,
    threads = threads
  )
  if ("separating" %in% names(result)) {
    refuse_separation(result$separating, input)
  }
  spread <- function(values) with_aliased(values, result$kept, colnames(input$x))
  errors <- spread(root_or_na(diag(result$inference$covariance)))
  coefficients <- spread(result$beta)
  usual <- list(
    coefficients = coefficients,
    errors = errors,
    df = result$inference$df,
    p.values = 2 * stats::pt(-abs(coefficients / errors), result$inference$df),
    vcov_type = if (length(input$clusters) > 0L) "clustered" else "HC1",
    own = own,
    first_stage = first_stage_table(result$first_stages, input, warn)
  )
  if (own) {
    # A negative binomial model has estimates of its own too.
    inference <- input$reported[c("errors", "df", "p.values", if (generalised) "coefficients")]
    usual[names(inference)] <- lapply(inference, `[`, colnames(input$x))
    usual$vcov_type <- input$reported$vcov_type
  }
  usual
}

first_stage_table <- function(
  stages,
  input,
  warn = TRUE,
  after = "",
  interval = "its interval too short"
) {
  if (length(stages) == 0L) {
    return(NULL)
  }
  table <- do.call(rbind, lapply(stages, as.data.frame))
  table <- data.frame(term = colnames(input$x)[table$column], table[-1L])
  table$weak <- !table$conditional >= 10
  table <- table[c(setdiff(names(table), "conditional"), "conditional")]
  if (warn && any(table$weak)) {
    caution(
      "weak_instruments",
      "The instruments for ",
      enumerate(backtick(table$term[table$weak])),
      " are weak",
      after,
      if (nrow(table) > 1L) ": the conditional first-stage F is " else ": the first-stage F is ",
      format(min(table$conditional), digits = 3L),
      ", below 10. The estimate may be biased, and ",
      interval,
      "."
    )
  }
  table
}

# What a result says of its design, in a sentence for each part.
describe_design <- function(input, first_stage = NULL) {
  with_counts <- function(groups) {
    enumerate(paste0(
      names(groups),
      " (",
      format(vapply(groups, max, 0L), big.mark = ",", trim = TRUE),
      ")"
    ))
  }
  c(
    if (!is.null(input[["family"]])) describe_family(input$family),
    if (length(input$effects) > 0L) paste0("Absorbed: ", with_counts(input$effects), "."),
    if (!is.null(input[["periods"]]) && !absorbs_places(input)) {
      sprintf("Pooled over %d periods.", max(input$periods))
    },
    if (length(input$endogenous) > 0L) {
      paste0(
        "Instrumented: ",
        enumerate(colnames(input$x)[input$endogenous], 5L),
        ", by ",
        enumerate(colnames(input$instruments), 5L),
        if (!is.null(first_stage)) {
          paste0(
            if (nrow(first_stage) > 1L) "; conditional F = " else "; first-stage F = ",
            toString(signif(first_stage$conditional, 3L)),
            if (any(first_stage$weak)) ", which is weak"
          )
        },
        "."
      )
    },
    if (!is.null(input$case_weights)) "The rows are weighted.",
    if (length(input$clusters) > 0L) paste0("Clusters: ", with_counts(input$clusters), ".")
  )
}

# Which of the parts in `whole_design` a regression has.
design_parts <- function(input) {
  fields <- c(
    effects = "effects",
    instruments = "endogenous",
    weights = "case_weights",
    cluster = "clusters"
  )
  names(fields)[lengths(input[fields]) > 0L]
}

is_slope <- function(input) colnames(input$x) != "(Intercept)"

require_slopes <- function(input) {
  more <- if (!is.null(input[["family"]])) " For a smoothed map of the means, use fit_robust()."
  if (!any(is_slope(input))) {
    refuse("bad_formula", "`formula` has no slope to estimate. Add a regressor.", more)
  }
}

# Whether the model is ordinary least squares with a row for each place.
is_plain <- function(input) {
  all(
    length(input$effects) == 0L,
    length(input$endogenous) == 0L,
    is.null(input$case_weights),
    !anyDuplicated(input$places)
  )
}

# A term such as a factor stands for all its columns.
chosen_coefficients <- function(terms, input, names, name = "terms") {
  if (!is.character(terms)) {
    return(check_choices(terms %||% names, names, name))
  }
  columns <- colnames(input$x)
  chosen <- Map(
    function(text, column, term) {
      if (!is.na(column)) {
        columns[column]
      } else if (is.na(term)) {
        text
      } else {
        columns[attr(input$x, "assign") == term]
      }
    },
    terms,
    match_terms(terms, columns),
    match_terms(terms, labels(input$terms))
  )
  check_choices(unlist(chosen, use.names = FALSE), names, name)
}

first_stage_of <- function(input, threads) {
  if (length(input$endogenous) > 0L) usual_regression(input, threads)$first_stage
}

is_one_variable <- function(x) identical(colnames(x), "(Intercept)")

intercept_matrix <- function(n) matrix(1, n, 1L, dimnames = list(NULL, "(Intercept)"))

# The response and the numeric variables behind the columns `slopes`, or behind all, as a matrix.
model_variables <- function(input, slopes = NULL) {
  in_term <- attr(input$terms, "factors")
  terms <- attr(input$x, "assign")[colnames(input$x) %in% (slopes %||% colnames(input$x))]
  terms <- terms[terms > 0L]
  used <- c(1L, if (length(in_term) > 0L) which(rowSums(in_term[, terms, drop = FALSE]) > 0L))
  frame <- as.list(input$frame)[unique(used)]
  frame[[1L]] <- input$y
  # Of the columns that came ready-made, dummies are passed over like the levels of a factor.
  ready <- attr(input$x, "assign") < 0L & colnames(input$x) %in% (slopes %||% colnames(input$x))
  ready <- asplit(input$x[, ready, drop = FALSE], 2L)
  frame <- c(frame, Filter(function(x) length(unique(x)) > 2L, ready))
  numeric <- vapply(frame, is.numeric, NA)
  columns <- Map(
    function(x, name) {
      suffix <- if (NCOL(x) > 1L) colnames(x) %||% seq_len(ncol(x))
      matrix(as.double(x), NROW(x), dimnames = list(NULL, paste0(name, suffix)))
    },
    frame[numeric],
    names(frame)[numeric]
  )
  variables <- do.call(cbind, unname(columns))
  # A dummy whose rows have all been left out is aliased, as in lm().
  variables <- variables[, colSums(variables != 0) > 0L, drop = FALSE]
  for (j in seq_len(ncol(variables))) {
    check_varies(variables[, j], colnames(variables)[j])
  }
  structure(variables, skipped = names(frame)[!numeric])
}
