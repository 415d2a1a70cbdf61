\name{install_affychem}
\alias{install_affychem}
\alias{affychem_available}
\title{Set Up the Python Side}
\description{
  \code{install_affychem} makes a virtual environment, and has pip install the Python package into
  it. Run it once, and again to upgrade. \code{affychem_available} starts Python and says whether
  the package loads.
}
\usage{
install_affychem(source, python = NULL, folder = NULL)
affychem_available()
}
\arguments{
  \item{source}{what pip is to install: the project's folder, a wheel, or a \code{git+} URL.}
  \item{python}{the path of Python 3.11 or later; by default the first suitable one on the
    \env{PATH}. Python 3.12 needs \pkg{reticulate} 1.33, and Python 3.13 needs 1.40.}
  \item{folder}{where the environment goes; by default under
    \code{tools::R_user_dir("affychem")}.}
}
\details{
  The package uses the Python that \pkg{reticulate} is running already; else the one that
  \env{RETICULATE_PYTHON} names; else the one in the default \code{folder}; else the one that
  \pkg{reticulate} finds. It never downloads Python, and only \code{install_affychem} installs
  anything. rpy2 is not needed.
}
\value{
  \code{install_affychem}: the path of the environment's Python, invisibly.
  \code{affychem_available}: \code{TRUE} or \code{FALSE}.
}
\examples{
affychem_available()
\dontrun{install_affychem("~/src/affychem")}
}
