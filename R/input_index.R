# The unit and the period of each row of a panel. They come from `index`, from a fitted model, from
# a pdata.frame, or for the robust fit from two sets of effects. Nothing else is guessed.

# The one or two `keys`, and where the rows of the regression are `at` among them; or NULL.
read_index <- function(regression, arguments) {
  names <- index_names(arguments$index) %||% regression[["index_names"]]
  data <- regression$data
  if (is.null(names) && !is.null(regression[["index"]])) {
    return(list(keys = regression$index, at = seq_len(nrow(regression$index))))
  }
  keys <- if (inherits(data, "pdata.frame")) pdata_keys(data)
  if (!all(names %in% names(keys))) {
    keys <- as.list(plain_data(data, names, identity))
  }
  if (!all(names %in% names(keys)) || !all(vapply(keys, is.atomic, NA) | lengths(keys) > 0L)) {
    refuse_index(arguments$index %||% names, data)
  }
  keys <- keys[names %||% TRUE]
  if (length(keys) > 0L) {
    keys[] <- c(list(key_column(keys[[1L]])), lapply(keys[-1L], period_column))
    list(keys = list2DF(keys), at = span_in_data(regression$rows, data)$at)
  }
}

index_names <- function(index) {
  names <- if (inherits(index, "formula")) all.vars(index) else index
  if (!is.null(index) && !(is.character(names) && length(names) %in% 1:2 && is_one_to_one(names))) {
    refuse_index(index, NULL)
  }
  names
}

refuse_index <- function(index, data) {
  refuse(
    "bad_argument",
    "`index` must be the names of the unit and the time column of `data`, not ",
    describe_value(index),
    ".",
    if (is.character(index)) absent_column_hint(setdiff(index, c(NA, names(data))), data)
  )
}

# `effects` stands for the same after a bar.
with_indexed_effects <- function(arguments) {
  effects <- check_choice(arguments$effects, c("individual", "twoways"), "effects")
  names <- index_names(arguments$index) %||% names(attr(arguments$data, "index"))
  ways <- seq_len(1L + (effects == "twoways"))
  if (!inherits(arguments$formula, "formula") || length(names) < max(ways)) {
    refuse_unused("effects", "it takes a typed formula and the unit and the time in `index`")
  }
  added <- joined(c(quote(.), lapply(names[ways], as.name)))
  change <- formula_of(quote(.), call("|", quote(.), added), env = baseenv())
  arguments$formula <- update_bars(arguments$formula, change)
  arguments
}

# Matches the units of the `index` to the weights, unless those have a unit for each row.
with_indexed_units <- function(map, index, data, listw) {
  units <- index$keys[[1L]]
  known <- units[!is.na(units)]
  if (is.null(listw) && inherits(data, "sf") && nrow(data) == length(units)) {
    first <- which(!duplicated(units) & !is.na(units))
    map$weights <- as_weights(contiguity_of(data[first, ], "listw"))
    map$weights$ids <- id_text(units[first])
  } else {
    map$weights <- with_all_units(as_weights(listw %||% contiguity_of(data, "listw")), known)
    labels <- id_text(unique(known))
    if (map$weights$n == length(units) && length(labels) < length(units)) {
      return(map)
    }
    if (!has_further_units(map$weights, labels)) {
      map$weights[c("ids", "header_ids")] <- list(panel_units(known, map$weights)$labels, FALSE)
    }
  }
  map[c("own", "ids")] <- list(FALSE, list(all = units, at = index$at))
  map
}

# The map may have more units than the panel, if its ids say which.
has_further_units <- function(weights, labels) {
  named <- !is.null(weights$ids) && !counts_rows(weights$ids)
  named && length(labels) < weights$n && all(labels %in% id_text(weights$ids))
}

# Static methods need no order in time, but a fixed one makes them blind to that of the rows.
numbered <- function(values) {
  distinct <- sort(unique(values), method = "radix")
  list(
    number = match(values, distinct),
    labels = if (is.object(distinct)) format(distinct, justify = "none") else distinct
  )
}

# Sets the `periods` of rows that share places, and the `period_labels`.
with_periods <- function(input, arguments) {
  index <- input$extra$index
  if (length(index) == 2L) {
    period <- numbered(index[[2L]])
    check_single_rows(numbered(index[[1L]]), period)
    input[c("periods", "period_labels")] <- period
  } else if (is.null(index)) {
    input$periods <- periods_after_bar(input)
  }
  if (max(0L, input$periods) < 2L) {
    input$periods <- NULL
  }
  input$within <- absorbs_places(input) || (!is.null(input$periods) && !is.null(arguments$index))
  input
}

require_periods <- function(input) {
  if (isTRUE(input[["within"]]) && is.null(input$periods) && is.null(input$extra$index)) {
    refuse(
      "no_periods",
      "The effects absorb the places, so the slopes rest on what varies within them, and the ",
      "periods are unknown. In a panel, name its columns, as in `index = c(\"state\", \"year\")`. ",
      "If the rows of a place are no periods, say so with the unit alone: `index = \"state\"`."
    )
  }
}

# Whether each group of `inner` lies within one of `outer`.
lies_within <- function(inner, outer) all(outer[match(inner, inner)] == outer)

absorbs_places <- function(input) {
  # A factor absorbs them if it is a term of its own.
  terms <- as.list(input$frame)[intersect(names(input$frame), labels(input$terms))]
  factors <- Filter(function(x) is.factor(x) || is.character(x), terms)
  any(vapply(c(input$effects, factors), lies_within, NA, input$places))
}

# Effects such as region^year cover too little of the map in each level to be its periods.
periods_after_bar <- function(input) {
  others <- Filter(function(effect) !lies_within(effect, input$places), input$effects)
  if (length(input$effects) == 2L && length(others) == 1L) {
    cells <- unique(others[[1L]] * as.double(max(input$places)) + input$places)
    if (length(cells) > 0.25 * max(input$places) * max(others[[1L]])) others[[1L]]
  }
}

# For a method that takes a balanced panel or a cross-section. `weights$panel` then has its shape,
# and the rows are one period after another.
with_balanced_panel <- function(input, arguments) {
  index <- input$extra$index
  if (is.null(index) || (is.null(arguments$index) && input$weights$n == length(input$y))) {
    if (length(input$effects) > 0L) {
      refuse_unhonoured("effects", " For a panel, give its `index`.")
    }
    if (!is.null(arguments$effects)) {
      refuse_unused("effects", "they are those of a panel, and there is no `index`")
    }
    return(input)
  }
  if (length(index) < 2L) {
    refuse_index(arguments$index, NULL)
  }
  period <- numbered(index[[2L]])
  labels <- id_text(index[[1L]][match(seq_len(input$weights$n), input$places)])
  check_balance(list(number = input$places, labels = labels), period)
  if (length(period$labels) < 2L) {
    refuse("too_few_rows", "The panel has one period, which the effects of its units would absorb.")
  }
  if (!is.null(input$case_weights)) {
    refuse_unhonoured("weights")
  }
  lapply(input$shifts, refuse_shift)
  ways <- stats::setNames(list(input$places, period$number), names(index))
  input$effects <- ways[seq_len(1L + has_period_effects(input, ways, arguments))]
  input$weights$panel <- list(periods = length(period$labels), twoways = length(input$effects) > 1L)
  input
}

# The formula or the model may have the effects already, and no others.
has_period_effects <- function(input, ways, arguments) {
  same <- function(effect, way) lies_within(effect, way) && lies_within(way, effect)
  has <- vapply(ways, function(way) any(vapply(input$effects, same, NA, way)), NA)
  if (length(input$effects) > sum(has) || (has[2L] && !has[1L])) {
    refuse_unhonoured("effects", " Here a panel has effects of its units, or of its periods too.")
  }
  effects <- check_choice(arguments$effects %||% arguments$ways, arguments$ways, "effects")
  if (has[2L] && identical(arguments$effects, "individual")) {
    refuse_unused("effects", "the regression has effects of periods")
  }
  has[[2L]] || effects == "twoways"
}

is_panel <- function(weights) !is.null(weights[["panel"]])

# The entries for a panel take its shape too.
run_on_map <- function(entry, weights, ...) {
  if (is_panel(weights)) {
    run_core(paste0("panel_", entry), weights = weights, panel = weights$panel, ...)
  } else {
    run_core(entry, weights = weights, ...)
  }
}
