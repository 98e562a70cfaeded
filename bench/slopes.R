# The robust slopes and the published regressions, in fits of errorsarlm on house.

unit <- house_fit_seconds()
case <- house_case()
on_house <- function(...) typical_seconds(function() fit_robust(case$formula, case$data, ...))
report_fits("`fit_robust` on house, weights only", on_house(case$nb), unit, 1)
report_fits("`fit_robust` on house, with coordinates", on_house(case$nb, case$coords), unit, 0.5)
report_memory(
  "The same",
  1,
  case <- house_case(),
  fit_robust(case$formula, case$data, case$nb, case$coords)
)

folder <- file.path(Sys.getenv("SPATIALROOTS_TEST_DATA"), "persistence")
studies <- utils::read.csv("tests/testthat/fixtures/persistence.csv")
for (study in if (dir.exists(folder)) split(studies, seq_len(nrow(studies)))) {
  data <- haven::read_dta(file.path(folder, paste0(study$study, ".dta")))
  diagnose <- function() {
    diagnose_roots(
      stats::as.formula(study$formula),
      data,
      coords = c("X", "Y"),
      longlat = study$longlat,
      terms = study$term,
      index = list(Becker_Antisemitism = c("id", "century"), Nunn_Potato = c("id", "year"))[[
        study$study
      ]],
      weights = if (nzchar(study$weights)) study$weights,
      cluster = if (nzchar(study$cluster)) stats::reformulate(study$cluster)
    )
  }
  report_fits(paste("`diagnose_roots` on", study$study), typical_seconds(diagnose, 3L), unit, 2)
}

report_memory(
  "`diagnose_roots`, 100,000 points with 5,000 absorbed effects",
  2,
  {
    data <- data.frame(random_points(1e5), group = factor(sample(5000, 1e5, TRUE)))
    data <- transform(data, x = X1 + rnorm(1e5), y = X2 + rnorm(1e5))
  },
  diagnose_roots(y ~ x | group, data, coords = c("X1", "X2"))
)
