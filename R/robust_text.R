# What a robust fit found, in plain words.

describe_filter <- function(filter, input) {
  if (filter$on == "weights") {
    describe_autoregression(filter, max(input$places))
  } else if (!is.null(filter$feature) && filter$noise <= 0.95) {
    describe_feature(filter, input$sites)
  } else {
    describe_field(filter, input$distance_unit$name)
  }
}

describe_autoregression <- function(filter, places) {
  # The spread of the longest wave over that of white noise, as on a square board of this size.
  # Taken at the root itself, it would be infinite where rho and theta all but cancel.
  longest <- 1 - 2.5 / places
  gain <- (1 - filter$theta * longest) / (1 - filter$rho * longest)
  persistence <- if (filter$rho >= 0.99 && gain > 5) {
    "wander like a unit root process"
  } else if (gain > 4) {
    "are strongly persistent"
  } else if (gain > 1.3) {
    "are mildly persistent"
  } else {
    "show no persistence"
  }
  noise <- if (filter$theta >= 0.7) {
    "much noise"
  } else if (filter$theta > 0) {
    "some noise"
  } else {
    "no sign of noise"
  }
  paste0(
    persistence,
    " along the weights",
    if (gain > 1.3) paste0(", with ", noise, " on top"),
    if (gain > 1.3 && filter$theta < 0.7) paste0(" (rho = ", filter$rho, ")")
  )
}

# A feature that is all but a plane is an axis, and any other the distance from a point.
describe_feature <- function(filter, sites) {
  plane <- stats::lm.fit(cbind(1, sites), filter$feature)
  straight <- mean(plane$residuals^2) < 0.02 * stats::var(filter$feature)
  way <- if (straight) "along one axis of the map" else "outwards from a point"
  other <- if (straight) "across it" else "around it"
  if (filter$evident) {
    paste("are taken to change about", filter$stretch, "times as fast", way, "as", other)
  } else {
    sprintf("may change faster %s than %s. That is not clear, but is allowed for", way, other)
  }
}

describe_field <- function(filter, unit) {
  if (filter$noise > 0.95) {
    return("are almost all noise, with next to no persistence")
  }
  persistence <- if (filter$reach < 0.3) {
    scale <- function(range) format(signif(range, 2L), big.mark = ",", scientific = FALSE)
    paste(
      "are persistent, with a correlation that fades on a scale of about",
      if (identical(unit, "metre") && filter$range >= 1000) {
        paste(scale(filter$range / 1000), "km")
      } else {
        paste(scale(filter$range), unit_plural(unit %||% "in the unit of the coordinates"))
      }
    )
  } else if (filter$smoothness < 1) {
    "wander over the whole map like a random walk"
  } else {
    "form a smooth surface over the whole map"
  }
  share <- round(filter$noise, 2L)
  paste0(
    persistence,
    "; noise is ",
    if (share == 0) "under 1%" else percent(share),
    " of their variance"
  )
}

describe_whitening <- function(whitening, input) {
  c(
    if (!is.null(whitening$between)) {
      paste0("The errors ", describe_filter(whitening$between, input), ".")
    } else {
      "The effects absorb all differences between places."
    },
    if (!is.null(whitening$within)) {
      paste0("From period to period, the errors ", describe_filter(whitening$within, input), ".")
    } else if (whitening$uses_within) {
      "The variation within places is used too."
    }
  )
}

# With fewer degrees of freedom by places, a handful of them decides the slope.
few_places <- 5

# The slopes that the data speak against, by the reason.
robust_doubts <- function(fit, input, patchy) {
  bounded <- names(which(is.finite(standard_errors(fit))))
  doubts <- list(
    inflated = inflated_slopes(fit, input),
    local = if (length(bounded) > 0L) bounded[fit$guards$df[bounded, "places"] < few_places],
    patchy = if (length(input$clusters) == 0L) intersect(patchy, bounded)
  )
  Filter(length, doubts)
}

robust_cautions <- function(doubts) {
  reasons <- c(
    inflated = paste(
      "the size of the slope is overstated, because each absorbed level has few trials. Its sign",
      "and p-value stand; for its size, absorb coarser groups."
    ),
    local = "the slope rests on a few places: influence() shows which.",
    patchy = paste(
      "the slope rests on the borders of patches with one value. If those are states or districts,",
      "give them as `cluster`."
    )
  )
  sprintf("For %s %s", vapply(doubts, enumerate, "", 6L), reasons[names(doubts)])
}

# The gravest doubt about the `terms`, in one line for a report.
brief_caution <- function(fit, terms) {
  doubts <- Filter(length, lapply(fit[["doubts"]], intersect, terms))
  lines <- c(
    # Only in fits saved by version 0.3.0.
    persistent = "Caution: the slope of %s varies by region; see summary().",
    inflated = "Caution: small groups inflate the slope of %s; see summary().",
    local = "Caution: a few places decide the slope of %s; see summary().",
    patchy = "Caution: patches decide the slope of %s; try `cluster`."
  )
  if (length(doubts) > 0L) sprintf(lines[[names(doubts)[1L]]], enumerate(doubts[[1L]], 3L))
}

weights_alone_note <- paste(
  "Coordinates would make this safer: with weights alone, smooth surfaces such as the distance to",
  "a place can still mislead. Give `coords`."
)

unknown_periods_note <- function(fit, input) {
  if (isTRUE(fit$whitening$uses_within) && is.null(input$periods) && is.null(input$extra$index)) {
    "If the rows of a place are periods, give `index`: their maps can mislead too."
  }
}

robust_notes <- function(fit, input, lost) {
  between <- fit$whitening$between
  levels <- isFALSE(between$keeps_levels) && input$weights$components > 1L
  unbounded <- names(Filter(function(test) two_sided(test$z[1L]) >= 0.05, fit$inverted))
  weak <- fit$first_stage$term[fit$first_stage$weak]
  extra <- dispersion_note(fit, input)
  c(
    if (!is.null(fit[["family"]]) && any(is_slope(input))) scale_note(fit),
    paste(c(describe_whitening(fit$whitening, input), extra), collapse = " "),
    fit$cautions,
    if (levels) "Only contrasts within components are used, and so no island.",
    if (max(input$places) < length(input$y) && !fit$whitening$uses_within) {
      "The errors do not vary within places, so only the means of places are used."
    },
    if (!all(is_slope(input))) {
      "The intercept is not identified under a unit root, and has no standard error."
    } else if (length(input$effects) == 0L) {
      "A constant was allowed for, although the formula has none."
    },
    note_on(
      lost,
      paste(
        "Not identified",
        if (is.null(input$periods)) "after differencing" else "beside the levels of the periods"
      )
    ),
    note_on(
      names(which(is.infinite(standard_errors(fit)))),
      "Unbounded, because one place or cluster determines the slope"
    ),
    note_on(intersect(unbounded, weak), "Unbounded at 95%, because the instruments say too little"),
    note_on(
      setdiff(unbounded, weak),
      "Unbounded at 95%, because the first stage does not hold across regions and clusters"
    ),
    unknown_periods_note(fit, input),
    if (is.null(input$sites)) weights_alone_note
  )
}

# Which of the named p-values are established.
slopes_verdict <- function(p_values, level, most = 6L) {
  holds <- names(which(p_values <= level))
  others <- names(which(p_values > level))
  sentences <- c(
    if (length(holds) > 0L) {
      paste0("At the ", percent(level), " level, the slope holds for ", enumerate(holds, most), ".")
    },
    if (length(others) > 0L) {
      paste0(
        if (length(holds) > 0L) "It" else paste("At the", percent(level), "level, the slope"),
        " is not established for ",
        enumerate(others, most),
        ", which is not the same as zero."
      )
    }
  )
  paste(sentences %||% "No slope could be estimated.", collapse = " ")
}

#' @export
fit_details.spatialroots_robust <- function(fit) {
  df <- range(fit$df, Inf, na.rm = TRUE)[1L]
  c(
    paste0(
      "Each t value has degrees of freedom of its own",
      if (is.finite(df)) paste(", from", format(df, digits = 3L), "up"),
      ": take intervals from confint(). The controls include ",
      count_of(fit$whitening$trend_waves, "broad trend"),
      " over the map. See vignette(\"methods\", \"spatialroots\")."
    ),
    if (!is.null(fit$first_stage)) {
      paste0(
        "First-stage F after whitening: ",
        toString(signif(fit$first_stage$conditional, 3L)),
        ".",
        if (length(fit[["inverted"]]) > 0L) {
          " The p-values and intervals of instrumented slopes hold however weak that is."
        }
      )
    }
  )
}
