# What R's containers hold and AnnData has no slot for. It waits in `uns` until the data come back.

# Dates cross as text, which an .h5ad can store. Columns that are lists or matrices cannot cross.
plain_table <- function(table, what) {
  columns <- as.list(table)
  simple <- vapply(columns, function(x) is.atomic(x) && is.null(dim(x)), logical(1))
  simple <- simple & !vapply(columns, typeof, "") %in% c("complex", "raw")
  if (!all(simple)) {
    warning("Left out of ", what, ", as they are not plain columns: ",
      toString(names(columns)[!simple]), ".",
      call. = FALSE
    )
  }
  columns <- lapply(columns[simple], function(x) {
    if (inherits(x, "POSIXt")) {
      x <- sub("[.]0+$", "", format(as.POSIXct(x), "%Y-%m-%d %H:%M:%OS6", tz = "UTC"))
    }
    if (inherits(x, "Date")) format(x) else x
  })
  rows <- rownames(table)
  if (is.null(rows)) rows <- seq_len(nrow(table))
  structure(columns, row.names = as.character(rows), class = "data.frame")
}

# A row for each column that needs one: its description, and a class that Python will not keep.
describe_columns <- function(table, labels = NULL) {
  lost_class <- function(x) {
    if (inherits(x, "POSIXt")) return("POSIXct")
    if (inherits(x, "Date")) return("Date")
    if (is.character(x) && anyNA(x)) "character" else ""
  }
  classes <- vapply(as.list(table), lost_class, "", USE.NAMES = FALSE)
  labels <- if (is.null(labels)) character(length(classes)) else as.character(labels)
  labels[is.na(labels)] <- ""
  needed <- nzchar(classes) | nzchar(labels)
  described <- list(name = names(table), class = classes, label = labels)
  if (any(needed)) lapply(described, `[`, needed)
}

restore_classes <- function(table, described) {
  for (row in which(described$name %in% names(table))) {
    name <- described$name[[row]]
    if (!is.factor(table[[name]]) && !is.character(table[[name]])) next
    text <- as.character(table[[name]])
    table[[name]] <- switch(described$class[[row]],
      character = text,
      Date = as.Date(text),
      POSIXct = as.POSIXct(text, tz = "UTC"),
      table[[name]]
    )
  }
  table
}

describe_annotated <- function(annotated) {
  describe_columns(Biobase::pData(annotated), Biobase::varMetadata(annotated)$labelDescription)
}

annotated_table <- function(table, described) {
  annotated <- Biobase::AnnotatedDataFrame(restore_classes(table, described))
  labels <- as.character(described$label)[match(names(table), described$name)]
  Biobase::varMetadata(annotated)$labelDescription <- replace(labels, labels %in% "", NA)
  annotated
}

experiment_fields <- c("name", "lab", "contact", "title", "abstract", "url", "pubMedIds")

# The parts that an AffyBatch and an ExpressionSet share.
eset_parts <- function(eset) {
  experiment <- Biobase::experimentData(eset)
  fields <- intersect(experiment_fields, methods::slotNames(experiment))
  text <- lapply(stats::setNames(nm = fields), methods::slot, object = experiment)
  protocol <- Biobase::pData(Biobase::protocolData(eset))
  details <- list(
    obs = describe_annotated(Biobase::phenoData(eset)),
    annotation = Biobase::annotation(eset),
    experiment = Filter(function(x) any(nzchar(x)), text)
  )
  list(
    obs = plain_table(Biobase::pData(eset), "phenoData"),
    protocol = if (ncol(protocol)) plain_table(protocol, "protocolData"),
    uns = named(Biobase::notes(eset), "note"),
    details = Filter(length, details)
  )
}

# The arguments from which either is made again.
eset_arguments <- function(obs, protocol, details, notes) {
  experiment <- do.call(Biobase::MIAME, c(details[["experiment"]], list(other = notes)))
  arguments <- list(
    phenoData = annotated_table(obs, details[["obs"]]),
    experimentData = experiment,
    annotation = as.character(details[["annotation"]])
  )
  if (!is.null(protocol)) arguments$protocolData <- Biobase::AnnotatedDataFrame(protocol)
  arguments
}
