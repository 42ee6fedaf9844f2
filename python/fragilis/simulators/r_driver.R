# Calls a user's R function once. Arguments: script, function, record file, "a=1,b=2".
# This file is part of a model's fingerprint, so any change to it disowns users' ledgers.
arguments <- commandArgs(trailingOnly = TRUE)
script <- new.env()
sys.source(arguments[1], script, chdir = TRUE)

inputs <- list()
if (file.exists(arguments[3])) {
  samples <- utils::read.table(arguments[3])
  inputs <- list(list(acc = samples[[2]], dt = samples[[1]][2]))
}
for (pair in strsplit(unlist(strsplit(stats::na.omit(arguments[4]), ",")), "=")) {
  inputs[[pair[1]]] <- utils::type.convert(pair[2], as.is = TRUE)
}
value <- tryCatch(
  do.call(get(arguments[2], script), inputs),
  fragilis_not_converged = function(condition) quit(status = 75)
)

as_json <- function(x) {
  text <- if (is.logical(x)) tolower(x) else sub("Inf", "Infinity", sprintf("%.17g", as.double(x)))
  text[is.na(x)] <- "NaN"
  if (length(x) == 1) text else paste0("[", toString(text), "]")
}
if (is.list(value)) {
  pairs <- paste0(encodeString(names(value), quote = '"'), ": ", vapply(value, as_json, ""))
  cat("\n{", toString(pairs), "}\n", sep = "")
} else {
  cat("\n", as_json(value), "\n", sep = "")
}
