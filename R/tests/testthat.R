library(testthat)
library(fragilis)

test_check("fragilis")
