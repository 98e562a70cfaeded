# What a robust fit found, in plain words.

describe_filter <- function(filter, unit = NULL) {
  if (filter$on == "weights") describe_autoregression(filter) else describe_field(filter, unit)
}

describe_autoregression <- function(filter) {
  # The spread of the longest waves over that of white noise.
  gain <- (1 - filter$theta) / (1 - filter$rho)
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
    " (rho = ",
    filter$rho,
    ", theta = ",
    filter$theta,
    ")"
  )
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

describe_whitening <- function(whitening, unit) {
  c(
    if (!is.null(whitening$between)) {
      paste0("The errors ", describe_filter(whitening$between, unit), ".")
    } else {
      "The effects absorb all differences between places."
    },
    if (!is.null(whitening$within)) {
      paste0("From period to period, the errors ", describe_filter(whitening$within, unit), ".")
    } else if (whitening$uses_within) {
      "The variation within places is used too."
    },
    if (!is.null(whitening$spread)) {
      sprintf(
        "Their spread varies %.2g-fold over the map, and places are weighted for that.",
        whitening$spread
      )
    }
  )
}

weights_alone_note <- paste(
  "Coordinates would make this safer: with weights alone, smooth surfaces such as the distance to",
  "a place can still mislead. Give `coords`."
)

robust_notes <- function(fit, input, lost) {
  between <- fit$whitening$between
  levels <- isFALSE(between$keeps_levels) && input$weights$components > 1L
  c(
    paste(describe_whitening(fit$whitening, input[["unit"]]$name), collapse = " "),
    if (levels) "Only contrasts within components are used, and so no island.",
    if (max(input$places) < length(input$y) && !fit$whitening$uses_within) {
      "The errors do not vary within places, so only the means of places are used."
    },
    if (!all(is_slope(input))) {
      "The intercept is not identified under a unit root, and has no standard error."
    } else if (length(input$effects) == 0L) {
      "A constant was allowed for, although the formula has none."
    },
    note_on(lost, "Not identified after differencing"),
    note_on(
      names(which(is.infinite(standard_errors(fit)))),
      "Unbounded, because one place or cluster determines the slope"
    ),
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
      ": take intervals from confint(). The ",
      count_of(fit$whitening$trend_waves, "longest wave"),
      " of the map were controlled for."
    ),
    if (!is.null(fit$first_stage)) {
      paste0(
        "First-stage F after whitening: ",
        toString(signif(fit$first_stage$statistic, 3L)),
        "."
      )
    }
  )
}
