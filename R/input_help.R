#' How data and weights are read
#'
#' Every function reads its input by the same rules.
#'
#' @section Weights:
#' `listw` may be an spdep `nb`, a `listw` of any style, the result of [sf::st_touches()], or a base
#' or Matrix matrix, symmetric or not. For sf polygons it may be left out, which gives queen
#' contiguity. Only the numbers count, never the style label. Tests built on \eqn{I - W}
#' row-standardise the weights, with a message if that changes them. Fits use a `listw` or a matrix
#' as given, and row-standardise an `nb`.
#'
#' An island, a unit with no neighbours, stays in as a zero row of W, with a message;
#' `zero.policy = FALSE` makes it an error.
#'
#' @section Rows:
#' Rows are taken by position, unless `id` names a column that matches the `region.id` of the
#' weights (or the row names of a matrix). Ids that lost their leading zeros are matched as
#' numbers, with a message. Row names that are the region ids in another order draw a warning.
#' Results with one value per unit are always in the order of your data.
#'
#' A row with a missing value is dropped from the data and the weights together, and weights that
#' were row-standardised are standardised again. One message names the rows and any units that
#' this isolated. `na.exclude` pads residuals and fitted values. A fitted `lm` that
#' dropped rows brings its own `na.action`.
#'
#' @section Columns:
#' Formulas work as in [lm()], and aliased terms get `NA`. Labels from haven and `units` are
#' stripped. Text is a factor, unless it holds numbers: that is refused, since a reader has usually
#' failed on a decimal comma or a code for missing values.
#'
#' @section Errors:
#' Every refusal is a condition of class `spatialroots_error` and of a class for its cause, such as
#' `spatialroots_bad_weights`, `spatialroots_size_mismatch` or `spatialroots_too_large`. Warnings
#' and messages are classed in the same way.
#'
#' @section Options:
#' * `spatialroots.threads`: the default for `threads`. Each draw has its own random stream, so
#'   results do not depend on it.
#' * `spatialroots.memory_limit`: bytes that one step may use. On Linux the default is what the
#'   machine, the container and `ulimit -v` leave free. Elsewhere there is no check unless you set
#'   it.
#' * `spatialroots.progress`: whether long work shows progress; by default, when R is interactive.
#'   Ctrl-C stops it either way.
#' @name spatialroots_input
NULL
