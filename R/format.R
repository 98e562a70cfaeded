# Text and numbers in printouts.

print_width <- function() min(getOption("width"), 100L)

say <- function(...) cat(strwrap(paste0(...), width = print_width()), sep = "\n")

print_title <- function(...) cat("\n\t", ..., "\n\n", sep = "")

percent <- function(share) paste0(format(100 * share), "%")

# Enough digits to tell an estimate from 1.
format_rho <- function(rho, digits = 4L) {
  decimals <- pmin(pmax(digits, 1L - floor(log10(abs(1 - rho)))), 12L)
  decimals[is.na(rho) | rho == 1] <- digits
  sprintf("%.*f", as.integer(decimals), rho)
}

format_p <- function(p) ifelse(is.na(p), "NA", ifelse(p < 0.001, "<0.001", sprintf("%.3f", p)))

# With enough digits to show on which side of `level` each lies.
format_p_at <- function(p, level) {
  text <- format_p(p)
  crosses <- which((round(p, 3L) <= level) != (p <= level) | (p < 0.001 & level < 0.001))
  replace(text, crosses, sprintf("%.6f", p[crosses]))
}

# The lines of a table that is never folded. `groups` is a list of lists of text columns, and its
# names stand above them. Columns of words are set flush left.
table_lines <- function(groups) {
  blocks <- Map(
    function(columns, title) {
      padded <- Map(
        function(text, name) {
          format(c(name, text), justify = if (name %in% c("", "verdict")) "left" else "right")
        },
        columns,
        names(columns)
      )
      format(c(title, do.call(paste, unname(padded))))
    },
    groups,
    names(groups)
  )
  trimws(do.call(paste, c(unname(blocks), sep = "  ")), "right")
}

format_named <- function(values, digits = 5L, text = vapply(values, format, "", digits = digits)) {
  toString(paste(names(values), "=", text))
}
