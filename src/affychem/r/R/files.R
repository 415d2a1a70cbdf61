# R's own files.

write_object <- function(object, path, variable) {
  if (is.null(variable)) {
    saveRDS(object, path)
  } else {
    variables <- stats::setNames(list(object), variable)
    if (methods::is(object, "AffyBatch")) variables[[object@cdfName]] <- attr(object, "cdf")
    save(list = names(variables), envir = list2env(variables), file = path)
  }
  NULL
}

read_object <- function(path, by_load) {
  if (by_load) {
    variables <- new.env()
    suppressWarnings(load(path, variables))
    objects <- Filter(isS4, as.list(variables))
    if (length(objects) != 1) return(list(count = length(objects)))
  }
  object <- if (by_load) objects[[1]] else suppressWarnings(readRDS(path))
  package <- setdiff(attr(class(object), "package"), ".GlobalEnv")
  list(object = if (isS4(object)) object, class = class(object), package = as.character(package))
}

known_classes <- function(object, classes) {
  Filter(function(name) methods::is(object, name), classes)
}
