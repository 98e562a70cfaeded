# What every result says of its map.

# The fields by which every result reports its map.
map_fields <- function(input) {
  c(
    list(n = length(input$y), na.action = input$na.action),
    input$weights[c("islands", "components", "unit_eigenvalues")],
    Filter(
      Negate(is.null),
      list(
        used_weights = input$weights$used_weights,
        metric = input$metric,
        time_span = input$time_span,
        design = if (is_panel(input$weights)) describe_design(input),
        places = if (max(0L, input[["places"]]) < length(input[["places"]])) max(input$places)
      )
    )
  )
}

map_field_names <- c(
  "n",
  "places",
  "na.action",
  "islands",
  "components",
  "unit_eigenvalues",
  "used_weights",
  "metric",
  "time_span"
)

describe_map <- function(x) {
  parts <- c(
    if (is.null(x[["places"]])) {
      count_of(x[["n"]], "unit")
    } else {
      paste(count_of(x[["n"]], "row"), "at", count_of(x[["places"]], "place"))
    },
    if (!is.null(x$components)) count_of(x$components, "component"),
    if (!is.null(x$components)) count_of(length(x$islands), "island"),
    if (isFALSE(x$unit_eigenvalues %in% c(0L, x$components - length(x$islands)))) {
      paste(count_of(x$unit_eigenvalues, "unit eigenvalue"), "(parts that no link leaves)")
    },
    if (!is.null(x$na.action)) paste(count_of(length(x$na.action), "row"), "dropped")
  )
  span <- x[["time_span"]]
  paste0(
    "Map: ",
    toString(parts),
    ".",
    if (!is.null(x[["used_weights"]])) paste0(" Weights: ", x[["used_weights"]], "."),
    if (!is.null(x[["metric"]])) paste0(" ", x[["metric"]], "."),
    if (!is.null(span)) {
      paste0(" Periods: ", span[1L], " to ", span[2L], ", the first only as a lag.")
    },
    paste(c("", x[["design"]]), collapse = " ")
  )
}
