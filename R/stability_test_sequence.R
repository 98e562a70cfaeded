#' @rdname stability_test
#' @export
stability_sequence <- function(
  formula,
  data,
  listw,
  coords,
  basis = c("quadratic", "squares"),
  robust = TRUE,
  nsim = 199,
  level = 0.05,
  seed = NULL,
  id = NULL,
  na.action = na.omit,
  zero.policy = TRUE,
  threads = NULL,
  ...
) {
  check_dots(...)
  basis <- check_choice(basis)
  settings <- stability_settings(robust, TRUE, nsim, level, seed, threads)
  input <- prepare_varying(environment(), list(basis = basis))
  stage <- function(null, basis) {
    matrices <- lapply(list(null = null, basis = basis), basis_matrix, "", input)
    lm <- stability_lm(input, matrices, settings)
    lr <- stability_lr(input, matrices, settings)
    data.frame(
      null,
      basis,
      df = lm$parameter,
      lm = lm$statistic,
      lm_p = lm$p.value,
      lr = lr$statistic,
      lr_p = lr$p.value
    )
  }
  table <- do.call(
    rbind,
    Map(stage, c("constant", "constant", "linear"), c("linear", basis, basis))
  )
  rejected <- table$lm_p <= settings$level
  chosen <- if (!any(rejected[1:2])) {
    "constant"
  } else if (rejected[3L] || !rejected[1L]) {
    basis
  } else {
    "linear"
  }
  concluded_table(
    table,
    paste0(
      "At the ",
      percent(settings$level),
      " level the ",
      if (any(settings$robust)) "robust ",
      "LM tests point to the ",
      chosen,
      " basis: estimate it with ",
      if (chosen == "constant") "fit_sar()." else "fit_varying()."
    )
  )
}
