# Values on their way to or from Python. python/fragilis/r/wire.py is the other half.

pack <- function(x, column = FALSE) {
  if (is.null(x)) {
    return(list(kind = "null"))
  }
  if (is.function(x)) {
    return(list(kind = "function", call = callback(x)))
  }
  if (is.list(x)) {
    items <- unname(lapply(unclass(x), pack, column = is.data.frame(x)))
    labels <- as.list(attr(x, "names"))
    return(list(kind = "list", items = items, names = labels, class = as.list(class(x))))
  }
  if (is.factor(x)) {
    codes <- as_bytes(as.integer(x))
    labels <- as.list(levels(x))
    return(list(kind = "factor", bytes = codes, levels = labels, ordered = is.ordered(x)))
  }
  scalar <- length(x) == 1 && !column
  if (is.character(x)) {
    values <- as.list(enc2utf8(unname(x)))
    values[is.na(x)] <- list(NULL)
    return(list(kind = "text", values = values, scalar = scalar))
  }
  list(
    kind = if (is.logical(x)) "logical" else "double",
    bytes = as_bytes(if (is.logical(x)) as.integer(x) else as.double(x)),
    scalar = scalar,
    dim = if (length(dim(x)) > 1) as.list(dim(x))
  )
}

as_bytes <- function(x) writeBin(x, raw(), endian = "little")

unpack <- function(wire) {
  read <- function(what, size) {
    readBin(wire$bytes, what, length(wire$bytes) / size, size, endian = "little")
  }
  value <- switch(wire$kind,
    null = NULL,
    text = as.character(unlist(wire$values)),
    double = read("double", 8),
    logical = as.logical(read("integer", 4)),
    list = lapply(wire$items, unpack)
  )
  if (length(wire$names)) names(value) <- unlist(wire$names)
  if (length(wire$dim)) dim(value) <- unlist(wire$dim)
  if (length(wire$class)) class(value) <- unlist(wire$class)
  if (is.null(wire$rows)) value else list2DF(value, wire$rows)
}

# An R error must not unwind through Python, so it travels as a value.
callback <- function(f) {
  force(f)
  function(arguments) {
    tryCatch(
      {
        value <- do.call(f, unpack(arguments))
        pack(if (is.atomic(value) && length(value) > 1 && named(value)) as.list(value) else value)
      },
      error = function(cause) {
        diverged <- inherits(cause, "fragilis_not_converged")
        list(kind = "error", message = conditionMessage(cause), not_converged = diverged)
      }
    )
  }
}

named <- function(x) !is.null(names(x)) && all(nzchar(names(x)))
