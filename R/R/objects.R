#' Objects from the Python side
#'
#' An object holds its saved state and no pointer, so it survives [saveRDS()]. `$` reaches each
#' attribute and method of its Python counterpart, as in `fit$median` and `fit$quantile(0.05)`.
#'
#' @param x,object An object made by this package.
#' @param name An attribute or a method.
#' @param i A damage state, or positions in a pool, counted from 1.
#' @param ... Passed to Python's `summary`.
#' @return What Python gives, as R values.
#' @examplesIf fragilis_available()
#' Lognormal(0.6, 0.4)$quantile(0.05)
#' @name fragilis_object
#' @export
`$.fragilis_object` <- function(x, name) reach(x, name)

#' @rdname fragilis_object
#' @export
`[[.fragilis_object` <- function(x, i) if (is.character(i)) reach(x, i) else x$`__getitem__`(i)

#' @rdname fragilis_object
#' @export
`[.fragilis_object` <- function(x, i) if (length(i) == 1) list(x[[i]]) else x[[i]]

#' @rdname fragilis_object
#' @export
length.fragilis_object <- function(x) {
  tryCatch(reach(x, "__len__", list()), fragilis_AttributeError = function(cause) 1L)
}

#' @rdname fragilis_object
#' @export
print.fragilis_object <- function(x, ...) {
  cat(reach(x, "__repr__", list()), "\n", sep = "")
  invisible(x)
}

#' @rdname fragilis_object
#' @export
summary.fragilis_object <- function(object, ...) {
  structure(object$summary(...), class = "fragilis_summary")
}

#' @export
print.fragilis_summary <- function(x, ...) {
  cat(x, "\n", sep = "")
  invisible(x)
}

#' @export
print.fragilis_record <- function(x, ...) print.fragilis_object(x)
