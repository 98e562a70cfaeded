# Sizes of the break tests, and the bias of Zoom.

sizes <- lapply(c(7, 20), function(side) {
  data.frame(
    side,
    study_stability(lattice_nb(side), surface = "H0", nsim = 4000, seed = 1)[c(
      "linear",
      "quadratic",
      "linear_vs_quadratic"
    )]
  )
})
show("Size under H0", do.call(rbind, sizes))
drift <- study_drift(
  lattice_nb(15),
  intercept_drift = 0:1,
  slope_drift = 0:1,
  variance_drift = c(0, 1.5),
  nsim = 4000,
  seed = 1
)
show(
  "Size when other parameters drift, 15 x 15",
  subset(drift, intercept_drift == slope_drift, c(slope_drift, variance_drift, plain, robust))
)
zoom <- study_zoom(
  lattice_nb(20),
  surface = c("H0", "dome"),
  size = c(16, 49),
  ties = c("all", "index"),
  nsim = 300,
  seed = 1
)
show(
  "Zoom, 20 x 20",
  zoom[c("surface", "ties", "size", "bias", "sd", "correlation", "mean_correlation")]
)
