# Signs that the rows of the data and the units of the weights are no longer in one order.

# Evenly spread, so that the checks cost the same on any map and draw no random numbers.
sample_of <- function(count, most = 400L) {
  unique(round(seq(1, count, length.out = min(count, most))))
}

# `units` is the unit that each row was given, `by_name` the one that its name points to if that
# differs, and `spots` comes from row_spots().
check_row_order <- function(weights, units, by_name, spots) {
  rows_of <- function(units) match(seq_len(weights$n), units)
  located <- !is.null(spots) && length(weights$from) > 0L
  if (!is.null(by_name)) {
    reach <- function(units) stats::median(link_reach(weights, rows_of(units), spots$of)$share)
    # Weights built after the sorting number the rows afresh, and then have the shorter links.
    if (!located || !isTRUE(reach(units) < 0.5 * reach(by_name))) {
      warn_shuffled_names(weights)
    }
  } else if (located && spots$sure && weights$n >= 30L) {
    if (is_scrambled_map(weights, rows_of(units), spots)) {
      caution(
        "row_order",
        "The links of `listw` form a map, but many neighbours lie no closer together than other ",
        "rows of the data, so the rows may have been sorted since it was built. Build it again ",
        "from the data as they are, or match them with `id`."
      )
    }
  }
}

warn_shuffled_names <- function(weights) {
  caution(
    "row_order",
    "The row names of the data are the region ids of `listw` in another order, but rows are ",
    "taken by position. ",
    if (counts_rows(weights$ids)) {
      paste(
        "If `listw` was built from the rows as they are now, that is right, and",
        "`rownames(data) <- NULL` ends this warning. Only if it was built before they were sorted,",
        "give the old row numbers in `id`."
      )
    } else {
      "To match them, name a column of region ids in `id`."
    }
  )
}

# Ids of 1 to n are only spdep's default, and say nothing about the units.
counts_rows <- function(ids) identical(id_text(ids), as.character(seq_along(ids)))

# The row named after each unit, if the row names are the region ids in another order.
shuffled_rows <- function(row_names, weights) {
  if (is.null(row_names) || is.null(weights$ids) || identical(row_names, weights$ids)) {
    return(NULL)
  }
  rows <- if (isTRUE(weights$header_ids)) match_header(weights$ids, as.character(row_names))
  rows <- rows %||% match(weights$ids, row_names)
  if (is_one_to_one(rows) && is.unsorted(rows)) rows
}

stale_list_advice <- paste(
  "If the list was filtered or sorted with the rows of a data frame, its numbers still point to",
  "the old rows: build it again, or use spdep's subset() method."
)

# A list column that was sorted with its rows need not break any rule, but its links stop being
# mutual. Maps with a direction, in which all links point one way, are left alone.
check_mutual_links <- function(links, nb, name) {
  symmetric <- isTRUE(attr(nb, "sym"))
  column <- !is.object(nb) || inherits(nb, "list")
  if (!(symmetric || column) || length(links$from) < 1.5 * links$n) {
    return(invisible())
  }
  at <- sample_of(length(links$from), 100L)
  from <- links$from[at]
  mutual <- mean(mapply(`%in%`, from, .subset(nb, links$to[at])))
  directed <- all(from < links$to[at]) || all(from > links$to[at])
  if (!directed && mutual < (if (symmetric) 0.5 else 0.3)) {
    caution(
      "row_order",
      "Only about ",
      percent(round(mutual, 2L)),
      " of the links in `",
      name,
      "` are mutual, which is rare among neighbours. ",
      stale_list_advice
    )
  }
}
