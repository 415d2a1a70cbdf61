"""Statistics whose unit is the probeset, as its pairs share one target and its errors."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .chip_p import Estimate
from .isotherm_fit import LEVEL
from .verdict import MIN_UNITS

# A shared misfit counts from this size, and if chance would seldom give it at any concentration.
_LEAST_MISFIT, _MISFIT_LEVEL = 0.03, 0.001


class Resampler:
    """A bootstrap of whole probesets. All statistics see the same resamples."""

    def __init__(self, probesets: np.ndarray, n_resamples: int, seed: int) -> None:
        self.probesets = np.unique(probesets, return_inverse=True)[1]
        self.n_probesets = int(self.probesets.max()) + 1
        self.n_resamples, self.seed = n_resamples, seed
        chances = np.full(self.n_probesets, 1 / self.n_probesets)
        self._draws = np.random.default_rng(seed).multinomial(len(chances), chances, n_resamples)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum the pairs' values in each probeset."""
        return np.bincount(self.probesets, values, self.n_probesets)

    def mean(self, values: np.ndarray) -> Estimate:
        """Return the mean of the pairs' values."""
        return self.ratio(self.sums(values), self.sums(np.ones(len(values))))

    def ratio(self, sums: np.ndarray, counts: np.ndarray) -> Estimate:
        """Return the ratio of two totals over probesets, with an interval if five have counts.

        Percentiles would be too narrow for few probesets, so the interval is Student's, on the
        bootstrap's standard error.
        """
        n = np.count_nonzero(counts)
        value = float(sums.sum() / counts.sum()) if n else np.nan
        if n < MIN_UNITS:
            return Estimate(value, np.nan, np.nan)
        totals = self._draws @ counts
        error = np.std((self._draws @ sums)[totals > 0] / totals[totals > 0]) * np.sqrt(n / (n - 1))
        reach = float(special.stdtrit(n - 1, (1 + LEVEL) / 2) * error)
        return Estimate(value, value - reach, value + reach)


class Agreement(NamedTuple):
    """How alike the pairs of one probeset are in a parameter. Strangers have a correlation of 0."""

    n_pairs: int
    correlation: float
    low: float
    high: float
    p_value: float


def agreement(values: np.ndarray, resampler: Resampler) -> Agreement:
    """Correlate ranks within probesets, and test that against pairs dealt out at random.

    Pairs whose value is NaN are left out.
    """
    known = ~np.isnan(values)
    ranks, sizes = pd.Series(values[known]).rank().to_numpy(), resampler.sums(known)
    if np.count_nonzero(sizes > 1) < MIN_UNITS or not ranks.std() > 0:
        return Agreement(len(ranks), np.nan, np.nan, np.nan, np.nan)
    standard = (ranks - ranks.mean()) / ranks.std()

    def products(scores: np.ndarray) -> np.ndarray:
        placed = np.zeros(len(values))
        placed[known] = scores
        return resampler.sums(placed) ** 2 - resampler.sums(placed**2)

    found, rng = products(standard), np.random.default_rng(resampler.seed)
    dealt = [products(rng.permutation(standard)).sum() for _ in range(resampler.n_resamples)]
    p_value = (1 + np.sum(dealt >= found.sum())) / (1 + len(dealt))
    return Agreement(len(ranks), *resampler.ratio(found, sizes * (sizes - 1)), float(p_value))


def shared_residuals(x: np.ndarray, ratio: np.ndarray, probesets: np.ndarray) -> pd.DataFrame:
    """Average y/μ − 1 at each concentration that five probesets have, with its standard error.

    ``x`` is arrays × pairs, and ``ratio`` holds y/μ for PM and MM along a further axis. A
    residual that all probesets share is ``clear``: resampling them cannot allow for it.
    """
    cells = pd.DataFrame(
        {
            "x": x.ravel(),
            "probeset": np.tile(probesets, len(x)),
            "residual": ratio.mean(axis=-1).ravel() - 1,
        }
    )
    means = cells.dropna().groupby(["x", "probeset"])["residual"].mean()
    table = means.groupby("x").agg(["mean", "sem", "size"])
    table = table[table["size"] >= MIN_UNITS]
    critical = -special.stdtrit(table["size"] - 1, _MISFIT_LEVEL / max(2 * len(table), 1))
    clear = table["mean"].abs() > np.maximum(critical * table["sem"], _LEAST_MISFIT)
    return table[["mean", "sem"]].assign(clear=clear)
