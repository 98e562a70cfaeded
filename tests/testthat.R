library(testthat)
library(spatialroots)

# This holds every call to two threads, whatever a test asks for.
Sys.setenv(`_R_CHECK_LIMIT_CORES_` = "true")
test_check("spatialroots")
