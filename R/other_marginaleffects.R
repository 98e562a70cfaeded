# marginaleffects differentiates predictions, and takes its intervals from the normal distribution.

# Its documented way to admit the classes of another package.
register_with_marginaleffects <- function() {
  classes <- union(getOption("marginaleffects_model_classes"), "spatialroots_fit")
  options(marginaleffects_model_classes = classes)
}

#' @exportS3Method insight::get_data spatialroots_fit
get_data.spatialroots_fit <- function(x, ...) fit_data(x)

#' @exportS3Method marginaleffects::get_coef spatialroots_fit
get_coef.spatialroots_fit <- function(model, ...) model$coefficients[!is.na(model$coefficients)]

#' @exportS3Method marginaleffects::set_coef spatialroots_fit
set_coef.spatialroots_fit <- function(model, coefs, ...) {
  model$coefficients[names(coefs)] <- coefs
  for (name in intersect(names(coefs), names(model[["beta"]]))) {
    model$beta[[name]] <- coefs[[name]]
  }
  model
}

#' @exportS3Method marginaleffects::get_predict spatialroots_fit
get_predict.spatialroots_fit <- function(model, newdata = NULL, type = "response", ...) {
  check_linear_mean(model, "marginaleffects")
  if (is.null(model[["beta"]])) {
    refuse_marginal("This model estimates no level, so marginaleffects has nothing to predict.")
  }
  newdata <- as.data.frame(newdata %||% fit_data(model))
  estimate <- unname(stats::predict(model, newdata, type = type %||% "response"))
  data.frame(rowid = newdata[["rowid"]] %||% seq_along(estimate), estimate = estimate)
}

#' @exportS3Method marginaleffects::get_vcov spatialroots_fit
get_vcov.spatialroots_fit <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  if (has_own_inference(model) && model$method != "conley") {
    refuse_marginal(
      "marginaleffects would use 1.96 with ",
      model$vcov_type,
      " standard errors, and its intervals would be too short."
    )
  }
  if (!is.null(vcov) && !isTRUE(vcov)) {
    return(NextMethod())
  }
  unsteady <- rownames(model[["near_root"]]$ends)
  if (length(unsteady) > 0L) {
    caution(
      "near_root",
      "Next to the root, normal intervals are too short for whatever involves ",
      enumerate(backtick(unsteady)),
      ", such as a predicted level: see confint()."
    )
  }
  stats::vcov(model, complete = FALSE)
}

refuse_marginal <- function(...) {
  refuse("unsupported", ..., " For contrasts and trends, use restriction_test() or emmeans.")
}
