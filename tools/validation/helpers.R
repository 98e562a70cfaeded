show <- function(title, table) {
  cat("\n###", title, "\n")
  print(knitr::kable(as.data.frame(table), row.names = FALSE, digits = 3L))
}

# One column of `value` for each level of `across`.
widen <- function(table, keys, across, value) {
  wide <- stats::reshape(
    as.data.frame(table)[c(keys, across, value)],
    direction = "wide",
    idvar = keys,
    timevar = across
  )
  stats::setNames(wide, sub(paste0(value, "."), "", names(wide), fixed = TRUE))
}

# The mean of `trial(seed)` over seeds, on both cores.
mean_of <- function(count, trial) {
  withr::local_options(spatialroots.threads = 1L)
  colMeans(do.call(rbind, parallel::mclapply(seq_len(count), trial, mc.cores = 2L)))
}
