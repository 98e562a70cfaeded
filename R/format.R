# Text and numbers in printouts.

say <- function(...) cat(strwrap(paste0(...), width = min(getOption("width"), 100L)), sep = "\n")

print_title <- function(...) cat("\n\t", ..., "\n\n", sep = "")

percent <- function(share) paste0(format(100 * share), "%")

# Enough digits to tell an estimate from 1.
format_rho <- function(rho, digits = 4L) {
  decimals <- pmin(pmax(digits, 1L - floor(log10(abs(1 - rho)))), 12L)
  decimals[is.na(rho) | rho == 1] <- digits
  sprintf("%.*f", as.integer(decimals), rho)
}

format_p <- function(p) ifelse(is.na(p), "NA", ifelse(p < 0.001, "<0.001", sprintf("%.3f", p)))

format_named <- function(values, text = vapply(values, format, "", digits = 5L)) {
  toString(paste(names(values), "=", text))
}
