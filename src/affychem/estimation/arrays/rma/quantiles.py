"""Quantile normalisation: every array is given one distribution, the target."""

import numpy as np
from numpy.typing import NDArray

_MISSING = -1


def doubled_ranks(intensity: NDArray[np.float32]) -> NDArray[np.int32]:
    """Return twice each positive value's rank from 0, where ties share their mean. NaN gets -1.

    Doubled, the ranks are whole numbers, and take no more memory than the intensities.
    """
    # Positive floats sort as their bits do, with NaN last, and this is quicker than argsort.
    keys = intensity.view(np.uint32).astype(np.uint64) << np.uint64(32)
    keys |= np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    keys = keys[: len(keys) - np.count_nonzero(np.isnan(intensity))]
    bits = keys >> np.uint64(32)
    edges = np.flatnonzero(np.r_[True, bits[1:] != bits[:-1], True]).astype(np.int32)
    ranks = np.full(len(intensity), _MISSING, np.int32)
    ranks[keys.astype(np.uint32)] = np.repeat(edges[:-1] + edges[1:] - 1, np.diff(edges))
    return ranks


def count_ranked(ranks: NDArray[np.int32]) -> int:
    """Return how many cells have a rank."""
    return int(np.count_nonzero(ranks != _MISSING))


def stretch(ascending: np.ndarray, length: int) -> np.ndarray:
    """Return so many evenly spaced quantiles of some sorted values."""
    if len(ascending) == length:
        return ascending
    return _at(ascending, np.linspace(0, len(ascending) - 1, length))


def normalise(
    ranks: NDArray[np.int32], n_ranked: np.ndarray | int, target: np.ndarray
) -> np.ndarray:
    """Return the target's quantile at each doubled rank among ``n_ranked`` cells, or NaN."""
    values = _at(target, ranks * ((len(target) - 1) / (2 * (n_ranked - 1))))
    values[ranks == _MISSING] = np.nan
    return values


def _at(ascending: np.ndarray, positions: np.ndarray) -> np.ndarray:
    left = positions.astype(np.intp)
    low, high = ascending.take(left, mode="clip"), ascending.take(left + 1, mode="clip")
    return low + (positions - left) * (high - low)
