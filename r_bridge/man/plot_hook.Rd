\name{plot_hook}
\alias{plot_hook}
\alias{hooks}
\title{Hook Curves of Calibrated Arrays}
\description{
  The hook is the smoothed difference between log10 PM and log10 MM, against their mean. It starts
  flat among absent probesets, climbs with specific binding, and falls as the probes saturate.
  \code{hooks} returns the curves and \code{plot_hook} draws them. Neither needs Python.
  Both need a result that was calibrated with MM probes.
}
\usage{
plot_hook(x, array = NULL, ...)
hooks(x)
}
\arguments{
  \item{x}{the result of \code{\link{calibrate}}, or a subset of it.}
  \item{array}{names or positions of arrays; by default all. One array is drawn with its raw,
    corrected and fitted hooks, and the break below which probesets are absent. Of several, the
    corrected hooks are drawn.}
  \item{\dots}{passed to \code{plot}, such as \code{main} or \code{xlim}.}
}
\value{
  A data frame with the columns \code{array}, \code{curve}, \code{sigma}, \code{delta} and
  \code{count} (of probesets). \code{plot_hook} returns the rows that it drew, invisibly.
}
\examples{
if (affychem_available()) {
  folder <- simulate_cel_files(n_arrays = 2, n_probesets = 2000)
  eset <- calibrate(folder, layout = file.path(folder, "probes.tsv"))
  plot_hook(eset, 1)
  head(hooks(eset))
}
}
