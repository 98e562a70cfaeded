#' Remove a spatial unit root from data with coordinates
#'
#' The transformations of Müller and Watson (2024). Apply the same one, on the same rows, to the
#' response and to every column of the model matrix; [fit_scpc()] does that for you.
#'
#' * `"lbmgls"` multiplies by the symmetric inverse root of the covariance of demeaned
#'   Lévy-Brownian motion, which turns that process into white noise. Rows at one location get one
#'   value.
#' * `"nn"` subtracts the value at the nearest other location, averaging over ties.
#' * `"iso"` subtracts the mean of the other locations within `radius`, and gives 0 where there are
#'   none. Baltagi and Shu (2024, section 6) write the isotropic difference with the opposite sign,
#'   and divide by the size of the sample, not of the neighbourhood. For a flat kernel, their value
#'   is ours times minus the share of all locations that are neighbours.
#' * `"cluster"` subtracts the mean of the cluster, and needs no coordinates.
#'
#' On more than 750 locations `"lbmgls"` is approximated, with a message. It then takes the square
#' root of Vecchia's sparse precision, in which each location is predicted from near and far
#' neighbours; nearby locations share theirs, after Schäfer, Katzfuss and Owhadi. That route is our
#' own. Its values are off by up to 0.1% of their standard deviation, and by 0.3% for a perfectly
#' smooth trend. That moves a p-value by less than 0.001 as a rule, and by a few times as much for a
#' dummy of a few adjacent places. Time and memory grow in step with \eqn{n}, to about 6 GB for a
#' million locations.
#'
#' Two locations that are each other's antipodes, as on a grid of the whole globe, make the
#' covariance singular. Such a map takes the exact route up to 3,000 locations. Beyond that,
#' distances are measured through the Earth, and the errors above do not hold.
#'
#' @inheritParams i1_test
#' @param x A numeric vector, matrix or data frame, with a row per location. Columns that `coords`
#'   or `cluster` name are left as they are.
#' @param method The transformation; see Details.
#' @param radius For `"iso"`: a distance in the unit of the coordinates, or in metres if `longlat`.
#'   A length from the units package is converted.
#' @param cluster For `"cluster"`: the cluster of each row, or the name of that column.
#' @return An object of the same shape as `x`. A row with a missing value is left out of the
#'   transformation of all columns, and comes back as `NA`.
#' @inherit i1_test references
#' @examples
#' places <- quakes[1:300, c("long", "lat")]
#' white <- spatial_transform(quakes$depth[1:300], places, longlat = TRUE)
#' i1_test(white, coords = places, longlat = TRUE)$p.value
#' @export
spatial_transform <- function(
  x,
  coords,
  longlat = FALSE,
  method = c("lbmgls", "nn", "iso", "cluster"),
  radius = NULL,
  cluster = NULL,
  na.action = na.exclude,
  threads = NULL,
  ...
) {
  check_dots(...)
  method <- check_choice(method)
  radius <- check_transform(method, radius, cluster)
  if (method != "cluster" && !is.null(cluster)) {
    refuse_unused("cluster", "it is for `method = \"cluster\"`")
  }
  if (missing(x)) {
    refuse("bad_argument", "`x` is missing.")
  }
  if (missing(coords)) {
    coords <- NULL
  }
  data <- if (is.data.frame(x)) x
  place <- if (method != "cluster") locate(coords, data, if (!missing(longlat)) longlat, NROW(x))
  extra <- list(
    coords = place$coords,
    cluster = if (!is.null(cluster)) one_way(cluster_columns(cluster, data, NROW(x)))
  )
  columns <- c(
    if (is.character(coords)) coords,
    if (inherits(cluster, "formula")) all.vars(cluster) else column_name(cluster)
  )
  input <- prepare_values(
    x,
    na.action = na.action,
    extra = Filter(Negate(is.null), extra),
    exclude = columns
  )
  input$coords <- input$extra$coords
  input[c("longlat", "distance_unit")] <- list(place$longlat, place$unit)
  if (!is.null(place)) {
    check_locations(input$coords, input$longlat, input$labels[input$rows])
  }
  in_shape_of(transform_values(input$y, input, method, radius, threads), x, input)
}

check_transform <- function(method, radius, cluster) {
  if (method == "cluster" && is.null(cluster)) {
    refuse_argument("cluster", "the cluster of each row", NULL)
  }
  if (method != "iso" && !is.null(radius)) {
    refuse_unused("radius", "it is for the transformation \"iso\"")
  }
  if (method == "iso") {
    check_number(if (inherits(radius, "units")) as.double(radius) else radius, 0, name = "radius")
    radius
  }
}

one_way <- function(ways) {
  if (length(ways) > 1L) {
    refuse(
      "bad_argument",
      "`cluster` has two variables, but a transform takes one way of clustering, not two-way. ",
      "Give one, or `~ a:b` for the cells of both."
    )
  }
  ways[[1L]]
}

transform_values <- function(x, input, method, radius, threads) {
  result <- run_core(
    "transform",
    x = x,
    method = method,
    radius = if (!is.null(radius)) as.double(map_distance(radius, input$distance_unit, "radius")),
    place = if (method != "cluster") place_of(input),
    cluster = if (method == "cluster") cluster_numbers(input$extra$cluster),
    threads = threads
  )
  if (isTRUE(result$approximate)) {
    report_levy_approximation()
  }
  if (isTRUE(result$isolated > 0L)) {
    inform(
      "isolated",
      count_of(result$isolated, "row has", "rows have"),
      " no other location within `radius`, and became 0."
    )
  }
  x[] <- result$values
  x
}

report_levy_approximation <- function() {
  inform(
    "approximation",
    "On a map this large, L\u00e9vy-Brownian motion is approximated by a sparse precision matrix."
  )
}
