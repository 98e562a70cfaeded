# Cuts the weights down to the units in use, standardises them, and reports on the map.
#
# `standardise` is "always" for tests built on I - W, "neighbours" for fits, which standardise a
# bare neighbour list and take other weights as given, or "never".
finish_weights <- function(weights, kept, standardise, zero.policy, name = "listw") {
  # NULL is spatialreg's way to ask for the default.
  zero.policy <- check_flag(zero.policy %||% TRUE, "zero.policy")
  weights <- cut_and_standardise(undo_rounding(weights, name), kept, standardise, name)
  if (length(weights$from) == 0L) {
    refuse("bad_weights", "`", name, "` links none of the units in use. Use denser weights.")
  }
  weights$islands <- unit_labels(weights, island_units(weights))
  report_islands(weights$islands, zero.policy, name)
  # Lets the tests run the sparse path on small maps.
  weights$small_limit <- getOption("spatialroots.small_limit")
  weights <- c(weights, run_core("describe_weights", weights = weights, threads = 1L))
  weights$used_weights <- paste0(
    weights$source,
    if (weights$standardised) ", row-standardised" else ", as given and not row-standardised",
    ", with ",
    format(length(weights$from) / weights$n, digits = 3L),
    " neighbours on average"
  )
  weights
}

# A file keeps a few digits of row-standardised weights. Their rows then miss 1 by a little, which
# makes the lag of the constant look like a regressor and moves the root.
undo_rounding <- function(weights, name) {
  if (weights$unweighted || length(weights$from) == 0L) {
    return(weights)
  }
  counts <- tabulate(weights$from, weights$n)
  standard <- if (abs(sum(weights$weight) / sum(counts > 0L) - 1) < 0.1) {
    standardised_values(weights)
  }
  if (is.null(standard)) {
    return(weights)
  }
  sums <- weights$weight / standard
  miss <- max(abs(sums - 1))
  allowed <- rounding_error(weights$weight, max(counts))
  rounded <- miss <= min(allowed, 0.1)
  # Short decimals that miss 1 by more may have been cut off, or may be meant as they are.
  doubtful <- all(allowed > 1e-5, miss < 0.25, diff(range(sums)) > 1e-9)
  if (rounded || doubtful) {
    inform(
      "rounded_weights",
      "The rows of `",
      name,
      "` almost sum to 1, and miss it by up to ",
      format(miss, digits = 2L),
      if (rounded) {
        ". Rounding explains that, so they were row-standardised again."
      } else {
        ". If they lost digits in a file, divide each row by its sum."
      }
    )
  }
  if (rounded) {
    weights$weight <- standard
  }
  weights
}

# The most that rounding to the decimals or digits seen in `values` can add to a row of `count`.
rounding_error <- function(values, count) {
  values <- values[sample_of(length(values), 5000L)]
  # Stata and GIS programs store even rounded numbers in single precision.
  fewest <- function(round_to, digits) {
    Find(function(digit) all(abs(round_to(values, digit) / values - 1) < 1e-7), digits) %||% Inf
  }
  1e-5 + max(count * 0.5 * 10^-fewest(round, 2:8), 5 * 10^-fewest(signif, 3:6))
}

cut_and_standardise <- function(weights, kept, standardise, name) {
  required <- switch(standardise, always = TRUE, neighbours = weights$unweighted, never = FALSE)
  whole <- all(kept)
  if (whole && !required) {
    return(weights)
  }
  standard <- standardised_values(weights)
  if (all(required, !is.null(standard), !weights$unweighted)) {
    inform("standardised", "`", name, "` was row-standardised, as I - W requires.")
  }
  if (!whole) {
    weights <- subset_weights(weights, kept)
    standard <- if (required || is.null(standard)) standardised_values(weights)
  }
  weights$weight <- standard %||% weights$weight
  weights
}

standardised_values <- function(weights) {
  if (length(weights$from) > 0L) run_core("standardise", weights = weights, threads = 1L)
}

island_units <- function(weights) which(tabulate(weights$from, weights$n) == 0L)

subset_weights <- function(weights, kept) {
  weights <- keep_links(weights, kept[weights$from] & kept[weights$to])
  position <- cumsum(kept)
  weights$from <- position[weights$from]
  weights$to <- position[weights$to]
  weights$ids <- (weights$ids %||% seq_along(kept))[kept]
  weights$n <- sum(kept)
  weights
}

# The units that had neighbours and have none left.
isolated_units <- function(weights, kept) {
  after <- tabulate(weights$from[kept[weights$to]], weights$n)
  unit_labels(weights, which(kept & after == 0L & tabulate(weights$from, weights$n) > 0L))
}

report_islands <- function(islands, zero.policy, name) {
  if (length(islands) == 0L) {
    return(invisible())
  }
  found <- paste0(
    "`",
    name,
    "` has ",
    count_of(length(islands), "island"),
    " with no neighbours: ",
    enumerate(islands),
    ". "
  )
  if (!zero.policy) {
    refuse("islands", found, "Link or remove islands, or keep them with `zero.policy = TRUE`.")
  }
  inform("islands", found, "Islands stay in, as zero rows of W.")
}

# For functions that take a map and no data.
prepare_map <- function(listw, standardise = "always", zero.policy = TRUE) {
  if (missing(listw)) {
    listw <- contiguity_of(NULL, "listw")
  }
  weights <- with_all_units(as_weights(listw))
  finish_weights(weights, rep(TRUE, weights$n), standardise, zero.policy)
}

# A second map of the same units, put in the order of the first.
second_weights <- function(listw2, input, by_id, zero.policy) {
  first <- input$units
  weights <- with_all_units(as_weights(listw2, "listw2"), if (by_id) first$ids, length(first$kept))
  if (weights$n != length(first$kept)) {
    refuse_sizes(weights, length(first$kept), "listw2")
  }
  if (by_id && !is.null(weights$ids)) {
    position <- order(match_ids(weights, first$ids, "listw2"))
    weights[c("from", "to", "ids")] <- list(position[weights$from], position[weights$to], first$ids)
    weights <- keep_links(weights, order(weights$from, weights$to))
  } else if (!is.null(shuffled_rows(first$ids, weights))) {
    caution(
      "row_order",
      "`listw2` has the region ids of `listw` in another order. Give `id` to match them."
    )
  }
  finish_weights(weights, first$kept, "neighbours", zero.policy, "listw2")
}

weights_or_contiguity <- function(listw, data) {
  (if (!missing(listw)) listw) %||% contiguity_of(if (!missing(data)) data, "listw")
}
