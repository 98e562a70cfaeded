#' How data and weights are read
#'
#' Every function reads its input by the same rules.
#'
#' @section Weights:
#' `listw` may be an spdep `nb`, a `listw` of any style, the result of [sf::st_touches()], or a base
#' or Matrix matrix, symmetric or not, or a table of links. Polygons and rasters give queen
#' contiguity, and if they are the data, `listw` may be left out. Only the numbers count, never the
#' style label. Tests built on \eqn{I - W} row-standardise the weights, with a message if that
#' changes them. Fits use a `listw` or a matrix as given, and row-standardise an `nb`.
#'
#' An island, a unit with no neighbours, stays in as a zero row of W, with a message;
#' `zero.policy = FALSE` makes it an error.
#'
#' Every printout says which weights were used.
#'
#' @section Weights from files:
#' * **A table**, from CSV, Excel or Stata, can be passed as it was read. Its ids may be the row
#'   names, a first column, or only the column names, also as `X01001` or `new_york`. Columns are
#'   put in the order of the rows. Rows that sum to 1 only up to rounding are standardised again.
#'   Each of these gives a message.
#' * **A table of links** has a row for each link: two columns of ids and at most one of weights.
#'   That one must be named `weight`, `w` or `value`, or sum to 1 for each unit. Distances and
#'   labels are not used, and any other number is refused. Without `id`, the ids must be row
#'   numbers. A row of the data that is in no link is an island.
#' * **GAL**: `nb <- spdep::read.gal("map.gal", override.id = TRUE)` keeps the ids of the file. Then
#'   name your column of those ids, as in `fit_sar(y ~ x, data, nb, id = "fips")`.
#' * **GWT**: `nb <- spdep::read.gwt2nb("map.gwt", region.id = fips)`, where `fips` holds the ids,
#'   and `id` as before. All neighbours then count alike. To use the third column of the file as
#'   weights, pass `spdep::nb2listw(nb, glist = attr(nb, "GeoDa")$dist)`. GeoDa usually writes
#'   distances there, so invert them first.
#'
#' @section Rows:
#' Rows are taken by position, unless `id` names a column that matches the `region.id` of the
#' weights (or the ids of a matrix). Ids that lost their leading zeros are matched as numbers, with
#' a message. Ids of more than 16 digits must be text or `integer64`. Results with one value per
#' unit are always in the order of your data.
#'
#' Signs of a stale order draw a warning: row names that are the region ids in another order
#' (unless the locations show that the weights were built afterwards), and a neighbour list whose
#' links are no longer mutual. From 30 units on, the links are also set against the locations, from
#' `coords`, a geometry, or columns named like `lon` and `lat`. The warning comes if a third of them
#' are long although they can be drawn in a plane, and no column of the data explains them. Weights
#' such as trade cannot be drawn so, and their order is not checked. A `pdata.frame` is read by its
#' columns, not by its index.
#'
#' A row with a missing value is dropped from the data and the weights together, and weights that
#' were row-standardised are standardised again. One message names the rows and any units that
#' this isolated. `na.exclude` pads residuals and fitted values. A fitted `lm` that
#' dropped rows brings its own `na.action`. The values in a row that is left out are not checked.
#'
#' @section Columns and formulas:
#' `data` may be a data frame, or an object of sf, sp, terra or stars. A raster has a row for each
#' cell, which stands at its centre.
#'
#' Formulas work as in [lm()], and aliased terms get `NA`. Terms see the labels of haven and the
#' units of `units`, which are stripped afterwards. Codes that SPSS declares missing are missing.
#' Text is a factor, unless it holds numbers: that is refused, since a reader has usually failed on
#' a decimal comma or a code for missing values. Labels that differ only by case or outer spaces
#' draw a warning.
#'
#' An offset counts in a formula, and as the argument of an `lm`, of [fit_robust()] or of
#' [diagnose_roots()]. A `lag()` that would leave its values in place or cross the units of a panel
#' is refused. For bars, as in `y ~ x | g`, and for `weights`, `cluster` and fitted models, see
#' [spatialroots_regressions].
#'
#' @section Coordinates:
#' Distances are great-circle ones, in metres, when `longlat` is `TRUE`, and planar otherwise. If
#' you leave `longlat` out, the coordinate reference system of sf data decides. Two columns are
#' taken as degrees, with a message, if they are named like longitude and latitude, or lie on sf
#' data with a geographic system. Degrees whose names put the latitude first are swapped, with a
#' message. Every summary names its metric and unit.
#'
#' A placeholder such as (0, 0) or (-999, -999) draws a warning. So does a location that is ten
#' times as far from the centre as nine in ten others, and a Conley `cutoff` that joins next to no
#' places or all of them.
#'
#' A polygon stands at its centroid, on the sphere if it is in degrees. Heights and measures are
#' ignored. An invalid polygon is repaired for that purpose, and an empty one has no location and no
#' neighbours; a message names the rows.
#'
#' @section Time:
#' The periods of a panel must be evenly spaced. They may be numbers, dates, times, the months and
#' quarters of zoo and tsibble, or labels, as text or as a factor: `"2020m10"`, `"Q3 2020"`,
#' `"2020-W07"`, `"Oct 2020"`, `"31/10/2020"`, `"2019/20"`, `"wave 10"`. A date is read in whichever
#' way spaces the periods evenly, and is refused if two such ways differ in their order. Other
#' labels need a factor with its levels in order; alphabetical levels draw a warning. Printouts give
#' the first and the last period. Regressors may be missing in the first, which only starts the
#' lags.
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
#'   machine, the container or cluster job, and `ulimit -v` leave free. On Windows it is what the
#'   system can still commit, and on macOS all of the machine's memory.
#' * `spatialroots.cache`: the analysis of a map, such as its ordering, log-determinants and waves,
#'   is kept for later calls on exactly the same map. It takes at most 1 GB, and at most a
#'   quarter of the free memory. Give a number of bytes to change that, or `FALSE` to turn it off
#'   and free it at the next call. The tests of one report then still share their work, until it
#'   returns; 0 stops that too. Results are identical either way.
#' * `spatialroots.progress`: whether long work shows progress; by default, when R is interactive.
#'   Ctrl-C stops it either way.
#' @name spatialroots_input
NULL
