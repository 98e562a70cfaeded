# Coverage next to the root, and the rate of Lee and Yu.

maps <- list(board = lattice_nb(40), components = small_components())
for (model in c("sar", "sem")) {
  study <- study_estimators(maps, model, c(0.9, 0.99, 0.9999, 0.999999), seed = 1)
  study$rho <- format(study$rho, drop0trailing = TRUE)
  study$text <- sprintf("%.2f", study$coverage)
  joined <- stats::aggregate(
    text ~ rho + method + map,
    as.data.frame(study),
    paste,
    collapse = " / "
  )
  show(
    paste("Coverage (spatial / intercept / slope),", model),
    widen(joined, c("map", "method"), "rho", "text")
  )
  cat("\nFailed draws:", sum(study$failed), "\n")
}

maps <- lapply(c(`70` = 70, `280` = 280, `1120` = 1120), small_components)
study <- subset(
  study_estimators(maps, "sar", c(0.99, 0.9999, 0.999999), "qmle", nsim = 500, seed = 1),
  term == "rho"
)
study$scaled <- study$rmse * sqrt(as.double(study$map)) / (1 - study$rho)
show(
  "RMSE of rho times psi times the root of the number of components",
  widen(study, "map", "rho", "scaled")
)
