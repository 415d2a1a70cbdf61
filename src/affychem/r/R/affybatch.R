# affy's AffyBatch and ProbeSet. Cells are numbered as affy does: y * columns + x + 1.
# For a chip without MM probes, `mm` is NULL and `pairs$mm` is NA.

# affy looks a layout up by the batch's cdfName, among the global variables first. The batch also
# carries the layout as an attribute, so that the two stay together in a file.
make_affybatch <- function(pm, mm, pairs, shape, obs, protocol, details, var, uns, chip,
                           simulated) {
  loadNamespace("affy")
  cdf <- cdf_environment(pairs)
  # Under the chip's own name, a layout that differs from affy's would pass for it.
  cdf_name <- if (same_cdf(installed_cdf(chip), cdf)) chip else private_name(chip, pairs)
  if (nzchar(chip) && is.null(details[["annotation"]])) {
    details$annotation <- affy::cleancdfname(chip, addcdf = FALSE)
  }
  uns$affychem <- 'After readRDS(), run: assign(cdfName(x), attr(x, "cdf"), .GlobalEnv)'
  arguments <- eset_arguments(obs, protocol, details, notes = uns)
  batch <- new_affybatch(pm, mm, pairs, shape, cdf_name, arguments)
  attr(batch, "cdf") <- cdf
  attr(batch, "affychem") <- list(name = cdf_name, chip = chip, simulated = simulated, var = var)
  batch
}

new_affybatch <- function(pm, mm, pairs, shape, cdf_name, arguments) {
  arrays <- Biobase::sampleNames(arguments$phenoData)
  numbers <- seq_len(prod(shape))
  cells <- matrix(NA_real_, length(numbers), ncol(pm), dimnames = list(numbers, arrays))
  if (!is.null(mm)) cells[pairs$mm, ] <- mm
  cells[pairs$pm, ] <- pm
  # Given all cells, the constructor spends longer on their names than we do on their values.
  class <- methods::getClass("AffyBatch", where = asNamespace("affy"))
  chip <- list(exprs = cells[1:2, , drop = FALSE], nrow = shape[[1]], ncol = shape[[2]])
  batch <- do.call(methods::new, c(class, chip, cdfName = cdf_name, arguments))
  batch@assayData <- Biobase::assayDataNew(exprs = cells)
  batch@featureData@data <- data.frame(row.names = numbers)
  batch
}

# A name that two layouts share only if they are the same.
private_name <- function(chip, pairs) {
  file <- tempfile()
  on.exit(unlink(file))
  sets <- pack_text(levels(pairs$probeset))[[1]]
  writeBin(c(sets, writeBin(c(as.integer(pairs$probeset), pairs$pm, pairs$mm), raw())), file)
  paste0(make.names(chip), ".affychem.", substr(tools::md5sum(file), 1, 12))
}

to_affybatch <- function(...) {
  batch <- make_affybatch(...)
  assign(batch@cdfName, attr(batch, "cdf"), envir = globalenv())
  batch
}

cdf_environment <- function(pairs) {
  cells <- cbind(pm = as.numeric(pairs$pm), mm = as.numeric(pairs$mm))
  cells[is.nan(cells)] <- NA
  rows <- split(seq_len(nrow(cells)), pairs$probeset)
  list2env(lapply(rows, function(set) cells[set, , drop = FALSE]), parent = emptyenv(), hash = TRUE)
}

# Where affy would look, short of its last resort, which is to download and install a package.
installed_cdf <- function(name) {
  if (!nzchar(name)) return(NULL)
  found <- get0(name, envir = globalenv(), mode = "environment", inherits = FALSE)
  package <- affy::cleancdfname(name)
  if (!is.null(found) || !length(find.package(package, quiet = TRUE))) return(found)
  contents <- new.env()
  suppressWarnings(utils::data(list = package, package = package, envir = contents))
  if (is.null(contents[[package]])) getExportedValue(package, package) else contents[[package]]
}

same_cdf <- function(one, other) {
  !is.null(one) && length(one) == length(other) && identical(cdf_pairs(one), cdf_pairs(other))
}

cdf_pairs <- function(cdf) {
  names <- ls(cdf, all.names = TRUE, sorted = FALSE)
  names <- sort(enc2utf8(names), method = "radix")
  sets <- unname(mget(names, envir = cdf))
  cells <- do.call(rbind, sets)
  codes <- rep(seq_along(sets), vapply(sets, nrow, 1L))
  data.frame(
    probeset = structure(codes, levels = names, class = "factor"),
    pm = as.integer(cells[, 1]),
    mm = if (ncol(cells) > 1) as.integer(cells[, 2]) else NA_integer_
  )
}

affybatch_parts <- function(object, with_layout) {
  check_class(object, "AffyBatch")
  parts <- eset_parts(object)
  parts$uns$affychem <- NULL
  parts$cells <- Biobase::exprs(object)
  parts$shape <- as.integer(c(object@nrow, object@ncol))
  parts$chip <- c(unname(object@cdfName), "")[[1]]
  ours <- attr(object, "affychem")
  if (identical(ours$name, parts$chip)) {
    parts[c("chip", "simulated")] <- ours[c("chip", "simulated")]
    if (with_layout) parts$var <- ours$var
  } else if (with_layout && !is.null(cdf <- installed_cdf(parts$chip))) {
    parts$pairs <- cdf_pairs(cdf)
    probe_package <- sub("(cdf)?$", "probe", affy::cleancdfname(parts$chip))
    parts$probe_package <- find.package(probe_package, quiet = TRUE)
  }
  parts
}

probeset_parts <- function(object) {
  check_class(object, "ProbeSet")
  list(name = object@id, pm = object@pm, mm = object@mm, arrays = colnames(object@pm))
}

# Run rma or mas5, and leave no variable behind.
summarise_with_affy <- function(method, options, pm, mm, pairs, shape) {
  cdf_name <- basename(tempfile("affychem"))
  assign(cdf_name, cdf_environment(pairs), envir = globalenv())
  on.exit(rm(list = cdf_name, envir = globalenv()))
  arrays <- Biobase::AnnotatedDataFrame(data.frame(row.names = paste0("array", seq_len(ncol(pm)))))
  batch <- new_affybatch(pm, mm, pairs, shape, cdf_name, list(phenoData = arrays))
  summarise <- function(...) getExportedValue("affy", method)(batch, ..., verbose = FALSE)
  # mas5 prints its progress whatever `verbose` says.
  utils::capture.output(values <- Biobase::exprs(do.call(summarise, options)))
  values[match(levels(pairs$probeset), rownames(values)), , drop = FALSE]
}
