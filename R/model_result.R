# The parts that every model shares. `coefficients` holds NA for aliased terms, `covariance` covers
# the others, and `residuals` are in the order of the map.
new_fit <- function(coefficients, covariance, residuals, input, fields, class, observed = input$y) {
  names <- names(coefficients)
  if (anyDuplicated(names)) {
    refuse(
      "bad_formula",
      "The model already has a coefficient called ",
      enumerate(backtick(unique(names[duplicated(names)]))),
      ". Rename that variable."
    )
  }
  vcov <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  vcov[!is.na(coefficients), !is.na(coefficients)] <- replace(covariance, is.nan(covariance), NA)
  shared <- list(
    coefficients = coefficients,
    vcov = vcov,
    residuals = in_data_order(residuals, input),
    fitted.values = in_data_order(observed - residuals, input),
    weights = if (!is.null(input$case_weights)) in_data_order(input$case_weights, input),
    terms = input$terms,
    xlevels = attr(input$x, "xlevels"),
    contrasts = attr(input$x, "contrasts"),
    layout = map_layout(input),
    inputs = list(
      weights = input$weights,
      rows = input$rows,
      size = length(input$labels),
      frame = input$frame,
      effects = names(input[["effects"]]),
      origin = input$origin,
      parts = design_parts(input),
      variables = input$variables,
      time_span = input$time_span
    )
  )
  fields <- c(shared, fields, map_fields(input))
  structure(
    fields[!duplicated(names(fields), fromLast = TRUE)],
    class = c(class, "spatialroots_fit")
  )
}

with_aliased <- function(values, kept, names) {
  replace(stats::setNames(rep(NA_real_, length(names)), names), kept, values)
}

# The regressors, with the spatial lags that `durbin` asks for. `lags` gives the column that each
# added column is the lag of.
durbin_design <- function(input, durbin, lag_intercept = !input$weights$standardised) {
  # A fitted model may bring lags, which are made again on these weights.
  own <- !colnames(input$x) %in% paste0("lag.", input[["lagged"]])
  x <- if (all(own)) input$x else input$x[, own, drop = FALSE]
  term <- attr(input$x, "assign")[own]
  chosen <- if (inherits(durbin, "formula")) {
    wanted <- labels(stats::terms(stats::update.formula(stats::formula(input$terms), durbin)))
    found <- match_terms(wanted, labels(input$terms))
    unknown <- wanted[is.na(found)]
    if (length(unknown) > 0L) {
      refuse(
        "bad_argument",
        "`durbin` names ",
        enumerate(backtick(unknown)),
        ", which is not a term ",
        "of the model. Add it to the formula."
      )
    }
    which(term %in% found)
  } else if (check_flag(durbin)) {
    which(term > 0L | lag_intercept)
  }
  chosen <- sort(union(chosen, which(colnames(x) %in% input[["lagged"]])))
  if (length(chosen) == 0L) {
    return(structure(x, lags = integer()))
  }
  check_rows(nrow(x), ncol(x) + length(chosen))
  structure(append_lags(x, chosen, input$weights), lags = chosen)
}

append_lags <- function(x, chosen, weights) {
  lags <- spatial_lag(x[, chosen, drop = FALSE], weights)
  colnames(lags) <- paste0("lag.", colnames(lags))
  cbind(x, lags)
}

# A lag, error or combined model from the core's estimate.
spatial_fit <- function(estimate, x, input, fields, class) {
  beta <- with_aliased(estimate$beta, estimate$kept, colnames(x))
  coefficients <- c(rho = estimate$rho, beta, lambda = estimate$lambda)
  covariance <- estimate$covariance
  if (is.null(estimate$rho) && !is.null(estimate$lambda)) {
    # spatialreg puts the one spatial coefficient first.
    last_first <- function(count) c(count, seq_len(count - 1L))
    coefficients <- coefficients[last_first(length(coefficients))]
    covariance <- covariance[
      last_first(nrow(covariance)),
      last_first(nrow(covariance)),
      drop = FALSE
    ]
  }
  lambda <- estimate$lambda %||% fields$lambda
  spatial <- estimate$rho %||% lambda
  warn_at_bound(estimate$at_bound, spatial)
  faults <- c(
    outside_note("rho", estimate$rho, estimate$interval),
    outside_note("lambda", estimate$lambda, estimate$error_interval)
  )
  for (fault in faults) {
    caution("inadmissible", fault)
  }
  own <- list(
    rho = estimate$rho,
    lambda = lambda,
    beta = beta,
    sigma2 = estimate$sigma2,
    loglik = estimate$loglik,
    interval = estimate$interval,
    psi = 1 / (1 - spatial / estimate$interval[2L]),
    admissible = length(faults) == 0L,
    lee_yu = lee_yu_conditions(input$weights),
    first_stage = first_stage_test(estimate, input),
    lags = attr(x, "lags"),
    notes = c(faults, instrument_notes(estimate$first_stage))
  )
  fields$lambda <- NULL
  if (is_panel(input$weights)) {
    fields <- c(fields, panel_fields(estimate, input, fields))
    fields$notes <- c(own$notes, fields$notes)
  }
  fit <- new_fit(coefficients, covariance, estimate$residuals, input, c(own, fields), class)
  inverts <- fields$method %in% c("qmle", "ols", "gm") && is.null(fields[["process"]])
  if (inverts && class %in% near_root_classes) {
    model <- list(weights = input$weights, y = input$y, offset = input$offset, x = x)
    fit <- with_near_root(fit, c(model, list(roots = root_weights(input))), estimate$inflation)
  }
  fit$conclusion <- spatial_conclusion(fit)
  fit
}

outside_note <- function(name, value, interval) {
  if (!is.null(value) && (value <= interval[1L] || value >= interval[2L])) {
    paste0(
      "The estimate of ",
      name,
      ", ",
      format_rho(value),
      ", is outside the admissible interval ",
      format_interval(interval),
      ". It is returned as it is",
      if (name == "lambda") ", and in a combined model has no standard error",
      "."
    )
  }
}

format_interval <- function(ends) paste0("(", toString(vapply(ends, format, "", digits = 4L)), ")")

first_stage_test <- function(estimate, input) {
  stage <- estimate$first_stage
  if (!is.null(stage)) {
    plain_test(
      "F test of the excluded instruments for Wy",
      c(F = stage$statistic),
      stats::pf(stage$statistic, stage$df1, stage$df2, lower.tail = FALSE),
      input$name,
      parameter = c(df1 = stage$df1, df2 = stage$df2),
      weak = stage$statistic < 10
    )
  }
}

instrument_notes <- function(stage) {
  replaced <- if (!is.null(stage$replaced_start)) {
    paste0(
      "The first estimate of rho, ",
      format_rho(stage$replaced_start),
      ", is not admissible, so ",
      "the best instrument was built from the QMLE."
    )
  }
  if (!is.null(replaced)) {
    inform("replaced_start", replaced)
  }
  weak <- if (isTRUE(stage$statistic < 10)) {
    "The instruments are weak (F < 10): the estimate may be biased and its interval too short."
  }
  c(replaced, weak)
}

# Lee and Yu's faster rate needs a real spectrum and a share of unit eigenvalues that does not
# vanish. No one map can prove a limit, so the thresholds are a rule of thumb of our own.
lee_yu_conditions <- function(weights) {
  share <- weights$unit_eigenvalues / weights$n
  list(
    share = share,
    plausible = weights$symmetric && weights$unit_eigenvalues >= 20L && share >= 0.01
  )
}

spatial_conclusion <- function(fit) {
  name <- if (is.null(fit$rho)) "lambda" else "rho"
  if (!fit$admissible) {
    return(
      paste(
        "An estimate lies outside the region in which the model is defined: compare it with the",
        "QMLE, and test for a unit root with diagnose_roots()."
      )
    )
  }
  if (!name %in% names(fit$coefficients)) {
    return("The standard errors take lambda as known: check its value with root_interval().")
  }
  paste0(
    if (!is.null(fit[["near_root"]])) {
      near_root_sentence(fit)
    } else {
      close_to_root_sentence(fit, name)
    },
    if (name == "rho") {
      "A coefficient is not the effect of its regressor here: see spatial_effects(). "
    },
    "The intervals hold only if this model does: check the slopes with fit_robust()."
  )
}

fit_labels <- function(model, method, vcov, call) {
  estimators <- c(
    qmle = "QMLE",
    `2sls` = "2SLS",
    b2sls = "best 2SLS",
    gs2sls = "GS2SLS",
    bgs2sls = "best GS2SLS",
    gm = "generalised moments",
    gls = "GLS",
    ols = "OLS",
    iv = "instrumental variables"
  )
  covariances <- c(
    standard = "analytic",
    sandwich = "sandwich for non-normal innovations",
    robust = "robust to heteroskedasticity",
    cluster = "clustered by unit"
  )
  list(
    title = model,
    method = method,
    estimator = estimators[[method]],
    vcov_type = covariances[[vcov]],
    call = call
  )
}
