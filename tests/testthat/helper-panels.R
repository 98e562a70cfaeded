# Static panels, as matrices with a row for each unit and a column for each period.

# Independent units, each with this autocorrelation over time and a variance of 1.
persistent_noise <- function(n, periods, phi = 0) {
  matrix(stats::rnorm(n * periods), n) %*%
    chol(phi^abs(outer(seq_len(periods), seq_len(periods), `-`)))
}

long_panel <- function(...) {
  first <- list(...)[[1]]
  data.frame(unit = c(row(first)), time = c(col(first)), lapply(list(...), c))
}

panel_index <- c("unit", "time")

with_unit_ids <- function(nb) structure(nb, region.id = seq_along(nb))

produc_case <- function() {
  data <- load_data("Produc", "plm")$Produc
  nb <- structure(load_data("used.cars", "spData")$usa48.nb, region.id = levels(data$state))
  formula <- log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp
  list(formula = formula, data = data, nb = nb, index = c("state", "year"))
}
