#' Fragility over several inputs
#'
#' A logistic surface in a polynomial of the inputs. `predict()` evaluates it, and `$curve()`,
#' `$sensitivity()` and `$formula()` are as in Python.
#'
#' @param inputs A data frame of numeric columns.
#' @param exceeded Logical outcomes.
#' @param simulator Returns the history of a rising load.
#' @param bounds A named list of `c(low, high)`.
#' @param ... Further options, under their Python names.
#' @return A surface.
#' @examplesIf fragilis_available()
#' inputs <- data.frame(depth = runif(500, 0, 4), speed = runif(500, 1, 3))
#' surface <- fit_surface(inputs, rlogis(500) < inputs$depth * inputs$speed - 4)
#' plot(surface$curve("depth", at = list(speed = 2)))
#' @name surfaces
NULL

#' @rdname surfaces
#' @export
fit_surface <- function(inputs, exceeded, ...) python("fit_surface", inputs, exceeded, ...)

#' @rdname surfaces
#' @export
learn_surface <- function(simulator, bounds, ...) python("learn_surface", simulator, bounds, ...)
