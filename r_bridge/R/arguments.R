# Checks of the user's arguments, so that mistakes are reported in R's terms.

is_text <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

check_flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) fail("`", name, "` must be TRUE or FALSE.")
  value
}

check_number <- function(value, name = deparse(substitute(value))) {
  if (is.null(value)) return(NULL)
  if (!is.numeric(value) || length(value) != 1 || !is.finite(value)) {
    fail("`", name, "` must be one number.")
  }
  as.double(value)
}

check_whole <- function(value, name = deparse(substitute(value))) {
  if (is.null(value)) return(NULL)
  if (check_number(value, name) %% 1 != 0 || abs(value) > .Machine$integer.max) {
    fail("`", name, "` must be a whole number.")
  }
  as.integer(value)
}

check_path <- function(value, name = deparse(substitute(value))) {
  if (is.null(value)) return(NULL)
  if (!is_text(value)) fail("`", name, "` must be one path.")
  path.expand(value)
}

# Python does not know this session's libraries, so a package's name becomes its folder.
check_layout <- function(value, name = deparse(substitute(value))) {
  path <- check_path(value, name)
  if (is.null(path) || file.exists(path)) return(path)
  c(find.package(path, quiet = TRUE), path)[[1]]
}

need_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) {
    fail("This needs the package ", name, ". Install it with: BiocManager::install(\"", name, "\")")
  }
}

is_table <- function(x) is.data.frame(x) || methods::is(x, "DataFrame")

# Whole arrays, as `_read` in affychem.r._bridge takes them.
describe_arrays <- function(x, layout, probes, samples) {
  source <- list(layout = check_layout(layout), probes = check_layout(probes))
  if (methods::is(samples, "AnnotatedDataFrame")) samples <- Biobase::pData(samples)
  source$samples <- if (is_table(samples)) plain_frame(samples) else check_path(samples)
  if (is.character(x) && length(x) && !anyNA(x)) {
    source$paths <- path.expand(as.vector(x))
  } else if (isS4(x) && methods::is(x, "AffyBatch")) {
    source$batch <- connect()$affybatch_parts(x, with_layout = is.null(layout))
  } else {
    fail("`x` must be an AffyBatch or the paths of CEL files, not ", describe_value(x), ".")
  }
  source
}

describe_value <- function(x) {
  if (is.character(x)) "an empty vector or NA" else paste("an object of class", class(x)[[1]])
}

plain_frame <- function(table) {
  plain <- connect()$plain_table(table, "the table")
  # Row numbers could pass for the names of arrays.
  if (is.data.frame(table) && !is.character(attr(table, "row.names"))) rownames(plain) <- NULL
  plain
}
