# A result stands for its curve.

#' @export
coef.fragilis_result <- function(object, ...) coef(object$curve, ...)

#' @export
vcov.fragilis_result <- function(object, ...) vcov(object$curve, ...)

#' @export
logLik.fragilis_result <- function(object, ...) logLik(object$curve, ...)

#' @export
confint.fragilis_result <- function(object, ...) confint(object$curve, ...)

#' @export
predict.fragilis_result <- function(object, ...) predict(object$curve, ...)

#' @export
as.data.frame.fragilis_result <- function(x, row.names = NULL, optional = FALSE, ...) {
  curves <- x$curves
  labelled <- function(curve, key) cbind(curve$to_frame(), threshold = key)
  do.call(rbind, unname(Map(labelled, curves, names(curves))))
}

#' @export
plot.fragilis_result <- function(x, ...) plot_curves(x$curves, ...)

#' @export
plot.fragilis_states <- function(x, ...) plot_curves(x[as.numeric(names(x$cuts))], ...)

plot_curves <- function(curves, ...) {
  colours <- grDevices::hcl.colors(length(curves), "Dark 3")
  for (i in rev(seq_along(curves))) {
    plot(curves[[i]], add = i < length(curves), col = colours[i], ...)
  }
}
