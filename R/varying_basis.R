named_bases <- c(constant = 1L, linear = 3L, squares = 5L, quadratic = 6L)

check_basis <- function(basis, name = deparse1(substitute(basis))) {
  if (inherits(basis, "formula")) basis else check_choice(basis, names(named_bases), name)
}

basis_label <- function(basis) if (is.character(basis)) basis else deparse1(basis)

# The input of a model of varying dependence. Formulas alone need no coordinates.
prepare_varying <- function(frame, bases) {
  named <- vapply(bases, function(basis) is.character(basis) && basis != "constant", NA)
  input <- read_input(
    frame,
    c("weights", "either", if (any(named)) "coords"),
    "neighbours",
    extra = Filter(Negate(is.character), bases),
    distances = FALSE
  )
  report_duplicates(count_duplicates(input$coords))
  input
}

# The squares are formed after centring, and are not centred again.
polynomial_basis <- function(coords) {
  centred <- sweep(coords, 2L, colMeans(coords))
  basis <- cbind(1, centred, centred^2, centred[, 1L] * centred[, 2L])
  structure(basis, dimnames = list(NULL, paste0("gamma", 0:5)))
}

# `name` is the argument that `basis` came in.
basis_matrix <- function(basis, name, input) {
  constant <- cbind(gamma0 = rep(1, length(input$y)))
  if (identical(basis, "constant")) {
    return(constant)
  }
  if (is.character(basis)) {
    return(polynomial_basis(input$coords)[, seq_len(named_bases[[basis]])])
  }
  columns <- design_matrix(input$extra[[name]])
  columns <- columns[, colnames(columns) != "(Intercept)", drop = FALSE]
  colnames(columns) <- sprintf("gamma.%s", colnames(columns))
  cbind(constant, columns)
}
