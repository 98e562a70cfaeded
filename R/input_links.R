# Weights as a table with a row for each link, as GIS programs and spdep::listw2sn() write it.

# The two columns that name the ends of the links, or NULL if `x` is no such table.
link_columns <- function(x) {
  if (any(inherits(x, "Matrix"), ncol(x) > 6L, nrow(x) <= ncol(x) + 2L)) {
    return(NULL)
  }
  table <- lapply(as.data.frame(x), key_column)
  is_id <- function(x) !is.numeric(x) || all(x == trunc(x), na.rm = TRUE)
  ids <- which(vapply(table, function(x) all(is_id(x), length(unique(x)) > 2L), NA))
  for (pair in if (length(ids) > 1L) utils::combn(ids, 2L, simplify = FALSE)) {
    ends <- lapply(table[pair], id_text)
    # A column that counts the rows also holds the numbers of the units.
    counter <- all(!anyDuplicated(ends[[1L]]), !all(ends[[1L]] %in% ends[[2L]]), length(ids) > 2L)
    if (!counter && mean(ends[[2L]] %in% ends[[1L]]) > 0.5) {
      return(pair)
    }
  }
}

# `open` says that units without links may be missing; see with_all_units().
links_of_table <- function(x, pair, name) {
  table <- lapply(as.data.frame(x), key_column)
  ends <- lapply(table[pair], id_text)
  if (anyNA(ends, recursive = TRUE)) {
    refuse(
      "bad_weights",
      "`",
      name,
      "` is a table of links, but some lack an end. Remove those rows."
    )
  }
  aliases <- end_aliases(table[-pair], ends)
  weight <- weight_column(table[-pair], ends, name)
  ids <- unique(unlist(ends, use.names = FALSE))
  numbers <- suppressWarnings(as.double(ids))
  numbered <- all(vapply(table[pair], is.numeric, NA)) && all(numbers >= 1 & numbers <= 1e9)
  whole <- inherits(x, "spatial.neighbour") && !is.null(attr(x, "n"))
  ids <- ids[order(numbers, ids, method = "radix")]
  ids <- if (whole) as.character(seq_len(attr(x, "n"))) else ids
  links <- list(n = length(ids), from = match(ends[[1L]], ids), to = match(ends[[2L]], ids))
  unused <- setdiff(names(table)[-pair], weight)
  inform(
    "link_table",
    sprintf("Each row of `%s` was taken as a link from `%s` ", name, names(ends)[1L]),
    sprintf("to `%s`", names(ends)[2L]),
    if (is.null(weight)) ", all alike." else sprintf(", with the weight `%s`.", weight),
    if (length(unused) > 0L) paste0(" Not used: ", enumerate(backtick(unused)), "."),
    if (
      !any(link_keys(links) %in% link_keys(list(n = links$n, from = links$to, to = links$from)))
    ) {
      " No link is listed back, so each points one way. For mutual neighbours, list both ways."
    }
  )
  c(
    links,
    list(
      weight = if (is.null(weight)) rep(1, nrow(x)) else as.double(table[[weight]]),
      ids = if (whole) attr(x, "region.id") %||% ids else ids,
      aliases = aliases[match(ids, unlist(ends))],
      unweighted = is.null(weight),
      source = "a table of links",
      open = if (!whole) (if (numbered) "numbers" else "labels")
    )
  )
}

# Whether `x` only describes one end of each link, as its name or its code does.
describes_end <- function(x, end) identical(x[match(end, end)], x)

# Other labels of the same units, for all first ends and then all second ends; or NULL.
end_aliases <- function(columns, ends) {
  labels <- lapply(ends, function(end) {
    Find(function(x) describes_end(x, end) && describes_end(end, x), columns)
  })
  labels <- unlist(lapply(Filter(length, labels), id_text), use.names = FALSE)
  if (describes_end(labels, unlist(ends, use.names = FALSE))) labels
}

# The name of the column of weights, if there is one beyond doubt: by its name, or because it sums
# to 1 for each unit. Other numbers must be distances, row numbers or labels of the ends.
weight_column <- function(columns, ends, name) {
  keys <- name_key(names(columns))
  named <- grepl("weight|^w$|^wij$|^value$", keys) |
    (keys == "x" & identical(names(ends), c("i", "j")))
  Map(check_text, columns[named], names(columns)[named])
  shares <- function(x) is.numeric(x) && isTRUE(all(abs(rowsum(x, ends[[1L]]) - 1) < 0.01))
  chosen <- if (any(named)) named else vapply(columns, shares, NA)
  doubtful <- function(x) {
    is.numeric(x) && !isTRUE(all(diff(x) == 1)) && !any(vapply(ends, describes_end, NA, x = x))
  }
  unclear <- chosen |
    (!any(named) & vapply(columns, doubtful, NA) & !grepl("dist|length|rank", keys))
  if (sum(unclear) > any(chosen) || !all(vapply(columns[chosen], is.numeric, NA))) {
    refuse(
      "bad_weights",
      sprintf("`%s` is a table of links, but it is unclear whether its weights are in ", name),
      enumerate(backtick(names(columns)[unclear])),
      ". Keep the two ids, and at most one numeric column, named `weight`."
    )
  }
  if (any(chosen)) names(columns)[chosen]
}

# A table does not list its islands. They are those of the rows' `ids` that it lacks. Without ids,
# its own must be numbers of the `count` rows.
with_all_units <- function(weights, ids = NULL, count = NULL) {
  if (is.null(weights$open)) {
    return(weights)
  }
  # Without rows to count, numbers are taken for codes if most units would be islands.
  most <- count %||% (2 * weights$n)
  if (!is.null(ids)) {
    labels <- setdiff(id_text(unique(ids)), NA)
    if (sum(labels %in% weights$aliases) > sum(labels %in% weights$ids)) {
      weights$ids <- weights$aliases
    }
    units <- suppressMessages(match_units(weights, labels))
    weights$ids <- c(weights$ids, if (all(seq_len(weights$n) %in% units)) labels[is.na(units)])
  } else if (weights$open == "numbers" && max(as.double(weights$ids)) <= most) {
    numbers <- as.integer(weights$ids)
    weights[c("from", "to")] <- list(numbers[weights$from], numbers[weights$to])
    weights$ids <- as.character(seq_len(count %||% max(numbers)))
  } else if (!is.null(count)) {
    refuse(
      "bad_id",
      "The links of `listw` do not join row numbers. Name a column of their ids in `id`."
    )
  }
  weights$n <- length(weights$ids)
  weights[c("open", "aliases")] <- NULL
  weights
}
