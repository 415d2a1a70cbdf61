"""Tukey's median polish, on many probesets of one size side by side. NaN is passed over."""

from collections.abc import Iterator

import numpy as np

from ..chip import Chip

_MOST_SWEEPS, _TOLERANCE = 10, 0.01
# The residuals of a block stay in the processor's cache.
_CELLS_IN_A_BLOCK = 100_000


def blocks(chip: Chip, n_arrays: int = 1) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield probesets of one size, and the positions of their probes as probesets × probes."""
    sizes = chip.sizes
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        step = max(_CELLS_IN_A_BLOCK // (size * n_arrays), 1)
        for start in range(0, len(alike), step):
            probesets = alike[start : start + step]
            yield probesets, chip.starts[probesets, None] + np.arange(size)


def medians(values: np.ndarray) -> np.ndarray:
    """Return medians along the last axis, several times faster than `numpy.nanmedian`."""
    ordered = np.array(values, order="C")
    ordered.sort()
    n = ordered.shape[-1]
    middle = (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2
    if (has_gaps := np.isnan(ordered[..., -1])).any():
        gappy = ordered[has_gaps]
        rows, counts = np.arange(len(gappy)), np.count_nonzero(~np.isnan(gappy), axis=1)
        middle[has_gaps] = (gappy[rows, (counts - 1) // 2] + gappy[rows, counts // 2]) / 2
    return middle


def probe_effects(values: np.ndarray) -> np.ndarray:
    """Polish probesets × arrays × probes, and return each probe's effect, with a median of 0.

    A sweep takes out the probes' medians and then the arrays'. A probeset is done once a sweep
    changes the sum of its absolute residuals by less than 1%.
    """
    residuals, effects = values.copy(), np.zeros((len(values), values.shape[2]))
    active, before = np.arange(len(values)), np.zeros(len(values))
    for _ in range(_MOST_SWEEPS):
        of_probes = medians(residuals.swapaxes(1, 2))
        effects[active] += of_probes
        residuals -= of_probes[:, None]
        residuals -= medians(residuals)[..., None]
        # fmax turns NaN into 0.
        misfit = np.fmax(np.abs(residuals), 0).sum(axis=(1, 2))
        moving = (misfit > 0) & (np.abs(misfit - before) >= _TOLERANCE * misfit)
        if not moving.any():
            break
        active, residuals, before = active[moving], residuals[moving], misfit[moving]
    return effects - medians(effects)[:, None]
