"""Where to start the descents, so that they find the lowest of a deviance's several minima.

All constants here are free of units: concentrations are shares of the largest in the series.
"""

import numpy as np

from .descent_kernels import HIGHEST, LOWEST
from .pooled_series import P_AXIS, PooledSeries, from_point, inside, to_point

_LANGMUIR_GRID = 10
# K p at a start near titration. The other minima lie where the probes fill up between two
# concentrations, and a descent from the Langmuir fit does not cross over to them.
_TIGHT = 300.0
# p, K_pm p and K_pm/K_mm of the starts that do not depend on the data.
_GLOBAL_STARTS = ((0.5, _TIGHT, 1.5), (0.125, _TIGHT, 5), (0.015, _TIGHT, 3), (2, 2, 1.5))
_LOCAL_STARTS = ((1, _TIGHT, 1), (0.25, _TIGHT, 10), (0.03, _TIGHT, 1), (2, 2, 1))
_MAX_PROFILE_STEPS = 14


def search_langmuir(series: PooledSeries) -> tuple[np.ndarray, np.ndarray]:
    """Return the best point without depletion, and its deviance."""
    grid = np.geomspace(0.2, 10 / series.bottom, _LANGMUIR_GRID, axis=1)
    best = series.survey(False, to_point(False, grid, grid, 0.0)).argmin(axis=1)
    K_pm, K_mm = np.take_along_axis(grid, best, axis=1).T
    return series.descend(False, to_point(False, K_pm, K_mm, 0.0)[:, None], held=P_AXIS)


def search_free_p(
    series: PooledSeries, shared: bool, langmuir: np.ndarray, to_beat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best point with depletion, if its deviance is below ``to_beat``."""
    K_pm, K_mm, zero = from_point(False, langmuir)
    starts = [to_point(shared, K_pm, K_mm, zero)]
    for p, tightness, ratio in _GLOBAL_STARTS if shared else _LOCAL_STARTS:
        starts.append(to_point(shared, tightness / p, tightness / p / ratio, zero + p))
    if not shared:  # One feature may be titrated while the other is not.
        for p in (1.0, 0.4):
            starts.append(to_point(False, _TIGHT / p, K_mm, p))
        starts.append(to_point(False, K_pm, _TIGHT, 1.0))
    return series.descend(shared, np.stack(starts, axis=1), to_beat=to_beat)


def search_fixed_p(
    series: PooledSeries, shared: bool, langmuir: np.ndarray, p: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best point at each pair's given p > 0, and its deviance."""
    K_pm, K_mm, zero = from_point(False, langmuir)
    starts = [
        _moved_to_p(shared, inside(to_point(shared, K_pm, K_mm, zero)), p / (1 + p)),
        to_point(shared, _TIGHT / p, _TIGHT / p / 3, p),
        to_point(shared, 3 / (1 + p), 0.3 / (1 + p), p),
    ]
    if shared:  # At a p that does not suit it, a pair may fit best with the MM binding first.
        starts.append(to_point(True, 0.3 / p, 30 / p, p))
    return series.descend(shared, np.stack(starts, axis=1), held=P_AXIS)


def profile_limit(
    series: PooledSeries,
    shared: bool,
    best: np.ndarray,
    minimum: np.ndarray,
    allowance: np.ndarray,
    *,
    axis: int,
    upward: bool,
    reach: np.ndarray,
) -> np.ndarray:
    """Return the point along one axis at which the profile deviance has risen by ``allowance``.

    ``reach`` is a guess at how far that is, or NaN. The root of the rise is nearly linear, so a
    few steps of regula falsi find it. Where the rise never comes, the point is on the cube's face.
    """
    face = (HIGHEST if upward else LOWEST)[axis]
    inner, inner_excess = best.copy(), np.full(len(best), -1.0)
    outer, outer_excess = np.full(len(best), face), np.full(len(best), np.nan)
    limit = best.copy()
    trial = best[:, axis] + (reach if upward else -reach)
    trial = np.clip(np.where(np.isnan(trial), face, trial), LOWEST[axis], HIGHEST[axis])
    was_inside = np.zeros(len(best), dtype=bool)
    rows = np.flatnonzero(best[:, axis] != face)
    for step in range(_MAX_PROFILE_STEPS):
        starts = np.stack([inner[rows], inner[rows]], axis=1)
        starts[..., axis] = trial[rows, None]
        if axis == P_AXIS:
            starts[:, 0] = _moved_to_p(shared, inner[rows], trial[rows])
        else:
            starts = starts[:, :1]
        limit[rows], deviance = series.take(rows).descend(shared, starts, held=axis, tolerance=1e-4)
        excess = np.sqrt(np.maximum(deviance - minimum[rows], 0) / allowance[rows]) - 1
        within = excess < 0
        # The Illinois rule: halve the weight of an end that has stood still.
        again = (within == was_inside[rows]) & (step > 0)
        outer_excess[rows[again & within]] /= 2
        inner_excess[rows[again & ~within]] /= 2
        was_inside[rows] = within
        inner[rows[within]], inner_excess[rows[within]] = limit[rows[within]], excess[within]
        outer[rows[~within]], outer_excess[rows[~within]] = trial[rows[~within]], excess[~within]
        rows = rows[(np.abs(excess) > 0.01) & (inner[rows, axis] != face)]
        if not len(rows):
            break
        near, low, high = inner[rows, axis], inner_excess[rows], outer_excess[rows]
        between = near + (outer[rows] - near) * np.maximum(low / (low - high), 0.02)
        beyond = near + (near - best[rows, axis]) * -low / np.maximum(1 + low, 0.1) * 1.5**step
        beyond = np.clip(beyond, LOWEST[axis], HIGHEST[axis]) if step < 4 else face
        trial[rows] = np.where(np.isnan(high), beyond, between)
    return limit


def _moved_to_p(shared: bool, points: np.ndarray, coordinate: np.ndarray) -> np.ndarray:
    """Move points to another p, keeping 1/K + p, which sets the slope at low concentration."""
    new_p, old_p = coordinate / (1 - coordinate), points[:, P_AXIS] / (1 - points[:, P_AXIS])
    moved = points.copy()
    moved[:, P_AXIS] = coordinate
    for axis in (0,) if shared else (0, 1):
        dissociation = 1 / points[:, axis] - 1
        floor = np.minimum(dissociation, new_p / 30)
        moved[:, axis] = 1 / (1 + np.maximum(dissociation + old_p - new_p, floor))
    return moved
