#' Methods for curves
#'
#' A result with one threshold stands for its curve. `coef()`, `vcov()` and `logLik()` need a
#' parametric fit.
#'
#' @param x,object A curve, a result or a surface.
#' @param parm `"median"`, `"beta"`, or probabilities whose quantiles are wanted.
#' @param level Of the interval.
#' @param newdata Intensities, or a data frame that holds them; for a surface, its inputs.
#' @param interval `"confidence"` adds the band.
#' @param add,col,xlab,ylab As in base graphics. Accelerations are drawn in g.
#' @param row.names,optional Not used.
#' @param ... For `confint()`, such as `method = "profile"`; for `plot()`, graphical parameters.
#' @return As the methods of [glm()] do. `predict()` gives probabilities.
#' @examplesIf fragilis_available()
#' fit <- fit_lognormal(c(0.3, 0.5, 0.8, 1.2), c(2, 11, 27, 38), trials = 40, unit = "g")
#' predict(fit, c(0.4, 0.6), interval = "confidence")
#' plot(fit)
#' @name fragilis_curve
#' @importFrom stats coef confint logLik predict vcov
#' @export
coef.fragilis_curve <- function(object, ...) c(median = object$median, beta = object$beta)

#' @rdname fragilis_curve
#' @export
vcov.fragilis_curve <- function(object, ...) {
  structure(object$covariance, dimnames = rep(list(c("median", "beta")), 2))
}

#' @rdname fragilis_curve
#' @export
logLik.fragilis_fit <- function(object, ...) {
  count <- reach(object, "data.observations")
  structure(object$loglik, df = length(object$theta), nobs = count, class = "logLik")
}

#' @rdname fragilis_curve
#' @export
confint.fragilis_curve <- function(object, parm, level = 0.95, ...) {
  if (missing(parm)) parm <- c("median", if (inherits(object, "fragilis_fit")) "beta")
  ends <- t(vapply(parm, function(one) object$interval(one, level, ...), numeric(2)))
  structure(ends, dimnames = list(parm, paste(50 + c(-50, 50) * level, "%")))
}

#' @rdname fragilis_curve
#' @export
predict.fragilis_curve <- function(object, newdata, interval = c("none", "confidence"),
                                   level = 0.95, ...) {
  if (missing(newdata)) newdata <- exp(reach(object, "data.log_im")) * object$per_data_unit
  if (is.data.frame(newdata) && !is.null(attr(object, "intensity"))) {
    newdata <- eval(attr(object, "intensity"), newdata, baseenv())
  } else if (is.data.frame(newdata)) {
    newdata <- if (ncol(newdata) == 1) newdata[[1]] else newdata[[c(object$measure, "im")[1]]]
  }
  known <- which(!is.na(newdata))
  probabilities(object, newdata[known], match(seq_along(newdata), known), interval, level)
}

#' @rdname fragilis_curve
#' @export
predict.fragilis_surface <- function(object, newdata = object$inputs,
                                     interval = c("none", "confidence"), level = 0.95, ...) {
  probabilities(object, newdata, TRUE, interval, level)
}

probabilities <- function(object, at, rows, interval, level) {
  fit <- object$`__call__`(at)[rows]
  if (match.arg(interval, c("none", "confidence")) == "none") {
    return(fit)
  }
  band <- object$band(at, level)
  cbind(fit = fit, lwr = band[[1]][rows], upr = band[[2]][rows])
}

#' @rdname fragilis_curve
#' @export
as.data.frame.fragilis_curve <- function(x, row.names = NULL, optional = FALSE, ...) x$to_frame()

#' @rdname fragilis_curve
#' @export
plot.fragilis_curve <- function(x, add = FALSE, col = "steelblue", xlab = NULL,
                                ylab = "Probability of failure", ...) {
  shown <- x$`_shown`()
  frame <- shown$to_frame()
  if (!add) {
    if (is.null(xlab)) xlab <- shown$`_axis_label`()
    plot(c(0, max(frame$im)), 0:1, type = "n", xlab = xlab, ylab = ylab, ...)
  }
  shade <- grDevices::adjustcolor(col, 0.25)
  outline <- list(x = c(frame$im, rev(frame$im)), y = c(frame$low, rev(frame$high)))
  graphics::polygon(outline, col = shade, border = NA)
  graphics::lines(frame$im, frame$probability, col = col, lwd = 2)
  dots <- shown$`_points`()
  if (!is.null(dots)) graphics::points(dots$im, dots$fraction, pch = 16, col = col)
  invisible(frame)
}
