# Time and memory at 100,000 and 1,000,000 units, beside one CHOLMOD numeric factorisation.

cholmod_setup <- function(side) {
  bquote({
    nb <- lattice_nb(.(side))
    links <- Matrix::sparseMatrix(rep(seq_along(nb), lengths(nb)), unlist(nb), x = -0.9)
    filter <- Matrix::forceSymmetric(links + Matrix::Diagonal(x = lengths(nb)))
    factor <- Matrix::Cholesky(filter, super = NA)
  })
}

# The data are made in another process, so that the peak is that of the job alone.
saved_case <- function(case) {
  file <- tempfile(fileext = ".rds")
  saveRDS(case, file, compress = FALSE)
  bquote(case <- readRDS(.(file)))
}

jobs <- list(diagnose_roots = 12, fit_sem = 15, fit_robust = 25)
run_job <- function(job, setup) {
  in_new_process(setup, bquote(.(as.name(job))(case$formula, case$data, case$nb)))
}

for (side in c(316, 1000)) {
  peer <- in_new_process(cholmod_setup(side), quote(Matrix::update(factor, filter)))
  setup <- saved_case(board_case(side))
  for (job in names(jobs)) {
    used <- run_job(job, setup)
    ratio <- used[1L] / peer[1L]
    report(
      sprintf(
        "`%s` on a %d x %d rook board; CHOLMOD (%.3g s, %.2f GB)",
        job,
        side,
        side,
        peer[1L],
        peer[2L]
      ),
      sprintf("%.3g s, %.2f GB: %.1f factorisations", used[1L], used[2L], ratio),
      if (side == 1000) paste(jobs[[job]], "factorisations, 4 GB") else "none",
      if (side == 1000) ratio <= jobs[[job]] && used[2L] < 4 else NA
    )
  }
}

setup <- saved_case(persistent_case(spdep::knn2nb(spdep::knearneigh(random_points(1e5), 6L))))
for (job in names(jobs)) {
  used <- run_job(job, setup)
  report(
    sprintf("`%s` on 100,000 points with 6 nearest neighbours", job),
    sprintf("%.3g s, %.2f GB", used[1L], used[2L]),
    "none",
    NA
  )
}
