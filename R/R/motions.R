#' Ground motions
#'
#' Read, measure and generate accelerograms. A record is a list with `acc` (m/s^2) and `dt` (s).
#' `scenario$pool(size, seed)` gives a pool, whose motions are `pool[[1]]` to `pool[[size]]`.
#'
#' @param path A file; for `read_records()` also a folder, a pattern or a zip archive.
#' @param acc,dt Acceleration in m/s^2, and its step in s.
#' @param motions A record, a list of records, or a pool.
#' @param periods In s.
#' @param names Measures such as `"pga"` and `"psa(0.2)"`.
#' @param records A list of records.
#' @param first,second Two horizontal components.
#' @param ... Further options, under their Python names.
#' @return Records, a matrix of motions by periods, a data frame of measures, or a scenario.
#' @examplesIf fragilis_available()
#' pool <- Scenario_default()$pool(100, seed = 1)
#' head(measures(pool, c("pga", "psa(0.2)")))
#' response_spectrum(pool[[1]], c(0.2, 1))
#' @name motions
NULL

#' @rdname motions
#' @export
read_record <- function(path, ...) python("read_record", path, ...)

#' @rdname motions
#' @export
read_records <- function(path, ...) python("read_records", path, ...)

#' @rdname motions
#' @export
list_channels <- function(path, ...) python("list_channels", path, ...)

#' @rdname motions
#' @export
Record <- function(acc, dt, ...) python("Record", acc, dt, ...)

#' @rdname motions
#' @export
response_spectrum <- function(motions, periods, ...) {
  python("response_spectrum", motions, periods, ...)
}

#' @rdname motions
#' @export
rotd_spectrum <- function(first, second, periods, ...) {
  python("rotd_spectrum", first, second, periods, ...)
}

#' @rdname motions
#' @export
measures <- function(motions, names, ...) python("measures", motions, names, ...)

#' @rdname motions
#' @export
FilteredNoise <- function(...) python("FilteredNoise", ...)

#' @rdname motions
#' @export
Scenario_default <- function(...) python("Scenario.default", ...)

#' @rdname motions
#' @export
Scenario_from_records <- function(records, ...) python("Scenario.from_records", records, ...)
