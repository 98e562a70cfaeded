# Lengths from the units package.

# The unit of `x` in words, and in metres if it is a length.
unit_of <- function(x) {
  require_package("units", "to read values with units")
  name <- as.character(units(x))
  one <- units::set_units(1, name, mode = "standard")
  metres <- tryCatch(in_unit(one, "m", "x"), spatialroots_error = function(failure) NA_real_)
  list(name = name, metres = metres)
}

in_unit <- function(x, unit, name) {
  require_package("units", "to read values with units")
  tryCatch(
    as.double(units::set_units(x, unit, mode = "standard")),
    error = function(failure) {
      refuse(
        "bad_units",
        "`",
        name,
        "` is in ",
        as.character(units(x)),
        ", which does not convert to ",
        unit,
        "."
      )
    }
  )
}

# A distance as a bare number in `unit`, that of the map.
map_distance <- function(distance, unit, name) {
  if (!inherits(distance, "units")) {
    return(distance)
  }
  if (!isTRUE(unit$metres > 0)) {
    refuse(
      "bad_units",
      "`",
      name,
      "` has a unit, but that of the coordinates is unknown. Give a bare number in their unit."
    )
  }
  in_unit(distance, "m", name) / unit$metres
}
