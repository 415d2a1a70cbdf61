# The R end of the format that _wire.py describes. The files of this folder share one environment.
# affychem.r loads them through rpy2, and the R package loads them from the Python installation.

pack <- function(value) {
  type <- if (isS4(value)) "object" else typeof(value)
  if (!type %in% c("NULL", "double", "integer", "logical", "character", "list")) type <- "object"
  payload <- switch(type,
    "NULL" = raw(),
    logical = as.integer(value),
    character = pack_text(value),
    list = lapply(unname(unclass(value)), pack),
    value
  )
  kept <- if (type != "object") attributes(value)
  kept <- kept[names(kept) %in% c("names", "dim", "class", "levels", "row.names")]
  list(charToRaw(type), payload, pack_text(as.character(names(kept))), lapply(unname(kept), pack))
}

unpack <- function(node) {
  payload <- node[[2]]
  value <- switch(rawToChar(node[[1]]),
    "NULL" = return(NULL),
    object = return(payload),
    # Python has only NaN for a missing number, and R users expect NA.
    double = if (anyNA(payload)) replace(payload, is.na(payload), NA) else payload,
    integer = payload,
    logical = as.logical(payload),
    character = unpack_text(payload),
    list = lapply(payload, unpack)
  )
  if (length(node[[4]])) {
    attributes(value) <- stats::setNames(lapply(node[[4]], unpack), unpack_text(node[[3]]))
  }
  value
}

pack_text <- function(text) {
  text <- as.vector(text)
  # In the C locale enc2utf8() would spell out the bytes of text that is UTF-8 already.
  recode <- Encoding(text) == "latin1" | !validUTF8(text)
  text[recode] <- enc2utf8(text[recode])
  list(writeBin(text, raw(), useBytes = TRUE), as.integer(is.na(text)))
}

unpack_text <- function(payload) {
  text <- readBin(payload[[1]], "character", n = length(payload[[2]]))
  Encoding(text) <- "UTF-8"
  replace(text, payload[[2]] == 1L, NA)
}

# Call a function of this folder for Python. Warnings and errors go back as data.
answer <- function(request) {
  request <- unpack(request)
  notes <- character()
  note <- function(condition) {
    notes <<- c(notes, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  reply <- tryCatch(
    withCallingHandlers(
      list(value = do.call(request$name, request$arguments, quote = TRUE)),
      warning = note,
      packageStartupMessage = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) list(error = conditionMessage(condition))
  )
  pack(c(reply, list(warnings = unique(notes))))
}

absent_packages <- function(packages) {
  packages[!vapply(packages, requireNamespace, logical(1), quietly = TRUE)]
}

check_class <- function(object, expected) {
  if (!methods::is(object, expected)) {
    found <- class(object)[[1]]
    stop("Expected an R object of class ", expected, ", not ", found, ".", call. = FALSE)
  }
}
