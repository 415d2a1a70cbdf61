"""The optical background: what the scanner reads where nothing is bound."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .chip import TILES_PER_SIDE, ZONES_PER_SIDE, Chip

_DIMMEST_SHARE = 0.02
_MIN_CELLS = 500
# Even the dimmest cells hold some non-specific target, so not all of their light is optical.
OPTICAL_SHARE = 0.8


def zone_backgrounds(chip: Chip, intensity: NDArray[np.float32]) -> tuple[np.ndarray, float]:
    """Return the mean of the dimmest 2% of cells in each zone, and their typical SD.

    A zone with few usable cells takes the figures of the whole array.
    """
    figures = np.full((len(chip.zones), 2), np.nan)
    for zone, pairs in enumerate(chip.zones):
        cells = intensity.take(pairs, axis=1)
        if np.isfinite(cells).sum() >= _MIN_CELLS:
            figures[zone] = _dimmest(cells)
    sparse = np.isnan(figures[:, 0])
    if sparse.any():
        figures[sparse] = _dimmest(intensity)
    return figures[:, 0], float(np.median(figures[:, 1]))


def subtract_background(
    chip: Chip, intensity: NDArray[np.float32], zones: np.ndarray
) -> NDArray[np.float32]:
    """Return the signal above the background, which is blended between zones by distance."""
    optical = (OPTICAL_SHARE * (_blend_weights() @ zones)).astype(np.float32).take(chip.tile)
    return np.maximum(intensity - optical, np.float32(0.05) * optical)


def _dimmest(cells: NDArray[np.float32]) -> tuple[float, float]:
    count = max(1, int(_DIMMEST_SHARE * np.isfinite(cells).sum()))
    dimmest = np.partition(cells.ravel(), count - 1)[:count].astype(float)
    return float(dimmest.mean()), float(dimmest.std())


@cache
def _blend_weights() -> NDArray[np.float64]:
    """Return tiles × zones weights that fall with the square of the distance."""

    def centres(per_side: int) -> np.ndarray:
        return (np.indices((per_side, per_side)).reshape(2, -1).T + 0.5) / per_side

    offsets = centres(TILES_PER_SIDE)[:, None] - centres(ZONES_PER_SIDE)
    weights = 1 / ((offsets**2).sum(axis=-1) + 0.1**2) ** 2
    return weights / weights.sum(axis=1, keepdims=True)
