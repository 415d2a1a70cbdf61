"""One p for a whole chip: the median of many pairs' own, or the best that all can share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .isotherm_fit import LEVEL, allowed_rise, has_enough_points
from .isotherm_search import search_fixed_p, search_langmuir
from .models import REGISTRY
from .pooled_series import PooledSeries

_MIN_TRANSCRIPTS = 3
# The profile's grid, as shares of the largest concentration, and how often its best step is halved.
_GRID, _HALVINGS = 2.0 ** np.r_[-12:-5, -5:1.1:0.5], 5


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


class SharedProfile(NamedTuple):
    """The summed deviance against one shared p, from p = 0 upward."""

    p: np.ndarray
    deviance: np.ndarray
    share_better: np.ndarray  # of pairs that fit better than at p = 0
    best: Estimate
    n_pairs: int


def bootstrap_median(
    values: np.ndarray, transcripts: np.ndarray, n_resamples: int, seed: int
) -> Estimate:
    """Return the median, and a percentile interval from resampling whole transcripts."""
    if not len(values):
        return Estimate(np.nan, np.nan, np.nan)
    names, groups = np.unique(transcripts, return_inverse=True)
    if len(names) < _MIN_TRANSCRIPTS:
        return Estimate(float(np.median(values)), np.nan, np.nan)
    order = np.argsort(values)
    values, groups, rng = values[order], groups[order], np.random.default_rng(seed)
    medians = np.empty(n_resamples)
    for i in range(n_resamples):
        draws = np.bincount(rng.integers(len(names), size=len(names)), minlength=len(names))
        ranks = np.cumsum(draws[groups])
        middle = [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1]
        medians[i] = values[np.searchsorted(ranks, middle)].mean()
    low, high = np.quantile(medians, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return Estimate(float(np.median(values)), float(low), float(high))


def profile_shared_p(series: PooledSeries, model: str, mapper: Callable = map) -> SharedProfile:
    """Refit every pair at each p of a grid, which is then made finer about its best point."""
    series = series.take(np.flatnonzero(has_enough_points(series, n_further=0)))
    n_pairs = len(series.top)
    if not n_pairs:
        nothing = np.empty(0)
        return SharedProfile(nothing, nothing, nothing, Estimate(np.nan, np.nan, np.nan), 0)
    langmuir = search_langmuir(series)
    without = langmuir.deviance

    def summed(p: float) -> tuple[float, float]:
        deviance = search_fixed_p(series, REGISTRY[model], langmuir, p / series.top).deviance
        return (deviance + series.scatter).sum(), (deviance < without - 1e-9).mean()

    profile = {0.0: ((without + series.scatter).sum(), 0.0)}
    trials = _GRID * series.top.max()
    for _ in range(_HALVINGS + 1):
        profile |= zip(trials.tolist(), mapper(summed, trials.tolist()), strict=True)
        p = np.array(sorted(profile))
        deviance, share_better = np.array([profile[value] for value in p]).T
        best = int(deviance.argmin())
        trials = (p[best] + p[[i for i in (best - 1, best + 1) if 0 <= i < len(p)]]) / 2

    residual_df = max(series.counts.sum() - 6 * n_pairs - 1, 1)
    allowance = allowed_rise(deviance[[best]], np.array([residual_df]))
    rise = np.sqrt((deviance - deviance[best]) / allowance)
    low = _crossing(p[best::-1], rise[best::-1], otherwise=0.0)
    high = _crossing(p[best:], rise[best:], otherwise=np.inf)
    return SharedProfile(p, deviance, share_better, Estimate(float(p[best]), low, high), n_pairs)


def _crossing(p: np.ndarray, rise: np.ndarray, otherwise: float) -> float:
    """Return the p at which ``rise`` passes 1 for good."""
    last = np.flatnonzero(rise <= 1)[-1]
    if last == len(p) - 1:
        return otherwise
    return float(np.interp(1, rise[last : last + 2], p[last : last + 2]))
