# Draws the picture of the README. Run it from the root, with the package installed.
library(spatialroots)
shapes <- system.file("shapes", package = "spData")
tracts <- sf::read_sf(list.files(shapes, "^boston_tracts.(shp|gpkg)$", full.names = TRUE)[1])
report <- diagnose_roots(log(CMEDV) ~ log(DIS) + RM, tracts, seed = 1)
grDevices::png("man/figures/boston.png", width = 7, height = 4, units = "in", res = 120)
plot(report, type = "map")
grDevices::dev.off()
