# The one input routine, in three stages: as_regression(), read_map() and align(). No stage after
# the first sees a formula or a fitted model. The result has the complete rows, in the order of the
# map:
#
#   y, x, frame, effects, ...   the regression; see new_regression()
#   weights                     the links of the map, never the `case_weights`; see as_weights()
#   coords, longlat             if asked for, with their `distance_unit` and the `metric` in words
#   extra                       the values that `extra` asked for
#   rows, labels                the row of the data behind each of these, and the names of all rows
#   origin                      how the rows came in, for predict() and update()
#   places, sites, periods      see with_places() and with_periods()
#
# `frame` is that of the exported function, whose arguments have the shared names. `maps` says
# whether the method uses "weights", "coords" or both; "either" adds whichever are given.
# `distances` is FALSE for a method that uses the coordinates only as variables. `honours` names
# what the method takes beyond a plain formula, and anything else is refused.
read_input <- function(
  frame,
  maps = "weights",
  standardise = "always",
  honours = NULL,
  extra = list(),
  distances = TRUE
) {
  arguments <- user_arguments(frame)
  arguments$honours <- honours
  # Without a formula the map may come second, as in i1_test(z, xy).
  map <- if (identical(maps, "coords")) "coords" else "listw"
  second <- map == "coords" || !inherits(arguments$formula, "formula")
  if (second && is.null(arguments[[map]]) && looks_like_weights(arguments$data)) {
    arguments[c(map, "data")] <- list(arguments$data, NULL)
  }
  if (!is.null(arguments$effects) && "places" %in% honours) {
    arguments <- with_indexed_effects(arguments)
  }
  regression <- as_regression(arguments$formula, arguments)
  map <- read_map(regression, arguments, maps, Filter(Negate(is.null), extra), distances)
  input <- align(regression, map, arguments, standardise)
  if ("panel" %in% honours) {
    return(with_balanced_panel(input, arguments))
  }
  if ("places" %in% honours) with_places(input, arguments) else input
}

# "dummies" are factors of many levels, which may be absorbed where their coefficients are not
# wanted. "places" are rows that share a location. A "panel" is a balanced one; see read_index().
whole_design <- c("effects", "instruments", "weights", "cluster", "places", "dummies")

# The maps, and all else that has a value for each row. `values` are in the rows of the regression.
read_map <- function(regression, arguments, maps, extra, distances) {
  data <- regression$data
  rows <- regression$rows
  listw <- arguments$listw %||% regression[["listw"]]
  coords <- arguments$coords %||% regression$coords$coords
  longlat <- arguments$longlat %||% if (is.null(arguments$coords)) regression$coords$longlat
  maps <- maps_needed(data, listw, coords, longlat, maps)
  by_position <- NULL
  # Gives `read` the number of values to expect, and adds where the rows are among them.
  find <- function(source, name, read, from_data = is_read_from_data(source)) {
    by_position <<- c(by_position, if (!from_data) name)
    span <- if (from_data) span_in_data(rows, data) else span_of(rows, value_count(source))
    read(span %||% span_of(rows, rows$size))
  }
  values_of <- function(source, name, reader, ...) {
    read <- function(span) take_rows(reader(source, data, span$count, name), span$at)
    find(source, name, read, ...)
  }
  map <- list(values = Map(values_of, extra, names(extra), list(row_values)))
  cluster <- argument_value(arguments$cluster, data, "cluster", environment(regression$terms))
  if (!is.null(cluster)) {
    in_data <- reads_columns(arguments$cluster$expression, data) || is_read_from_data(cluster)
    map$values$cluster <- values_of(cluster, "cluster", cluster_columns, in_data)
  }
  if ("coords" %in% maps) {
    map$place <- find(coords, "coords", function(span) {
      locate(coords, data, longlat, span$count, distances, span$at)
    })
    map$values$coords <- map$place$coords
    map$distances <- distances
  }
  if (!is.null(arguments$id)) {
    map$ids <- find(arguments$id, "id", function(span) {
      list(all = row_keys(arguments$id, data, span$count, "id"), at = span$at)
    })
  }
  index <- if (arguments$indexed) read_index(regression, arguments)
  map$values$index <- if (!is.null(index)) take_rows(index$keys, index$at)
  if ("weights" %in% maps) {
    map <- with_weights(map, listw, index, regression)
    by_position <- c(by_position, "listw"[!map$own && is.null(map$ids)])
  }
  report_moved_rows(rows, data, setdiff(by_position, names(Filter(is.null, arguments))))
  map
}

with_weights <- function(map, listw, index, regression) {
  data <- regression$data
  map$own <- is.null(listw) && !is.null(span_in_data(regression$rows, data))
  if (!is.null(index) && is.null(map$ids) && anyDuplicated(index$keys[[1L]]) > 0L) {
    return(with_indexed_units(map, index, data, listw))
  }
  map$weights <- as_weights(listw %||% contiguity_of(data, "listw"))
  map
}

# Column names and formulas are, and so are weights or locations that are left to the geometry.
is_read_from_data <- function(source) {
  is.null(source) || inherits(source, "formula") || (is.character(source) && length(source) <= 4L)
}

value_count <- function(source) {
  ways <- is.list(source) && !is.object(source) && length(source) %in% 1:4
  if (isS4(source)) length(source) else NROW(if (ways) source[[1L]] else source)
}

# Drops the rows that the map leaves incomplete, and puts the others in its order.
align <- function(regression, map, arguments, standardise) {
  variables <- c(regression$frame, list(weights = regression$case_weights))
  if (!is.null(regression$instruments)) {
    variables <- c(variables, as.data.frame(regression$instruments))
  }
  found <- align_rows(regression$rows, variables, map, arguments, standardise, regression$data)
  input <- c(regression_in(regression, found$at), found)
  input$extra <- lapply(map$values, take_rows, found$at)
  ways <- input$extra$cluster %||% input$clusters
  input$clusters <- group_numbers(ways)
  input$cluster_labels <- lapply(ways, function(way) id_text(unique(way)))
  input$extra$cluster <- if (length(input$clusters) > 0L) list2DF(input$clusters)
  for (count in vapply(input$clusters, max, 0L)) {
    if (count < 3L) {
      refuse("too_few_rows", "`cluster` has ", count_of(count, "cluster"), "; 3 are needed.")
    }
  }
  # The model's errors are those of its own rows and clusters.
  if (!is.null(map$values$cluster) || length(found$at) < length(regression$y)) {
    input$reported <- NULL
  }
  input$coords <- input$extra$coords
  place <- map[["place"]]
  input[c("longlat", "distance_unit", "metric")] <- list(place$longlat, place$unit, place$metric)
  if (isTRUE(map$distances)) {
    check_locations(input$coords, input$longlat, input$labels[input$rows])
  }
  in_order <- if (is.unsorted(found$at)) sort(found$at) else found$at
  input$geometry <- own_geometry(place$geometry, in_order) %||%
    if (inherits(regression$data, "sf") && !is.null(regression$rows$in_data)) {
      own_geometry(sf::st_geometry(regression$data), regression$rows$in_data[in_order])
    }
  input$variables <- raw_variables(regression, found$at)
  id <- arguments$id
  input$origin <- list(id = column_name(id), by_id = !is.null(id), lm = regression$rows$fitted)
  input
}

# sf and sp data stand for their coordinates, and polygons for weights too.
maps_needed <- function(data, listw, coords, longlat, needs) {
  if (!"either" %in% needs) {
    return(needs)
  }
  always <- setdiff(needs, "either")
  shaped <- inherits(data, c("sf", "Spatial", "spatialroots_cells"))
  needs <- c(
    if (!is.null(listw) || has_polygons(data)) "weights",
    if (!is.null(coords) || shaped) "coords"
  )
  needs <- union(always, needs)
  if (length(needs) == 0L) {
    refuse(
      "no_weights",
      "`listw` is missing, and so is `coords`. Give weights, coordinates or both; only for sf ",
      "or sp data can both be left out."
    )
  }
  if (!"coords" %in% needs && !is.null(longlat)) {
    refuse_unused("longlat", "there are no `coords`")
  }
  needs
}

has_polygons <- function(data) {
  inherits(data, c("SpatialPolygons", "spatialroots_cells")) ||
    (inherits(data, "sf") &&
      !inherits(sf::st_geometry(data), "sfc_POINT") &&
      all(sf::st_is(data, c("POLYGON", "MULTIPOLYGON")) | lengths(sf::st_geometry(data)) == 0L))
}
