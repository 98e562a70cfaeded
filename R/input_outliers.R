# Locations that cannot be right. The methods on distances scale everything by the size of the map,
# so a few far points change every test. `labels` name the rows of `coords`.
check_locations <- function(coords, longlat, labels) {
  codes <- c(0, outer(10^(2:7) - 1, c(-1, 1)))
  on_diagonal <- which(coords[, 1L] == coords[, 2L])
  coded <- on_diagonal[coords[on_diagonal, 1L] %in% codes]
  far <- remote_rows(coords, longlat)
  # On a grid or a transect, other places have such a number too.
  if (length(coded) > 0L && !any(coords[-coded, ] %in% coords[coded, 1L])) {
    lone <- length(coded) == length(on_diagonal) && length(coded) < nrow(coords)
    if (lone && (longlat || all(coded %in% far) || length(coded) > 1L)) {
      found <- sprintf(
        "the placeholder (%1$s, %1$s)",
        format(coords[coded[1L], 1L], scientific = 9L)
      )
      return(warn_of_locations(found, labels[coded], "Set unknown locations to NA."))
    }
  }
  if (length(far) > 0L) {
    remedy <- "Look for a code, a lost sign or swapped axes. If it is right, also try without it."
    warn_of_locations("a location far from all the rest", labels[far], remedy)
  }
}

warn_of_locations <- function(found, labels, remedy) {
  caution(
    "remote_coords",
    sprintf("`coords` has %s in row %s, ", found, enumerate(labels)),
    "which distorts every method on distances. ",
    remedy
  )
}

# Those ten times as far from the centre as nine in ten places, and beyond a wide gap. Hawaii is at
# about four times for the United States.
remote_rows <- function(coords, longlat) {
  spots <- coords[scattered(nrow(coords), 1000L), , drop = FALSE]
  spots <- spots[!duplicated(complex(real = spots[, 1L], imaginary = spots[, 2L])), , drop = FALSE]
  centre <- apply(spots, 2L, stats::median)
  distance <- function(points) {
    east <- points[, 1L] - centre[1L]
    east <- if (longlat) ((east + 180) %% 360 - 180) * cospi(centre[2L] / 180) else east
    sqrt(east^2 + (points[, 2L] - centre[2L])^2)
  }
  limit <- 10 * stats::quantile(distance(spots), 0.9, type = 1L, names = FALSE)
  corners <- cbind(rep(range(coords[, 1L]), 2L), rep(range(coords[, 2L]), each = 2L))
  if (nrow(spots) < 20L || max(distance(corners)) <= limit) {
    return(integer())
  }
  all <- distance(coords)
  far <- which(all > limit)
  if (length(far) > 0L && min(all[far]) > 2 * max(all[-far])) far else integer()
}
