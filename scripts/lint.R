# lintr on the R package, and on the driver that runs R simulators for Python.
options(lintr.linter_file = normalizePath("R/.lintr"))
found <- c(lintr::lint_package("R"), lintr::lint("python/fragilis/simulators/r_driver.R"))
for (one in found) print(one)
quit(status = length(found) > 0)
