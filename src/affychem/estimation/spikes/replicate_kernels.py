"""The compiled pooling of replicates."""

import numpy as np

from ...runtime.jit import kernel

# Rows of a pooled series: concentrations, then counts and mean intensities for PM and MM.
X, COUNT, MEAN = 0, 1, 3


@kernel
def pool_replicates(
    x: np.ndarray, y: np.ndarray, series: np.ndarray, sizes: np.ndarray, scatter: np.ndarray
) -> None:
    """Pool the usable points at each concentration, and sum their deviance about their means.

    ``x`` is pairs × arrays and ascending, and ``y`` is pairs × features × arrays, with NaN for
    what cannot be used. ``y`` is reordered.
    """
    for pair in range(len(x)):
        start = 0
        while start < x.shape[1] and x[pair, start] >= 0:
            stop, level = start + 1, sizes[pair]
            while stop < x.shape[1] and x[pair, stop] == x[pair, start]:
                stop += 1
            for feature in range(2):
                values, count = y[pair, feature, start:stop], 0
                for value in values:  # Sorted, so that the order of arrays changes no digit.
                    if value > 0:
                        place = count
                        while place > 0 and values[place - 1] > value:
                            values[place] = values[place - 1]
                            place -= 1
                        values[place] = value
                        count += 1
                if count:
                    mean = 0.0
                    for i in range(count):
                        mean += values[i]
                    mean /= count
                    for i in range(count if count > 1 else 0):
                        scatter[pair] -= 2 * np.log(values[i] / mean)
                    series[pair, X, level] = x[pair, start]
                    series[pair, COUNT + feature, level] = count
                    series[pair, MEAN + feature, level] = mean
                    sizes[pair] = level + 1
            start = stop
