"""Searches for the lowest of a deviance's several minima, and for the limits about it.

All constants here are free of units: concentrations are shares of the largest in the series.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .coverage_kernels import P_AXIS
from .models import LANGMUIR, REGISTRY, TIGHT, Constants, IsothermModel
from .pooled_series import PooledSeries

_LANGMUIR_GRID = 10
_MAX_PROFILE_STEPS = 14


class Optimum(NamedTuple):
    """Each pair's best point under one model, and its deviance less the replicates' scatter."""

    points: np.ndarray
    deviance: np.ndarray

    def take(self, rows: np.ndarray) -> "Optimum":
        """Return some of the pairs."""
        return Optimum(self.points[rows], self.deviance[rows])


def search_langmuir(series: PooledSeries) -> Optimum:
    """Search from the best K of a grid."""
    grid = np.geomspace(0.2, 10 / series.bottom, _LANGMUIR_GRID, axis=1)
    best = series.survey(LANGMUIR, LANGMUIR.to_point(Constants(grid, grid))).argmin(axis=1)
    start = LANGMUIR.to_point(Constants(*np.take_along_axis(grid, best, axis=1).T))
    return Optimum(*series.descend(LANGMUIR, start[:, None]))


def search(series: PooledSeries, names: Iterable[str], langmuir: Optimum) -> dict[str, Optimum]:
    """Search under some models, and first under those that they nest."""
    found = {LANGMUIR.name: langmuir}

    def visit(name: str) -> None:
        if name not in found:
            for nested in REGISTRY[name].nests:
                visit(nested)
            found[name] = _search_beyond(series, REGISTRY[name], found)

    for name in names:
        visit(name)
    return found


def _search_beyond(
    series: PooledSeries, model: IsothermModel, found: dict[str, Optimum]
) -> Optimum:
    """Search under one model. A pair that gains nothing keeps its best nested fit exactly."""
    nested = [REGISTRY[name].from_point(found[name].points) for name in model.nests]
    others = model.starts(LANGMUIR.from_point(found[LANGMUIR.name].points))
    starts = np.stack(np.broadcast_arrays(*map(model.to_point, nested + others)), axis=1)
    deviances = np.array([found[name].deviance for name in model.nests])
    least = deviances.min(axis=0)
    to_beat = least * (1 - 1e-8) - 1e-12
    if len(model.bounds) == 1:
        points, deviance = series.descend(model, starts, to_beat=to_beat)
    else:
        points, deviance = _descend_in_full(series, model, starts)
    stuck = np.flatnonzero(deviance >= to_beat)
    points[stuck] = model.inside(starts[stuck, deviances.argmin(axis=0)[stuck]])
    deviance[stuck] = least[stuck]
    return Optimum(points, deviance)


def _descend_in_full(series: PooledSeries, model: IsothermModel, starts: np.ndarray) -> Optimum:
    """Give up on no start: two parameters that trade off make long valleys, slow at first."""
    ends = [series.descend(model, starts[:, [i]], tolerance=1e-6) for i in range(starts.shape[1])]
    points, deviances = map(np.stack, zip(*ends, strict=True))
    best = deviances.argmin(axis=0), np.arange(len(starts))
    return Optimum(points[best], deviances[best])


def search_fixed_p(
    series: PooledSeries, model: IsothermModel, langmuir: Optimum, p: np.ndarray
) -> Optimum:
    """Search at each pair's given p > 0."""
    undepleted = model.inside(model.to_point(LANGMUIR.from_point(langmuir.points)))
    starts = [
        _moved_to_p(model, undepleted, p / (1 + p)),
        model.to_point(Constants(TIGHT / p, TIGHT / p / 3, p)),
        model.to_point(Constants(3 / (1 + p), 0.3 / (1 + p), p)),
    ]
    if model.shares_target:  # At a p that does not suit it, the MM may best bind first.
        starts.append(model.to_point(Constants(0.3 / p, 30 / p, p)))
    return Optimum(*series.descend(model, np.stack(starts, axis=1), held=P_AXIS))


def profile_limit(
    series: PooledSeries,
    model: IsothermModel,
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
    few steps of regula falsi find it. Where the rise never comes, the point is on the box's face.
    """
    lowest, highest = (corner[axis] for corner in model.box)
    face = highest if upward else lowest
    inner, inner_excess = best.copy(), np.full(len(best), -1.0)
    outer, outer_excess = np.full(len(best), face), np.full(len(best), np.nan)
    limit = best.copy()
    trial = best[:, axis] + (reach if upward else -reach)
    trial = np.clip(np.where(np.isnan(trial), face, trial), lowest, highest)
    was_inside = np.zeros(len(best), dtype=bool)
    rows = np.flatnonzero(best[:, axis] != face)
    for step in range(_MAX_PROFILE_STEPS):
        starts = np.stack([inner[rows], inner[rows]], axis=1)
        starts[..., axis] = trial[rows, None]
        if axis == P_AXIS:
            starts[:, 0] = _moved_to_p(model, inner[rows], trial[rows])
        else:
            starts = starts[:, :1]
        limit[rows], deviance = series.take(rows).descend(model, starts, held=axis, tolerance=1e-4)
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
        beyond = np.clip(beyond, lowest, highest) if step < 4 else face
        trial[rows] = np.where(np.isnan(high), beyond, between)
    return limit


def _moved_to_p(model: IsothermModel, points: np.ndarray, coordinate: np.ndarray) -> np.ndarray:
    """Move points to another p, keeping 1/K + p, which sets the slope at low concentration."""
    new_p, old_p = coordinate / (1 - coordinate), points[:, P_AXIS] / (1 - points[:, P_AXIS])
    moved = points.copy()
    moved[:, P_AXIS] = coordinate
    for axis in (0,) if model.shares_target else (0, 1):
        dissociation = 1 / points[:, axis] - 1
        floor = np.minimum(dissociation, new_p / 30)
        moved[:, axis] = 1 / (1 + np.maximum(dissociation + old_p - new_p, floor))
    return moved
