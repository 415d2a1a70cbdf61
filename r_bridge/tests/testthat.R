library(testthat)
library(affychem)

test_check("affychem")
