#' Fit a fragility curve with a formula
#'
#' As in [glm()], the response is 0/1, logical, a two-level factor whose second level is failure,
#' `cbind(failures, survivals)`, or a proportion with its trials as `weights`. An ordered factor
#' gives damage states. The intensity is one term, such as `pga` or `I(pga / 9.81)`, without a
#' logarithm: the curve takes that. Offsets, interactions and `- 1` are refused.
#'
#' @param formula Such as `failed ~ pga` or `cbind(r, n - r) ~ pga`.
#' @param data A data frame.
#' @param weights How many times each row counts.
#' @param subset Which rows to use.
#' @param na.action By default a missing value is an error. `na.omit` leaves its row out, and
#'   with `na.exclude`, `predict()` gives `NA` there.
#' @param family `binomial` or `quasibinomial`, with a link. Without it, the link is the probit.
#' @param trials,records,groups,clusters As in [fit_lognormal()] and [fit_damage_states()]. Like
#'   `weights`, they are looked up in `data`, and cut by `subset` and `na.action`.
#' @param ... Options of [fit_lognormal()], such as `link` and `unit`.
#' @return A fit; see [fragilis_curve].
#' @examplesIf fragilis_available()
#' stripes <- data.frame(pga = c(0.3, 0.5, 0.8, 1.2), r = c(2, 11, 27, 38), n = 40)
#' fit <- fragility(cbind(r, n - r) ~ pga, stripes, unit = "g")
#' coef(fit)
#' @export
fragility <- function(formula, data, weights, subset, na.action = stats::na.pass, ...,
                      family = NULL, trials = NULL, records = NULL, groups = NULL,
                      clusters = NULL) {
  caller <- parent.frame()
  formula <- stats::as.formula(formula, caller)
  if (missing(data)) data <- NULL
  if (is.function(data) || inherits(data, "family")) refuse("Give the family by name: family = .")
  term <- intensity_term(stats::terms(formula, data = data))
  size <- NROW(eval(term, data, environment(formula)))

  call <- as.list(match.call())
  look_up <- function(expression) {
    value <- eval(expression, data, caller)
    if (is.character(value) && isTRUE(value %in% names(data))) data[[value]] else value
  }
  options <- lapply(call[names(call) %in% c("trials", "records", "groups", "clusters")], look_up)
  options <- Filter(Negate(is.null), options)
  by_row <- names(options)[lengths(options) == size]
  frame <- eval(as.call(c(
    quote(stats::model.frame),
    list(formula = formula, data = data, na.action = na.action, row = seq_len(size)),
    call[names(call) %in% c("weights", "subset")], options[by_row]
  )), caller)
  options[by_row] <- frame[sprintf("(%s)", by_row)]

  im <- frame[[which(attr(stats::terms(frame), "factors") > 0)]]
  if (NCOL(im) > 1 || (is.call(term) && is.factor(im))) {
    refuse("The intensity must be one number for each row, which ", deparse1(term), " is not.")
  }
  options <- c(options, family_options(family), list(...))
  fit <- tryCatch(
    fit_response(im, frame[[1]], stats::model.weights(frame), options),
    fragilis_InputError = function(cause) stop(in_rows_of_data(cause, frame[["(row)"]]))
  )
  with_model(fit, list(
    term = term,
    columns = Filter(function(name) !is_constant(name, data, formula), all.vars(term)),
    scope = environment(formula),
    im = if (is.null(options$groups)) stats::napredict(attr(frame, "na.action"), as.vector(im))
  ))
}

intensity_term <- function(terms) {
  if (!is.null(attr(terms, "offset"))) refuse("A fragility curve takes no offset().")
  if (!attr(terms, "intercept")) refuse("The intercept sets the median, so it cannot be left out.")
  used <- which(attr(terms, "factors") > 0)
  term <- if (length(used) == 1) attr(terms, "variables")[[used + 1]]
  if (!attr(terms, "response") || is.null(term) || takes_log(term)) {
    refuse("Write response ~ intensity, with one intensity and no log(); see also fit_surface().")
  }
  term
}

takes_log <- function(term) {
  if (!is.call(term)) {
    return(FALSE)
  }
  name <- sub("^base:+", "", deparse1(term[[1]]))
  inside <- vapply(as.list(term)[-1], takes_log, NA)
  grepl("^log(10|2|1p|b)?$", name) || (name != "exp" && any(inside))
}

# Such as g in I(pga / g). Every other variable must come from newdata.
is_constant <- function(name, data, formula) {
  value <- get0(name, environment(formula))
  !name %in% names(data) && is.atomic(value) && length(value) == 1
}

family_options <- function(family) {
  if (is.null(family)) {
    return(list())
  }
  if (is.character(family)) family <- get0(family, asNamespace("stats"), mode = "function")
  if (is.function(family)) family <- family()
  if (!inherits(family, "family") || !family$family %in% c("binomial", "quasibinomial")) {
    refuse("family must be binomial or quasibinomial.")
  }
  c(list(link = family$link), if (family$family == "quasibinomial") list(overdispersed = TRUE))
}

fit_response <- function(im, response, weights, options) {
  fit <- function(name, ...) reach(NULL, name, c(list(im, ...), options))
  if (NCOL(response) > 2 || inherits(response, "Surv")) {
    refuse("A matrix response is cbind(failures, survivals). For states, use an ordered factor.")
  }
  proportions <- is.double(response) && any(response > 0 & response < 1, na.rm = TRUE)
  if (NCOL(response) == 2) {
    fit("fit_lognormal", unname(response[, 1]), unname(rowSums(response)), weights = weights)
  } else if (is.ordered(response) && nlevels(response) > 2) {
    fit("fit_damage_states", response, weights = weights)
  } else if (proportions && !is.null(weights)) {
    fit("fit_lognormal", round(drop(response) * weights, 6), weights)
  } else {
    fit("fit_lognormal", drop(response), weights = weights)
  }
}

# Python counts the rows that subset and na.action left.
in_rows_of_data <- function(cause, rows) {
  found <- regexpr("(?<=but entry |Entry )[0-9]+", cause$message, perl = TRUE)
  entry <- as.integer(regmatches(cause$message, found))
  if (length(entry) && !is.na(rows[entry])) regmatches(cause$message, found) <- rows[entry]
  cause
}

# What predict() needs of the formula goes with a fit to its states, bootstrap and posterior.
model_of <- function(target, name, arguments) {
  if (name %in% c("bootstrap", "posterior")) target <- arguments[[1]]
  if (name != "to") attr(target, "model")
}

with_model <- function(x, model) {
  if (is.null(model)) {
    return(x)
  }
  if (inherits(x, c("fragilis_fit", "fragilis_states"))) {
    return(structure(x, model = model))
  }
  if (is.list(x) && !is.object(x)) lapply(x, with_model, model) else x
}
