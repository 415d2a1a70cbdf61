"""Kernels that work through the probes of each probeset."""

import numpy as np

from .._jit import kernel


@kernel
def _median(values: np.ndarray, count: int, ordered: np.ndarray) -> float:
    # Ranking by counting has no branches to mispredict, which wins for a dozen values.
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += (values[j] < values[i]) | ((values[j] == values[i]) & (j < i))
        ordered[rank] = values[i]
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


@kernel
def biweight_means(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return each probeset's one-step Tukey biweight, passing over NaN."""
    means = np.full(len(starts) - 1, np.nan)
    kept, distance, scratch = np.empty((3, np.diff(starts).max()), dtype=np.float32)
    for k in range(len(means)):
        count = 0
        for j in range(starts[k], starts[k + 1]):
            kept[count] = values[j]
            count += not np.isnan(values[j])
        if count == 0:
            continue
        centre = _median(kept, count, scratch)
        for i in range(count):
            distance[i] = abs(kept[i] - centre)
        inverse_reach = 1 / (5 * _median(distance, count, scratch) + 1e-4)
        total = weights = 0.0
        for i in range(count):
            weight = max(1 - (distance[i] * inverse_reach) ** 2, 0.0) ** 2
            total += weight * kept[i]
            weights += weight
        means[k] = total / weights
    return means
