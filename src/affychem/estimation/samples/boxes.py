"""Each array against the study's typical one, probeset by probeset.

References
----------
Bolstad et al. (2005). Quality assessment of Affymetrix GeneChip data. In *Bioinformatics and
Computational Biology Solutions Using R and Bioconductor*, 33–47. Springer.
"""

from typing import Final

import numpy as np

QUANTILES: Final = (0.05, 0.25, 0.5, 0.75, 0.95)


def typical(values: np.ndarray) -> np.ndarray:
    """Return each column's median. Sorting is several times quicker than `numpy.median`."""
    ordered = np.sort(np.ascontiguousarray(values.T))
    return (ordered[:, (len(values) - 1) // 2] + ordered[:, len(values) // 2]) / 2


def boxes(values: np.ndarray) -> np.ndarray:
    """Return arrays × `QUANTILES` of each row's finite values, or NaN if it has none."""
    found = np.full((len(values), len(QUANTILES)), np.nan)
    for row, own in enumerate(values):
        ordered = np.sort(own[np.isfinite(own)])
        if len(ordered):
            found[row] = ordered[np.rint(np.multiply(QUANTILES, len(ordered) - 1)).astype(int)]
    return found
