install_affychem <- function(source, python = NULL, folder = NULL) {
  if (missing(source) || !is_text(source)) {
    fail("Give `source`: the folder, wheel or git URL of the Python package affychem.")
  }
  if (is.null(folder)) folder <- default_environment()
  folder <- path.expand(folder)
  if (file.exists(source)) source <- normalizePath(source)
  installed <- python_in(folder)
  if (!file.exists(installed)) {
    run(find_python(python), c("-m", "venv", folder), "On Debian or Ubuntu, install python3-venv.")
  }
  run(installed, c("-m", "pip", "install", "--upgrade", "--", source), "See pip's message above.")
  message("The Python package affychem is installed in ", folder, ".")
  if (folder != default_environment() || nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    message("To use it, put this line in your .Renviron file: RETICULATE_PYTHON=", installed)
  }
  if (reticulate::py_available()) message("Python is running already, so restart R.")
  invisible(installed)
}

default_environment <- function() file.path(tools::R_user_dir("affychem"), "python")

python_in <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

find_python <- function(python) {
  if (is.null(python)) python <- c("python3", "python", paste0("python3.", 14:11))
  check <- "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, %d))"
  check <- shQuote(sprintf(check, min(newest_python(), 999)))
  for (program in Filter(nzchar, Sys.which(path.expand(python)))) {
    if (system2(program, c("-c", check), stdout = FALSE, stderr = FALSE) == 0) return(program)
  }
  fail("Found no suitable Python. Give the path of 3.11 or later as `python`.", version_advice())
}

# The highest x for which this reticulate starts Python 3.x.
newest_python <- function(reticulate = getNamespaceVersion("reticulate")) {
  c(11, 12, Inf)[[1 + sum(package_version(reticulate) >= c("1.33", "1.40"))]]
}

version_advice <- function() {
  if (is.finite(newest_python())) {
    paste0(
      " reticulate ", getNamespaceVersion("reticulate"), " starts no Python after 3.",
      newest_python(), ": for a later one, run install.packages(\"reticulate\")."
    )
  }
}

run <- function(python, arguments, advice) {
  # R puts the system's libraries first, so a Python from pyenv would load the system's libpython.
  prefix <- system2(python, c("-c", shQuote("import sys; print(sys.base_prefix)")), stdout = TRUE)
  folders <- Filter(nzchar, c(file.path(prefix, "lib"), Sys.getenv("LD_LIBRARY_PATH")))
  libraries <- c(LD_LIBRARY_PATH = paste(folders, collapse = ":"))
  if (with_variables(libraries, system2(python, shQuote(arguments))) != 0) {
    fail("This command failed: ", paste(c(python, arguments), collapse = " "), ". ", advice)
  }
}
