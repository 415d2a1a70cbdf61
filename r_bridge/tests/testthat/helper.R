skip_without_python <- function() skip_if_not(affychem_available(), "needs the Python package")

# affy's last resort for a layout is to install a package. No test may get that far.
read_affy <- function(...) {
  skip_if_not_installed("affy")
  settings <- getOption("BioC")
  settings$affy$probesloc <- Filter(function(x) x$what != "bioC", settings$affy$probesloc)
  options(BioC = settings)
  affy::ReadAffy(...)
}

study <- local({
  made <- NULL
  function() {
    skip_without_python()
    if (is.null(made)) {
      folder <- simulate_cel_files(n_arrays = 4, n_probesets = 2000)
      probes <- file.path(folder, "probes.tsv")
      eset <- calibrate(folder, probes, samples = file.path(folder, "samples.csv"))
      files <- list.files(folder, "CEL$", full.names = TRUE)
      made <<- list(folder = folder, files = files, probes = probes, eset = eset)
    }
    made
  }
})

awkward <- c("it's \"a\" `b`", "G\u00f6ttingen \u4e2d", "x'); stop('run", "NA")
