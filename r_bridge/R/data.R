fetch_data <- function(name) {
  if (!is_text(name)) fail("`name` must name one data set, such as \"hg_focus\".")
  ask_python("fetch", name = name)
}

simulate_cel_files <- function(folder = tempfile("arrays"), n_arrays = 6, n_probesets = 8000,
                               seed = 0) {
  options <- list(
    n_arrays = check_whole(n_arrays), n_probesets = check_whole(n_probesets),
    seed = check_whole(seed, least = 0)
  )
  if (is.null(folder)) fail("`folder` must be one path.")
  ask_python("simulate", folder = check_path(folder), options = Filter(length, options))
}
