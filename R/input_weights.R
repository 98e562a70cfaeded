# Every form of weights becomes a list of links sorted by row: n, from, to, weight and ids.
# `unweighted` marks a bare neighbour list, which has no weights of its own to change, and
# `source` says in words what came in.
as_weights <- function(listw, name = "listw") {
  if (holds_areas(listw)) {
    listw <- contiguity_of(listw, name, given = TRUE)
  }
  links <- if (inherits(listw, "listw")) {
    links_of_listw(listw, name)
  } else if (is.matrix(listw) || is.data.frame(listw) || inherits(listw, "Matrix")) {
    pair <- link_columns(listw)
    if (is.null(pair)) links_of_matrix(listw, name) else links_of_table(listw, pair, name)
  } else if (is_neighbour_list(listw)) {
    links_of_nb(listw, name)
  } else {
    refuse(
      "bad_weights",
      "`",
      name,
      "` must be an spdep `nb` or `listw`, a square matrix or a table of links, not ",
      describe_value(listw),
      ".",
      if (inherits(listw, "knn")) " Convert it with spdep::knn2nb()."
    )
  }
  links <- check_links(links, name)
  if (is.null(dim(listw))) {
    check_mutual_links(links, if (inherits(listw, "listw")) listw$neighbours else listw, name)
  }
  if (links$unweighted) {
    report_unused_values(listw, name)
  }
  links
}

# spdep::read.gwt2nb() keeps the third column of the file aside.
report_unused_values <- function(nb, name) {
  if (inherits(nb, "GWT") && length(unique(unlist(attr(nb, "GeoDa")$dist))) > 1L) {
    inform(
      "gwt_values",
      "`",
      name,
      "` comes from a GWT file, whose values are not used: all neighbours count alike. To use ",
      "them, pass them to spdep::nb2listw() as `glist`; see ?spatialroots_input."
    )
  }
}

is_neighbour_list <- function(x) is.list(x) && (!is.object(x) || inherits(x, c("nb", "sgbp")))

looks_like_weights <- function(x) inherits(x, c("nb", "listw", "Matrix", "sgbp")) || is.matrix(x)

links_of_nb <- function(nb, name) {
  ids <- attr(nb, "region.id")
  source <- attr(nb, "source", exact = TRUE) %||% "a neighbour list"
  geographic <- isTRUE(attr(nb, "type", exact = TRUE) %in% c("queen", "rook", "knn")) ||
    !is.null(attr(nb, "distances", exact = TRUE))
  nb <- unclass(nb)
  to <- if (is.list(nb)) unlist(nb, recursive = FALSE, use.names = FALSE)
  counts <- lengths(nb)
  if (!is.numeric(to) || length(to) != sum(counts)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` must hold a vector of neighbour numbers for each unit, but it ",
      "holds ",
      describe_value(to),
      "."
    )
  }
  from <- rep.int(seq_along(nb), counts)
  # spdep marks a unit without neighbours by a single 0.
  marker <- if (isTRUE(min(to, 1L) > 0L)) integer() else which(to == 0)
  marker <- marker[counts[from[marker]] == 1L]
  if (length(marker) > 0L) {
    from <- from[-marker]
    to <- to[-marker]
  }
  list(
    n = length(nb),
    from = from,
    to = to,
    weight = rep.int(1, length(to)),
    ids = ids,
    unweighted = TRUE,
    source = source,
    geographic = geographic
  )
}

links_of_listw <- function(listw, name) {
  if (!is.list(listw) || !is.list(listw[["neighbours"]]) || !is.list(listw[["weights"]])) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` lacks its `neighbours` or its `weights`. Build it with ",
      "spdep::nb2listw()."
    )
  }
  links <- links_of_nb(listw$neighbours, name)
  weights <- unclass(listw$weights)
  counts <- tabulate(links$from, links$n)
  if (length(weights) == links$n && any(counts == 0L)) {
    weights[counts == 0L] <- list(NULL)
  }
  values <- unlist(weights, recursive = FALSE, use.names = FALSE) %||% numeric()
  if (!identical(lengths(weights, use.names = FALSE), counts) || !is.numeric(values)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` must have one numeric weight for each neighbour of each unit. ",
      "Build it again with spdep::nb2listw()."
    )
  }
  links$weight <- as.double(values)
  links$ids <- links$ids %||% attr(listw, "region.id")
  links$unweighted <- FALSE
  links$source <- "a listw"
  links
}

check_links <- function(links, name) {
  if (!is.null(links$ids) && (!is.atomic(links$ids) || length(links$ids) != links$n)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` has ",
      count_of(links$n, "unit"),
      " but its `region.id` is ",
      describe_value(links$ids),
      ". Give each unit one id. ",
      stale_list_advice
    )
  }
  links <- check_link_values(links, name)
  report_fault(
    links,
    links$from == links$to,
    name,
    "a non-zero diagonal",
    paste(
      "A unit cannot be its own neighbour.",
      if (links$source == "a table of links") {
        "Remove those rows."
      } else if (links$source == "a matrix") {
        "Set the diagonal to 0, and check that the columns are in the order of the rows."
      } else {
        stale_list_advice
      }
    )
  )
  if (is.unsorted(link_keys(links), strictly = TRUE)) {
    links <- keep_links(links, order(links$from, links$to))
    report_fault(
      links,
      duplicated(link_keys(links)),
      name,
      "a neighbour listed twice",
      "List each one once."
    )
  }
  links
}

# The culprits are looked for only when the extremes show that there are some.
check_link_values <- function(links, name) {
  within <- function(x, lower, upper) isTRUE(min(x, Inf) >= lower && max(x, -Inf) <= upper)
  fault <- function(bad, found, remedy) report_fault(links, bad, name, found, remedy)
  if (!is.integer(links$to) || !within(links$to, 1L, links$n)) {
    fault(
      is.na(links$to) | links$to < 1 | links$to > links$n | links$to != trunc(links$to),
      paste("neighbour indices out of range, which is the whole numbers from 1 to", links$n),
      stale_list_advice
    )
  }
  links[c("from", "to")] <- lapply(links[c("from", "to")], as.integer)
  if (!within(links$weight, 1e-300, 1e100)) {
    fault(
      !is.finite(links$weight),
      "missing or non-finite weights",
      "Weights must be finite; give empty cells the weight 0."
    )
    fault(links$weight < 0, "negative weights", "Weights must be 0 or more.")
    fault(links$weight > 1e100, "extreme weights", "Rescale them.")
    # A distance kernel underflows at the far end, and such weights are zero to every sum.
    links <- keep_links(links, links$weight >= 1e-300)
  }
  links
}

report_fault <- function(links, bad, name, found, remedy) {
  if (any(bad)) {
    units <- enumerate(unit_labels(links, unique(links$from[bad])))
    refuse("bad_weights", "`", name, "` has ", found, ", at unit ", units, ". ", remedy)
  }
}

link_keys <- function(links) links$from * as.double(links$n) + links$to

keep_links <- function(links, which) {
  parts <- c("from", "to", "weight")
  links[parts] <- lapply(links[parts], `[`, which)
  links
}

unit_labels <- function(weights, units) {
  if (is.null(weights$ids)) as.character(units) else id_text(weights$ids[units])
}
