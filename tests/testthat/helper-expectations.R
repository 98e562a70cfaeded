quietly <- function(code) {
  suppressWarnings(suppressMessages(code), classes = "spatialroots_closed_classes")
}

expect_refusal <- function(code, kind, pattern = NULL) {
  testthat::expect_error(quietly(code), pattern, class = paste0("spatialroots_", kind))
}

# Element by element, unlike expect_equal(), which averages.
expect_within <- function(found, expected, tolerance, relative = TRUE) {
  found <- as.vector(unlist(found))
  expected <- as.vector(unlist(expected))
  testthat::expect_length(found, length(expected))
  testthat::expect_lte(max(abs(found - expected) / (if (relative) abs(expected) else 1)), tolerance)
}

# A simulated rate within 3.5 standard errors of its target.
expect_rate <- function(hits, target) {
  expect_within(mean(hits), target, 3.5 * sqrt(target * (1 - target) / length(hits)), FALSE)
}

printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

# Long simulations run under .ci/run, and not by default.
skip_unless_slow <- function() {
  testthat::skip_if_not(Sys.getenv("SPATIALROOTS_SLOW_TESTS") == "true", "slow simulation")
}

errors_of <- function(fit) sqrt(diag(vcov(fit)))

covers <- function(fit, truth) {
  ends <- confint(fit)[names(truth), , drop = FALSE]
  ends[, 1] <= truth & truth <= ends[, 2]
}

# Compares named values with the rows of a reference file that have an absolute tolerance.
expect_reference <- function(found, rows) {
  rows <- rows[!is.na(rows$tolerance), ]
  values <- unlist(found)[rows$quantity]
  missed <- !(values == rows$value | abs(values - rows$value) <= rows$tolerance) %in% TRUE
  testthat::expect(
    nrow(rows) > 0 && !any(missed),
    paste(rows$case, rows$variable, rows$quantity, values, "against", rows$value, rows$source)[
      missed
    ]
  )
}

# At most 5% of the draws are wrong, within three standard errors.
expect_seldom <- function(wrong) {
  testthat::expect_lte(mean(wrong), 0.05 + 3 * sqrt(0.0475 / length(wrong)))
}
