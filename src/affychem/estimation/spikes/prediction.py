"""Concentrations of transcripts, read off their pairs' fitted isotherms."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .isotherm_curves import Curves
from .isotherm_fit import LEVEL
from .pooled_series import usable

_STEPS_PER_OCTAVE, _OCTAVES_BELOW, _OCTAVES_ABOVE = 10, 4, 2
_PRIOR_DF = 10  # Of the typical dispersion, toward which each pair's own is drawn.


class Standards(NamedTuple):
    """Fitted pairs, ready to measure with."""

    curves: Curves
    weight: np.ndarray  # 1/dispersion; 0 for a pair that cannot be used
    grid: np.ndarray  # 0, then concentrations in equal ratios
    optimism: float  # points over residual degrees of freedom

    def take(self, rows: np.ndarray) -> "Standards":
        """Return some of the pairs."""
        return self._replace(curves=self.curves.take(rows), weight=self.weight[rows])


class Profiles(NamedTuple):
    """The likelihood of each concentration of a grid, for arrays × transcripts."""

    grid: np.ndarray
    position: np.ndarray  # of the best concentration, in steps of the grid; NaN without data
    distance: np.ndarray  # × grid: the root of the rise in scaled deviance

    def estimate(self) -> np.ndarray:
        """Return the most likely concentrations."""
        return self._concentration(self.position)

    def interval(self, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and highest concentrations within a distance."""
        steps, last = np.arange(len(self.grid)), len(self.grid) - 1
        near, limits = self.distance <= radius, []
        for side in (-1, 1):
            # The outermost near point on this side, or else the best position itself.
            inner = side * np.maximum(
                np.where(near, side * steps, -np.inf).max(axis=-1), side * self.position
            )
            outer = np.floor(inner) + 1 if side > 0 else np.ceil(inner) - 1
            start = np.where(inner == self.position, 0.0, self._distance_at(inner))
            with np.errstate(divide="ignore", invalid="ignore"):
                share = np.clip((radius - start) / (self._distance_at(outer) - start), 0, 1)
            limit = self._concentration(inner + share * (outer - inner))
            limits.append(np.where(outer < 0, 0.0, np.where(outer > last, np.inf, limit)))
        return limits[0], limits[1]

    def distance_to(self, x: np.ndarray) -> np.ndarray:
        """Return the distance of one concentration for each array and transcript."""
        position = np.interp(x, self.grid, np.arange(len(self.grid)))
        below, above = np.floor(position), np.floor(position) + 1
        low, high = (
            np.sign(end - self.position) * self._distance_at(end) for end in (below, above)
        )
        return np.abs(low + (position - below) * (high - low))

    def _distance_at(self, step: np.ndarray) -> np.ndarray:
        index = np.clip(np.nan_to_num(step), 0, len(self.grid) - 1).astype(int)
        return np.take_along_axis(self.distance, index[..., None], axis=-1)[..., 0]

    def _concentration(self, position: np.ndarray) -> np.ndarray:
        return np.interp(position, np.arange(len(self.grid)), self.grid)


def make_standards(
    curves: Curves,
    deviance: np.ndarray,
    residual_df: np.ndarray,
    n_points: np.ndarray,
    concentration: np.ndarray,
) -> Standards:
    """Weigh each pair by its scatter, and lay a grid over the concentrations that were fitted."""
    fitted = np.isfinite(deviance) & (curves.B[:, 0] > 0)
    if not fitted.any():
        return Standards(curves, np.zeros(len(fitted)), np.array([0.0, 1.0, 2.0]), 1.0)
    typical = max(np.median((deviance / residual_df)[fitted]), 1e-8)
    weight = np.where(fitted, (residual_df + _PRIOR_DF) / (deviance + _PRIOR_DF * typical), 0.0)
    positive = concentration[concentration > 0]
    octaves = np.log2(positive.max() / positive.min()) + _OCTAVES_ABOVE
    steps = np.arange(-_OCTAVES_BELOW * _STEPS_PER_OCTAVE, round(octaves * _STEPS_PER_OCTAVE) + 1)
    grid = np.r_[0.0, positive.min() * 2.0 ** (steps / _STEPS_PER_OCTAVE)]
    return Standards(curves, weight, grid, n_points[fitted].sum() / residual_df[fitted].sum())


def profile_concentration(
    standards: Standards, transcripts: np.ndarray, pm: np.ndarray, mm: np.ndarray
) -> Profiles:
    """Sum ``2 w (y/μ(x) + ln μ(x))`` over each transcript's features, on each array.

    ``transcripts`` numbers the pairs' transcripts from 0.
    """
    observed = np.stack([pm, mm], axis=-1)
    weight = usable(observed) * standards.weight[:, None]
    weighted = np.where(weight > 0, observed, 0.0) * weight
    curves = standards.curves
    mean = curves.coverage(standards.grid[:, None]).transpose(1, 2, 0)
    mean *= curves.B[..., None]  # In place, as fresh memory costs more than the arithmetic.
    mean += curves.A[..., None]
    # A line with A < 0 falls below zero beneath the concentrations that it was fitted to.
    np.fmax(mean, np.fmax(1e-6 * mean[..., -1:], 1e-100), out=mean)
    order = np.argsort(transcripts, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(transcripts[order])) + 1)
    deviance = np.empty((len(pm), len(members), len(standards.grid)))
    seen = np.empty(deviance.shape[:2], dtype=bool)
    for i, pairs in enumerate(members):
        w, wy = (matrix[:, pairs].reshape(len(pm), -1) for matrix in (weight, weighted))
        features = mean[pairs].reshape(w.shape[1], -1)
        deviance[:, i] = wy @ (1 / features) + w @ np.log(features)
        seen[:, i] = w.any(axis=1)
    return _about_minimum(standards.grid, 2 * deviance, seen)


def interval_radius(standards: Standards, known: np.ndarray, fitted_to: Profiles) -> float:
    """Return the distance that a new array's true concentration stays within 95% of the time.

    Theory gives 1.96, but a transcript's pairs err together on real arrays. So the arrays that
    were fitted set the radius where they ask for more, allowing for their having been fitted.
    """
    distances = fitted_to.distance_to(known)
    distances = distances[np.isfinite(distances)]
    observed = np.quantile(distances, LEVEL) * standards.optimism if len(distances) else 0.0
    return float(max(observed, special.ndtri((1 + LEVEL) / 2) * np.sqrt(standards.optimism)))


def find_mixtures(known: np.ndarray) -> list[np.ndarray]:
    """Group the arrays (rows) that agree wherever both know a concentration."""
    counts = (~np.isnan(known)).sum(axis=1)
    groups: list[list[int]] = []
    for array in np.lexsort((*known.T, -counts))[: np.count_nonzero(counts)]:
        for group in groups:
            difference = np.abs(known[array] - known[group[0]])
            if (difference == 0).any() and not (difference > 0).any():
                group.append(array)
                break
        else:
            groups.append([array])
    return [np.sort(group) for group in groups]


def _about_minimum(grid: np.ndarray, deviance: np.ndarray, seen: np.ndarray) -> Profiles:
    """Place the minimum between the grid's points by a parabola."""
    best = deviance.argmin(axis=-1)
    around = np.clip(best[..., None] + [-1, 0, 1], 0, len(grid) - 1)
    left, centre, right = np.moveaxis(np.take_along_axis(deviance, around, axis=-1), -1, 0)
    curvature = left + right - 2 * centre
    smooth = (best > 1) & (best < len(grid) - 1) & (curvature > 0)
    shift = np.where(smooth, (left - right) / (2 * np.where(smooth, curvature, 1)), 0.0)
    minimum = centre - curvature * shift**2 / 2
    distance = np.sqrt(np.maximum(deviance - minimum[..., None], 0))
    return Profiles(grid, np.where(seen, best + shift, np.nan), distance)
