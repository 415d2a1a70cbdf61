fit_isotherms <- function(x, concentration = NULL, layout = NULL, probes = NULL,
                          models = c("none", "local", "global"), p = NULL, scale_arrays = FALSE,
                          intervals = TRUE, n_jobs = NULL, progress = interactive()) {
  # match.arg() would pass over a misspelt model in silence.
  known <- c("none", "local", "global", "sips")
  if (!is.character(models) || !length(models) || !all(models %in% known)) {
    fail("`models` must be one or more of \"none\", \"local\", \"global\" and \"sips\".")
  }
  options <- list(
    p = check_number(p), scale_arrays = check_flag(scale_arrays), intervals = check_flag(intervals),
    n_jobs = check_whole(n_jobs), progress = check_flag(progress)
  )
  source <- describe_spikes(x, concentration, layout, probes)
  ask_python("fit_isotherms", source = source, models = models, options = options)
}

describe_spikes <- function(x, concentration, layout, probes) {
  if (isS4(x) && methods::is(x, "ProbeSet")) {
    return(list(probeset = connect()$probeset_parts(x), concentration = concentration))
  }
  if (is_table(x)) {
    if (!is.null(concentration)) fail("A spike table has its own concentrations. Leave them out.")
    return(list(table = plain_frame(x)))
  }
  if (!methods::is(x, "AffyBatch") && (!is.character(x) || is.matrix(x))) {
    fail(
      "`x` must be a spike table, a ProbeSet, an AffyBatch or the paths of CEL files, not an ",
      "object of class ", class(x)[[1]], "."
    )
  }
  if (is.null(concentration)) {
    if (is_text(x) && is.null(layout) && !dir.exists(x)) return(list(table = path.expand(x)))
    fail(
      "Give `concentration`: a table with a row for each array, and a column of pM for each ",
      "spiked probeset."
    )
  }
  if (is.matrix(concentration)) concentration <- as.data.frame(concentration)
  if (!is_table(concentration) && !is_text(concentration)) {
    fail("For whole arrays, `concentration` must be a data frame, a matrix or the path of a table.")
  }
  describe_arrays(x, layout, probes, concentration)
}
