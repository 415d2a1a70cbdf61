"""What stands out among the arrays of a study, and on the surface of one."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

FEWEST_TO_COMPARE = 3
_SD_PER_MAD = 1.4826
_LIMIT_IN_SD = 5.0
_FAINTEST_BLEMISH = 0.5  # log2


def usual_range(values: Floats, least_sd: float) -> tuple[float, float, float]:
    """Return the lower limit, the median and the upper limit: five robust SDs either way.

    A few good arrays can agree far better than good arrays usually do, so the SD is taken to be
    at least ``least_sd``. With fewer than three finite values all is NaN, and nothing stands out.
    """
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_TO_COMPARE:
        return np.nan, np.nan, np.nan
    median = float(np.median(values))
    reach = _LIMIT_IN_SD * max(_SD_PER_MAD * float(np.median(np.abs(values - median))), least_sd)
    return median - reach, median, median + reach


def blemished_share(ratios: Floats) -> float:
    """Return the share of an image of log2 ratios that is far brighter or darker than the rest."""
    low, _, high = usual_range(ratios.ravel(), _FAINTEST_BLEMISH / _LIMIT_IN_SD)
    if np.isnan(low):
        return np.nan
    return float(((ratios < low) | (ratios > high)).sum() / np.isfinite(ratios).sum())
