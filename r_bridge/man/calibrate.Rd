\name{calibrate}
\alias{calibrate}
\title{Estimate the Concentration of Every Target}
\description{
  Reads each array's binding isotherm off its hook curve, and turns the PM and MM intensities of
  each probeset into a concentration. Use it where you would use \code{rma}.
}
\usage{
calibrate(x, layout = NULL, probes = NULL, samples = NULL,
          as = c("ExpressionSet", "SummarizedExperiment"),
          K = NULL, p = NULL, pool = TRUE, n_jobs = NULL,
          progress = interactive(), reference = NULL,
          save_reference = NULL, use_mm = NULL)
}
\arguments{
  \item{x}{an \code{AffyBatch} of raw intensities, or paths: CEL files, folders, patterns, or zip
    and tar archives.}
  \item{layout}{a CDF file, a probe table, or the name of a \code{cdf} package. For an
    \code{AffyBatch} it may also be an environment from \code{make.cdf.env}, and the default is
    the layout that \pkg{affy} has for it. Failing that, and
    without \code{probes}, the chip's packages are downloaded from Bioconductor into a cache.}
  \item{probes}{the probes' sequences, which improve the estimates: a probe table, or the name of a
    \code{probe} package. The chip's \code{probe} package is used by default if it is installed.}
  \item{samples}{a data frame or the path of a sample sheet, in which the row names or a column
    name the arrays. Its columns join the phenotype data.}
  \item{as}{the class of the result.}
  \item{K}{the binding constant of a typical PM probe, in 1/pM. It sets the absolute scale.
    \code{NULL} takes the built-in value.}
  \item{p}{the effective probe concentration in pM, for the depletion correction. \code{NULL} takes
    the built-in value.}
  \item{pool}{whether to learn probe effects across the arrays. With \code{FALSE}, each array's
    result depends on that array alone.}
  \item{n_jobs}{the number of threads; by default one for each core.}
  \item{progress}{whether to show progress bars.}
  \item{reference}{the file of a saved reference. Nothing is then learnt from these arrays, and each
    gets the same values alone as in any company. The method, \code{K} and \code{p} are the
    reference's.}
  \item{save_reference}{an \file{.h5ad} file in which to save what was learnt from these arrays.}
  \item{use_mm}{\code{FALSE} ignores the mismatch probes. By default they are used if the chip has
    them.}
}
\details{
  The intensities must have been neither background-corrected nor normalised. Without mismatch
  probes there is no hook, and the background is learnt from the probes' sequences. The method
  assumes that a good share of the probesets is absent.
  Ratios between arrays are more reliable than the absolute scale, which rests on \code{K}.

  Cells that a CEL file marks as masked are left out. \code{ReadAffy} keeps them unless it is given
  \code{rm.mask = TRUE}.
}
\value{
  An \code{ExpressionSet} or \code{SummarizedExperiment} of probesets by arrays. The assay
  \code{exprs} is log2 of the concentration in pM. Further assays include \code{concentration_pM},
  \code{apparent_pM} (before the depletion correction), the standard error \code{log2_se}, and the
  call \code{present}. The phenotype data gain each array's hook parameters and quality figures,
  any \code{flags}, and its present name as \code{calibrated_as}, by which it keeps its hook if you
  rename it. An array that cannot be calibrated is left out, with a warning.

  \code{limma::lmFit} takes the \code{ExpressionSet} as it is.
}
\seealso{\code{\link{plot_hook}}}
\examples{
if (affychem_available()) {
  folder <- simulate_cel_files(n_arrays = 4, n_probesets = 2000)
  eset <- calibrate(folder, layout = file.path(folder, "probes.tsv"),
                    samples = file.path(folder, "samples.csv"))
  if (requireNamespace("limma", quietly = TRUE)) {
    fit <- limma::lmFit(eset, model.matrix(~ group, Biobase::pData(eset)))
    limma::topTable(limma::eBayes(fit, trend = TRUE), coef = 2)
  }
}
}
