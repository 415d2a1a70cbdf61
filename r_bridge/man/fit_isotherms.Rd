\name{fit_isotherms}
\alias{fit_isotherms}
\title{Fit Isotherms to a Spike-in Series}
\description{
  Fits the PM and MM isotherms of every probe pair whose concentration is known, with and without
  depletion of the target.
}
\usage{
fit_isotherms(x, concentration = NULL, layout = NULL, probes = NULL,
              models = c("none", "local", "global"), p = NULL,
              scale_arrays = FALSE, intervals = TRUE, n_jobs = NULL,
              progress = interactive())
}
\arguments{
  \item{x}{a spike table, as a data frame or a path, with the columns \code{array},
    \code{probeset}, \code{probe}, \code{concentration_pM}, \code{pm} and \code{mm}; a
    \code{ProbeSet}; an \code{AffyBatch}; or the paths of CEL files.}
  \item{concentration}{in pM. For a \code{ProbeSet}, a number for each array; by default the
    arrays' names. For an \code{AffyBatch} or CEL files, a data frame, matrix or path with a row for
    each array and a column for each spiked probeset.}
  \item{layout, probes}{for an \code{AffyBatch} or CEL files, as in \code{\link{calibrate}}.}
  \item{models}{the kinds of depletion to fit, and \code{"sips"} for Sips's isotherm.}
  \item{p}{a value in pM at which to hold the effective probe concentration.}
  \item{scale_arrays}{whether to fit a brightness factor for each array.}
  \item{intervals}{whether to find 95\% profile-likelihood limits for p, or for Sips's exponent.}
  \item{n_jobs}{the number of threads; by default one for each core.}
  \item{progress}{whether to show progress bars.}
}
\details{
  A feature's mean intensity is \eqn{A + B\theta}{A + B theta}, with the coverage
  \eqn{\theta = Kz/(1 + Kz)}{theta = K z / (1 + K z)}. Of the total target \eqn{x}, the free part
  \eqn{z} is \eqn{x} itself (\code{"none"}), \eqn{x - p\theta}{x - p theta} for each feature
  (\code{"local"}), or \eqn{x - p(\theta_{PM} + \theta_{MM})}{x - p (theta_PM + theta_MM)}
  (\code{"global"}). Sips's isotherm has no depletion, and raises \eqn{Kx} to an exponent.
  Intensities are taken to be Gamma with a constant coefficient of variation.
}
\value{
  A data frame with a row for each pair and model. Its columns include \code{probeset},
  \code{probe}, \code{model}, \code{status}, \code{physical}, \code{A_pm}, \code{B_pm},
  \code{K_pm}, \code{A_mm}, \code{B_mm}, \code{K_mm}, \code{p}, \code{deviance}, \code{p_value}
  (of the test of p = 0) and standard errors. K is an estimate only where \code{status} is
  \code{"ok"}. Sips's isotherm adds \code{exponent}, with its limits and standard error, and its
  \code{p_value} tests whether that is 1.
}
\examples{
if (affychem_available() && requireNamespace("affy", quietly = TRUE)) {
  data("SpikeIn", package = "affy")
  pM <- as.numeric(colnames(affy::pm(SpikeIn)))
  fits <- fit_isotherms(SpikeIn, concentration = pM)
  tapply(fits$deviance, fits$model, sum)
}
}
