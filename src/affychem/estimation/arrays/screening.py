"""The first look at an array's raw intensities, with or without MM probes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .background import zone_backgrounds
from .chip import ZONES_PER_SIDE, Chip
from .method import ArrayFit, Float32

FEWEST_PROBESETS, _FEW_PROBESETS = 200, 1000
_CLIPPED, _OVEREXPOSED, MASKED = 0.0005, 0.2, 0.1
_LOWEST_LIMIT = 20_000
# No logarithm of a scanner's reading is above the first figure, or so many times the background's.
HIGHEST_LOG, WIDEST_LOGS = 20, 10


def unknown(*shape: int, dtype: type = np.float64) -> Callable[[], np.ndarray]:
    """Return a maker of NaN arrays, as the default of a field."""
    return lambda: np.full(shape, np.nan, dtype)


@dataclass
class ScreenedFit(ArrayFit):
    """An array's gaps, its cells at the scanner's limit, and its optical background."""

    masked_share: float = np.nan
    clipped_share: float = np.nan
    log_background: float = np.nan
    background_sd: float = np.nan
    background_zones: np.ndarray = field(default_factory=unknown(ZONES_PER_SIDE**2))


def screen(chip: Chip, intensity: Float32, fit: ScreenedFit) -> None:
    """Find the optical background, and flag or refuse an array that is not fit to be read."""
    usable = ~np.isnan(intensity[0])
    n_usable = np.count_nonzero(np.logical_or.reduceat(usable, chip.starts[:-1]))
    fit.masked_share = 1 - np.count_nonzero(usable) / len(usable)
    fit.flag("too_few_probesets", n_usable < FEWEST_PROBESETS)
    if fit.refused:
        return
    fit.flag("few_probesets", n_usable < _FEW_PROBESETS)
    fit.flag("empty_probesets", n_usable < chip.n_probesets)
    fit.flag("masked", fit.masked_share > MASKED)
    # Scanners differ in their limit, and a cell's summary of its pixels can fall just short of it.
    limit = np.nanmax(intensity)
    at_limit = np.count_nonzero(intensity >= 0.99 * limit)
    fit.clipped_share = (at_limit - 1) / (len(intensity) * np.count_nonzero(usable))
    fit.background_zones, fit.background_sd = zone_backgrounds(chip, intensity)
    fit.log_background = float(np.log10(fit.background_zones.mean()))
    widest = WIDEST_LOGS * fit.background_zones.mean()
    fit.flag("logarithms", np.nanmax(intensity[0]) < min(HIGHEST_LOG, widest))
    # An array that is the same everywhere is blank, and the next step says so.
    if limit > min(2 * fit.background_zones.mean(), _LOWEST_LIMIT) and at_limit >= 10:
        fit.flag("overexposed", fit.clipped_share > _OVEREXPOSED)
        fit.flag("clipped", _CLIPPED < fit.clipped_share <= _OVEREXPOSED)
