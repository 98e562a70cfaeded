# Rows that share a place. The maps then have a unit for each place, and `places` gives the place of
# each row.

# Each group of rows stands at the mean of its coordinates.
group_centres <- function(coords, group, longlat) {
  first <- coords[match(seq_len(max(group)), group), , drop = FALSE]
  offsets <- coords - first[group, ]
  # A group may straddle the date line.
  if (longlat) {
    offsets[, 1L] <- (offsets[, 1L] + 180) %% 360 - 180
  }
  structure(first + rowsum(offsets, group) / tabulate(group), moved = any(offsets != 0))
}

# Sets `places` and `sites` (their coordinates), and joins units at one location.
with_places <- function(input, arguments) {
  if (!is.null(input$coords)) {
    repeated <- max(input$places) < length(input$places)
    sites <- if (repeated) {
      group_centres(input$coords, input$places, input$longlat)
    } else {
      input$coords
    }
    input$sites <- structure(sites, moved = NULL)
    # One coordinate is quicker to check, and is often enough.
    spots <- if (anyDuplicated(sites[, 1L])) complex(real = sites[, 1L], imaginary = sites[, 2L])
    if (anyDuplicated(spots) > 0L) {
      place <- cluster_numbers(spots)
      input$sites <- sites[!duplicated(place), , drop = FALSE]
      report_duplicates(count_duplicates(sites))
      input$places <- place[input$places]
      input["weights"] <- list(if (!is.null(input$weights)) weights_of_places(input$weights, place))
    }
  }
  if (max(input$places) < length(input$y)) {
    if (max(input$places) < 3L) {
      refuse("bad_coords", "The rows are at one or two locations; at least 3 are needed.")
    }
    input <- if (arguments$indexed) with_periods(input, arguments) else input
  }
  if (max(input$places) < length(input$y) || length(c(input$effects, input$clusters)) > 0L) {
    lapply(input$shifts, refuse_shift)
  }
  input
}

weights_of_places <- function(weights, place) {
  links <- list(n = max(place), from = place[weights$from], to = place[weights$to])
  links <- keep_links(c(links, weights["weight"]), links$from != links$to)
  if (length(unique(links$from)) < links$n / 2) {
    inform(
      "unused_weights",
      "`listw` mostly links rows of the same place, so only the coordinates are used. Build it on ",
      "the distinct places, and match it with `id`."
    )
    return(NULL)
  }
  keys <- link_keys(links)
  totals <- as.vector(rowsum(links$weight, keys))
  links <- keep_links(links, match(sort(unique(keys)), keys))
  links$weight <- totals
  links[c("unweighted", "source")] <- list(TRUE, paste(weights$source, "joined by place"))
  finish_weights(links, rep(TRUE, links$n), "always", TRUE)
}

# The weighted mean of each column at each place.
place_means <- function(x, input) {
  if (max(input$places) == length(input$places)) {
    return(take_rows(x, order(input$places)))
  }
  weights <- input$case_weights %||% rep(1, length(input$places))
  means <- rowsum(x * weights, input$places) / as.vector(rowsum(weights, input$places))
  rownames(means) <- NULL
  means
}

# The places as the core takes them.
sites_of <- function(input) place_of(list(coords = input$sites, longlat = input$longlat))

# For the methods that take each cluster as one location.
with_clusters_as_places <- function(input, remedy) {
  if (length(input$clusters) == 0L) {
    return(input)
  }
  if (length(input$clusters) > 1L) {
    refuse(
      "unsupported",
      "This method takes each `cluster` as one location, so it cannot honour two-way clusters. ",
      "Use ",
      remedy,
      ", which can."
    )
  }
  input$places <- input$clusters[[1L]]
  input$sites <- group_centres(input$coords, input$places, input$longlat)
  if (attr(input$sites, "moved")) {
    inform(
      "cluster_coords",
      "The `coords` vary within a `cluster`, so each cluster stands at their mean."
    )
  }
  input
}
