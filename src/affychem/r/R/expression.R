# ExpressionSet and SummarizedExperiment, made from plain parts and taken apart again.

make_expression_set <- function(x, layers, obs, var, uns, protocol, details) {
  if ("exprs" %in% names(layers)) {
    stop("An ExpressionSet keeps X under the name 'exprs'. Rename that layer.", call. = FALSE)
  }
  assays <- name_assays(c(list(exprs = x), layers), obs, var)
  arguments <- eset_arguments(obs, protocol, details, notes = uns)
  arguments$assayData <- list2env(assays, parent = emptyenv())
  lockEnvironment(arguments$assayData, bindings = TRUE)
  arguments$featureData <- annotated_table(var, details[["var"]])
  do.call(Biobase::ExpressionSet, arguments)
}

make_summarized_experiment <- function(x, layers, obs, var, uns, protocol, details) {
  main <- if (is.null(details[["assay"]])) "exprs" else details[["assay"]]
  if (main %in% names(layers)) {
    stop("X becomes the assay '", main, "'. Rename the layer of that name.", call. = FALSE)
  }
  if (!is.null(protocol)) obs <- cbind(obs, protocol[setdiff(names(protocol), names(obs))])
  as_columns <- function(table, described) {
    S4Vectors::DataFrame(restore_classes(table, described), check.names = FALSE)
  }
  SummarizedExperiment::SummarizedExperiment(
    name_assays(c(stats::setNames(list(x), main), layers), obs, var),
    rowData = as_columns(var, details[["var"]]),
    colData = as_columns(obs, details[["obs"]]),
    metadata = uns
  )
}

name_assays <- function(assays, obs, var) {
  lapply(assays, `dimnames<-`, list(rownames(var), rownames(obs)))
}

expression_set_parts <- function(object) {
  check_class(object, "ExpressionSet")
  parts <- eset_parts(object)
  others <- setdiff(Biobase::assayDataElementNames(object), "exprs")
  parts$x <- Biobase::exprs(object)
  parts$layers <- lapply(stats::setNames(nm = others), Biobase::assayDataElement, object = object)
  parts$var <- plain_table(Biobase::fData(object), "featureData")
  parts$details$var <- describe_annotated(Biobase::featureData(object))
  parts
}

summarized_experiment_parts <- function(object) {
  check_class(object, "SummarizedExperiment")
  assays <- as.list(SummarizedExperiment::assays(object, withDimnames = FALSE))
  if (!length(assays)) stop("This SummarizedExperiment has no assay.", call. = FALSE)
  assays <- lapply(named(assays, "assay"), as.matrix)
  obs <- SummarizedExperiment::colData(object)
  var <- SummarizedExperiment::rowData(object)
  if (methods::is(object, "RangedSummarizedExperiment")) {
    warning("Left out: rowRanges. To keep them, copy them into rowData.", call. = FALSE)
  }
  details <- list(
    assay = setdiff(names(assays)[[1]], "exprs"),
    obs = describe_columns(obs),
    var = describe_columns(var)
  )
  list(
    x = assays[[1]],
    layers = assays[-1],
    obs = plain_table(obs, "colData"),
    var = plain_table(var, "rowData"),
    uns = named(S4Vectors::metadata(object), "metadata"),
    details = Filter(length, details)
  )
}

# Python keeps these in dicts, so each needs a name of its own.
named <- function(items, stem) {
  given <- if (is.null(names(items))) character(length(items)) else names(items)
  given[!nzchar(given)] <- paste0(stem, which(!nzchar(given)))
  stats::setNames(items, make.unique(given))
}
