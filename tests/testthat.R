library(testthat)
library(spatialroots)

test_check("spatialroots")
