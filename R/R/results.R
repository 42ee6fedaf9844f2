# A result stands for its curve.

curve_of <- function(result) {
  if (inherits(result, "fragilis_surface")) {
    refuse("A surface is not one curve. Take one with $curve(), or see $coefficients.")
  }
  result$curve
}

curves_of <- function(result) if (length(result$curves)) result$curves else list(curve_of(result))

#' @export
coef.fragilis_result <- function(object, ...) coef(curve_of(object), ...)

#' @export
vcov.fragilis_result <- function(object, ...) vcov(curve_of(object), ...)

#' @export
logLik.fragilis_result <- function(object, ...) logLik(curve_of(object), ...)

#' @export
confint.fragilis_result <- function(object, ...) confint(curve_of(object), ...)

#' @export
predict.fragilis_result <- function(object, ...) predict(curve_of(object), ...)

#' @export
as.data.frame.fragilis_result <- function(x, row.names = NULL, optional = FALSE, ...,
                                          stringsAsFactors = FALSE) {
  curves <- curves_of(x)
  labelled <- function(curve, key) {
    data.frame(curve$to_frame(...), threshold = key, stringsAsFactors = stringsAsFactors)
  }
  frame <- do.call(rbind, unname(Map(labelled, curves, names(curves))))
  as.data.frame(frame, row.names = row.names)
}
