\name{fetch_data}
\alias{fetch_data}
\alias{simulate_cel_files}
\title{Data to Try the Package On}
\description{
  \code{fetch_data} downloads real data into a cache the first time, unless the folder that
  \env{AFFYCHEM_DATA} names has them. \code{simulate_cel_files} writes a simulated experiment with
  two groups: a CEL file for each array, \file{probes.tsv} and \file{samples.csv}.
}
\usage{
fetch_data(name)
simulate_cel_files(folder = tempfile("arrays"), n_arrays = 6,
                   n_probesets = 8000, seed = 0)
}
\arguments{
  \item{name}{\code{"hg_focus"} (six arrays of an experiment), \code{"u95a"} or \code{"u133a"}
    (whole arrays with spike-ins), \code{"latin_square"} (the spiked probesets),
    \code{"formats"}, or one file such as \code{"u95a/sampleinfo.txt"}.}
  \item{folder}{where to write.}
  \item{n_arrays, n_probesets}{the size of the experiment.}
  \item{seed}{the seed of the simulation. R's own generator is not used.}
}
\value{The path of the folder or file.}
\examples{
if (affychem_available()) {
  list.files(simulate_cel_files(n_arrays = 2, n_probesets = 100))
}
\dontrun{list.files(fetch_data("hg_focus"))}
}
