#' Draw curves
#'
#' Each curve is drawn with its band and its data. Accelerations are drawn in g.
#'
#' @param x A curve, a result or damage states.
#' @param add Whether to draw on the current plot, whose axes and titles then cannot be set.
#' @param col,lwd,lty,type,pch,cex Of the line and the points, recycled over the curves.
#' @param xlab,ylab,xlim,ylim,log As in [plot.default()].
#' @param level Of the band.
#' @param ... Further arguments of [plot.default()], such as `main`.
#' @return For a curve, the table that was drawn, invisibly.
#' @examplesIf fragilis_available()
#' plot(Lognormal(0.6, 0.4, unit = "g"), log = "x", lty = 2, main = "Collapse")
#' @export
plot.fragilis_curve <- function(x, add = FALSE, col = "steelblue", xlab = NULL, ylab = NULL, ...,
                                xlim = NULL, ylim = NULL, log = "", lwd = 2, lty = 1, type = "l",
                                pch = 16, cex = 1, level = 0.95) {
  # The methods for results and damage states hand over a list of curves.
  curves <- if (is.object(x)) list(x) else x
  shown <- lapply(curves, plot_data, level)
  frames <- lapply(shown, `[[`, "frame")
  if (add) {
    axes <- c(list(xlab = xlab, ylab = ylab, xlim = xlim, ylim = ylim), list(...))
    if (nzchar(log) || !all(vapply(axes, is.null, NA))) {
      refuse("With add = TRUE the axes and titles are drawn already, and cannot be set.")
    }
  } else {
    drawn <- do.call(rbind, frames)
    if (is.null(xlim)) xlim <- axis_range(drawn$im, grepl("x", log))
    if (is.null(ylim)) ylim <- axis_range(c(drawn$probability, 1), grepl("y", log))
    if (is.null(xlab)) xlab <- shown[[1]]$axis_label
    if (is.null(ylab)) ylab <- "Probability of failure"
    plot(xlim, ylim, type = "n", xlim = xlim, ylim = ylim, log = log, xlab = xlab, ylab = ylab, ...)
  }
  style <- list(col = col, lwd = lwd, lty = lty, type = type, pch = pch, cex = cex)
  style <- lapply(style, rep_len, length(curves))
  for (i in rev(seq_along(curves))) {
    do.call(draw_curve, c(list(frames[[i]], shown[[i]]$points), lapply(style, `[[`, i)))
  }
  invisible(if (is.object(x)) frames[[1]])
}

#' @rdname plot.fragilis_curve
#' @export
plot.fragilis_result <- function(x, ...) plot_curves(curves_of(x), ...)

#' @rdname plot.fragilis_curve
#' @export
plot.fragilis_states <- function(x, ...) plot_curves(as.list(x), ...)

plot_curves <- function(curves, ..., col = grDevices::hcl.colors(length(curves), "Dark 3")) {
  plot.fragilis_curve(curves, col = col, ...)
}

plot_data <- function(curve, level) {
  parts <- python("curves.curve.plot_data", curve, level)
  list(frame = parts[[1]], points = parts[[2]], axis_label = parts[[3]])
}

axis_range <- function(values, logarithmic) {
  if (logarithmic) range(values[values > 0]) else range(0, values)
}

draw_curve <- function(frame, dots, col, lwd, lty, type, pch, cex) {
  if (graphics::par("xlog")) frame <- frame[frame$im > 0, ]
  band <- c(frame$low, rev(frame$high))
  if (graphics::par("ylog")) band <- pmax(band, 10^graphics::par("usr")[3])
  shade <- grDevices::adjustcolor(col, 0.25)
  graphics::polygon(c(frame$im, rev(frame$im)), band, col = shade, border = NA)
  graphics::lines(frame$im, frame$probability, type, col = col, lwd = lwd, lty = lty)
  if (!is.null(dots)) graphics::points(dots$im, dots$fraction, pch = pch, cex = cex, col = col)
}
