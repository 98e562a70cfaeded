# Packages that make tables get the p-values and intervals of tidy(), and compute none themselves.

# modelsummary tries tidy() last, and replaces its error by one that gives no reason.
check_tidy_arguments <- function(arguments) {
  withCallingHandlers(
    check_usual_arguments(given = arguments),
    spatialroots_unsupported = function(why) {
      if (length(callers_from("modelsummary")) > 0L) {
        inform("unsupported_table", conditionMessage(why))
      }
    }
  )
}

#' @exportS3Method parameters::model_parameters spatialroots_fit
model_parameters.spatialroots_fit <- function(model, ci = 0.95, keep = NULL, drop = NULL, ...) {
  check_usual_arguments(given = list(...)[setdiff(...names(), "digits")])
  own <- tidy(model, conf.int = !is.null(ci), conf.level = ci)
  columns <- list(
    Parameter = own$term,
    Coefficient = own$estimate,
    SE = own$std.error,
    CI = ci,
    CI_low = own$conf.low,
    CI_high = own$conf.high,
    statistic = own$statistic,
    df_error = own[["df"]],
    p = own$p.value
  )
  names(columns)[names(columns) == "statistic"] <- if (has_own_inference(model)) "t" else "z"
  matches <- function(patterns) grepl(paste(patterns, collapse = "|"), own$term)
  shown <- matches(keep) & (is.null(drop) | !matches(drop))
  structure(
    data.frame(Filter(Negate(is.null), columns))[shown, ],
    ci = ci,
    digits = 2L,
    ci_digits = 2L,
    p_digits = 3L,
    model_class = class(model),
    class = c("parameters_model", "see_parameters_model", "data.frame")
  )
}

#' @exportS3Method parameters::model_parameters spatialroots_diagnosis
model_parameters.spatialroots_diagnosis <- function(model, ...) {
  model_parameters.spatialroots_fit(report_fit(model), ...)
}

parameter_columns <- function(model, columns, ...) {
  as.data.frame(model_parameters.spatialroots_fit(model, ...))[c("Parameter", columns)]
}

#' @exportS3Method parameters::p_value spatialroots_fit
p_value.spatialroots_fit <- function(model, ...) parameter_columns(model, "p", ...)

#' @exportS3Method parameters::standard_error spatialroots_fit
standard_error.spatialroots_fit <- function(model, ...) parameter_columns(model, "SE", ...)

#' @exportS3Method bayestestR::ci spatialroots_fit
ci.spatialroots_fit <- function(x, ...) parameter_columns(x, c("CI", "CI_low", "CI_high"), ...)

# The arguments of texreg::createTexreg(). Given standard errors, texreg would make its intervals
# from the normal distribution, so a model whose intervals are others gives those instead.
texreg_parts <- function(model) {
  model <- if (inherits(model, "spatialroots_diagnosis")) report_fit(model) else model
  table <- tidy(model, conf.int = TRUE)
  bounded <- is.finite(table$conf.high - table$conf.low)
  lost <- table$term[!bounded & !is.na(table$estimate)]
  if (length(lost) > 0L) {
    inform(
      "unbounded",
      "texreg cannot show an unbounded interval. Left out: ",
      enumerate(lost),
      "."
    )
  }
  table <- table[bounded, ]
  fit <- unlist(glance(model)[c("nobs", "logLik", "AIC")])
  names(fit) <- c("Num. obs.", "Log Likelihood", "AIC")
  fit <- fit[!is.na(fit)]
  c(
    list(coef.names = table$term, coef = table$estimate, pvalues = table$p.value),
    if (has_own_inference(model) || !is.null(model[["near_root"]])) {
      list(ci.low = table$conf.low, ci.up = table$conf.high)
    } else {
      list(se = table$std.error)
    },
    list(gof.names = names(fit), gof = unname(fit), gof.decimal = names(fit) != "Num. obs.")
  )
}

# texreg's generic is of S4, which NAMESPACE cannot register for a package that may be absent.
register_with_texreg <- function(...) {
  tables <- new.env(parent = asNamespace("texreg"))
  methods::setPackageName("spatialroots", tables)
  extract <- function(model, ...) do.call(get("createTexreg", tables), texreg_parts(model))
  kinds <- c("sar", "sem", "sarar", "sadl", "sdpd", "varying", "unilateral", "scpc", "robust")
  for (class in paste0("spatialroots_", c(kinds, "diagnosis"))) {
    methods::setOldClass(class, where = tables)
    methods::setMethod(get("extract", tables), class, extract, where = tables)
  }
}
