"""How closely fitted binding constants follow the free energies of their probes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]

_MIN_TRANSCRIPTS = 5


class Trend(NamedTuple):
    """A value for each model. A limit is that of a 95% interval; a change is from the first."""

    slope: Floats
    intercept: Floats
    correlation: Floats
    correlation_low: Floats
    correlation_high: Floats
    change: Floats
    change_low: Floats
    change_high: Floats


def trend(
    energy: Floats, log_K: Floats, transcripts: np.ndarray, n_resamples: int, seed: int
) -> Trend:
    """Relate ``log_K``, models × pairs, to ``energy`` by a line and by Spearman's correlation.

    The pairs of a transcript share the error of its concentration, so whole transcripts are
    resampled. With fewer than five there are no intervals.
    """

    def correlate(pairs: np.ndarray) -> Floats:
        ranks = stats.rankdata(np.vstack([energy, log_K])[:, pairs], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.corrcoef(ranks)[0, 1:]

    correlation = correlate(np.arange(len(energy)))
    members = [np.flatnonzero(transcripts == name) for name in np.unique(transcripts)]
    resampled = np.full((1, len(log_K)), np.nan)
    if len(members) >= _MIN_TRANSCRIPTS:
        draws = np.random.default_rng(seed).integers(len(members), size=(n_resamples, len(members)))
        resampled = np.array([correlate(np.concatenate([members[i] for i in d])) for d in draws])
    limits = np.quantile([resampled, resampled - resampled[:, :1]], [0.025, 0.975], axis=1)
    (low, change_low), (high, change_high) = limits
    slope, intercept = np.polyfit(energy, log_K.T, 1)
    change = correlation - correlation[0]
    return Trend(slope, intercept, correlation, low, high, change, change_low, change_high)
