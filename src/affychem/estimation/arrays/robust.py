"""Medians and quantiles that pass over gaps."""

import numpy as np

_MOST_BINS, _SMALLEST_BIN = 40, 200


def column_medians(values: np.ndarray) -> np.ndarray:
    """Return each column's median without its gaps, or NaN if it has nothing else."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=0).mean(axis=0)


def running_quantile(x: np.ndarray, y: np.ndarray, quantile: float) -> np.ndarray:
    """Return, for each point, a quantile of y among the points with about the same x."""
    n_bins = int(np.clip(len(x) // _SMALLEST_BIN, 1, _MOST_BINS))
    size = len(x) // n_bins
    bins = np.argsort(x, kind="stable")[: n_bins * size].reshape(n_bins, size)
    return np.interp(x, x[bins[:, size // 2]], np.quantile(y[bins], quantile, axis=1))
