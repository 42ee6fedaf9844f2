#' Fit a fragility curve with a formula
#'
#' As in [glm()], the response is 0/1, logical, a two-level factor whose second level is failure,
#' or `cbind(failures, survivals)`. An ordered factor gives damage states. The intensity is named
#' as it is: the curve takes its logarithm.
#'
#' @param formula Such as `failed ~ pga` or `cbind(r, n - r) ~ pga`.
#' @param data A data frame.
#' @param weights How many times each row counts.
#' @param subset Which rows to use.
#' @param na.action By default a missing value is an error. `na.omit` leaves its row out.
#' @param ... Options of [fit_lognormal()], such as `link` and `unit`.
#' @return A fit; see [fragilis_curve].
#' @examplesIf fragilis_available()
#' stripes <- data.frame(pga = c(0.3, 0.5, 0.8, 1.2), r = c(2, 11, 27, 38), n = 40)
#' fit <- fragility(cbind(r, n - r) ~ pga, stripes, unit = "g")
#' coef(fit)
#' @export
fragility <- function(formula, data, weights, subset, na.action = stats::na.pass, ...) {
  call <- match.call()
  call <- call[c(1, match(c("formula", "data", "weights", "subset"), names(call), 0))]
  call[[1]] <- quote(stats::model.frame)
  call$na.action <- na.action
  frame <- eval(call, parent.frame())
  term <- attr(stats::terms(frame), "term.labels")
  if (length(term) != 1 || length(formula) != 3 || grepl("^log(10|2)?\\(", term[1])) {
    advice <- "Write response ~ intensity, with one intensity and no log(); see also fit_surface()."
    stop(condition("error", "InputError", advice))
  }
  response <- stats::model.response(frame)
  weights <- stats::model.weights(frame)
  fit <- if (is.matrix(response)) {
    fit_lognormal(frame[[2]], response[, 1], rowSums(response), weights = weights, ...)
  } else if (is.ordered(response) && nlevels(response) > 2) {
    fit_damage_states(frame[[2]], response, weights = weights, ...)
  } else {
    fit_lognormal(frame[[2]], response, weights = weights, ...)
  }
  structure(fit, intensity = formula[[3]])
}
