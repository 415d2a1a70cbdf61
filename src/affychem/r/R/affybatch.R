# affy's AffyBatch and ProbeSet. Cells are numbered as affy does: y * columns + x + 1.

# affy looks a layout up by the batch's cdfName, among the global variables first. The batch also
# carries the layout as an attribute, so that the two stay together in a file.
make_affybatch <- function(pm, mm, pairs, shape, cdf_name, chip, simulated, obs, protocol, details) {
  loadNamespace("affy")
  cells <- matrix(NA_real_, prod(shape), nrow(obs), dimnames = list(NULL, rownames(obs)))
  cells[pairs$mm_cell, ] <- mm
  cells[pairs$pm_cell, ] <- pm
  cdf <- cdf_environment(pairs)
  if (nzchar(chip) && same_cdf(installed_cdf(chip), cdf)) cdf_name <- chip
  if (nzchar(chip) && is.null(details[["annotation"]])) {
    details$annotation <- affy::cleancdfname(chip, addcdf = FALSE)
  }
  advice <- 'After readRDS(), give affy the layout: assign(cdfName(x), attr(x, "cdf"), .GlobalEnv)'
  arguments <- eset_arguments(obs, protocol, details, notes = list(advice))
  batch <- new_affybatch(cells, shape, cdf_name, arguments)
  attr(batch, "cdf") <- cdf
  attr(batch, "affychem") <- list(cdf_name = cdf_name, chip = chip, simulated = simulated, pairs = pairs)
  batch
}

new_affybatch <- function(cells, shape, cdf_name, arguments) {
  # The cells stay out of do.call(), where an error message would print them all.
  make <- function(...) {
    methods::new(methods::getClass("AffyBatch", where = asNamespace("affy")),
      exprs = cells, cdfName = cdf_name, nrow = shape[[1]], ncol = shape[[2]], ...
    )
  }
  do.call(make, arguments)
}

register_cdf <- function(batch) {
  assign(batch@cdfName, attr(batch, "cdf"), envir = globalenv())
  batch
}

cdf_environment <- function(pairs) {
  cells <- cbind(pm = as.numeric(pairs$pm_cell), mm = as.numeric(pairs$mm_cell))
  rows <- split(seq_len(nrow(cells)), pairs$probeset, drop = TRUE)
  list2env(lapply(rows, function(set) cells[set, , drop = FALSE]), parent = emptyenv(), hash = TRUE)
}

# Where affy would look, short of its last resort, which is to download and install a package.
installed_cdf <- function(name) {
  if (!nzchar(name)) return(NULL)
  found <- get0(name, envir = globalenv(), mode = "environment", inherits = FALSE)
  package <- affy::cleancdfname(name)
  if (is.null(found) && is_installed(package)) found <- getExportedValue(package, package)
  found
}

is_installed <- function(package) length(find.package(package, quiet = TRUE)) > 0

same_cdf <- function(one, other) {
  !is.null(one) && length(one) == length(other) && identical(cdf_pairs(one), cdf_pairs(other))
}

cdf_pairs <- function(cdf) {
  names <- sort(ls(cdf, all.names = TRUE, sorted = FALSE), method = "radix")
  sets <- unname(mget(names, envir = cdf))
  cells <- do.call(rbind, sets)
  data.frame(
    probeset = structure(rep(seq_along(sets), vapply(sets, nrow, 1L)), levels = names, class = "factor"),
    pm_cell = as.integer(cells[, 1]),
    mm_cell = as.integer(cells[, 2])
  )
}

# The sequences of Bioconductor's probe package for this chip, if it is installed.
installed_probes <- function(name) {
  package <- sub("cdf$", "probe", affy::cleancdfname(name))
  if (!is_installed(package)) return(NULL)
  table <- getExportedValue(package, package)
  data.frame(x = table$x, y = table$y, sequence = as.character(table$sequence))
}

affybatch_parts <- function(object, with_layout = TRUE) {
  check_class(object, "AffyBatch")
  parts <- eset_parts(object)
  parts$cells <- Biobase::exprs(object)
  parts$shape <- as.integer(c(object@nrow, object@ncol))
  parts$chip <- unname(object@cdfName)
  ours <- attr(object, "affychem")
  if (identical(ours$cdf_name, parts$chip)) {
    parts[c("chip", "simulated")] <- ours[c("chip", "simulated")]
    if (with_layout) parts$pairs <- ours$pairs
  } else if (with_layout && !is.null(cdf <- installed_cdf(parts$chip))) {
    parts$pairs <- cdf_pairs(cdf)
    parts$probes <- installed_probes(parts$chip)
  }
  parts
}

probeset_parts <- function(object) {
  check_class(object, "ProbeSet")
  list(name = object@id, pm = object@pm, mm = object@mm, arrays = colnames(object@pm))
}

to_affybatch <- function(...) register_cdf(make_affybatch(...))

# Run rma or mas5, and leave no variable behind.
summarise_with_affy <- function(method, options, probesets, ...) {
  batch <- make_affybatch(...)
  batch@cdfName <- basename(tempfile("affychem"))
  register_cdf(batch)
  on.exit(rm(list = batch@cdfName, envir = globalenv()))
  summarise <- function(...) getExportedValue("affy", method)(batch, ..., verbose = FALSE)
  values <- Biobase::exprs(do.call(summarise, options))
  values[match(probesets, rownames(values)), , drop = FALSE]
}
