"""Spike-in series with their replicates pooled, and the compiled search run over them."""

from typing import NamedTuple

import numpy as np

from . import isotherm_kernels as kernels
from .coverage_kernels import INTERCEPT, LINE_COLUMNS, N_AXES, SLOPE, Scratch, coverages
from .descent_kernels import descend_from_starts
from .models import IsothermModel
from .replicate_kernels import COUNT, MEAN, X, pool_replicates

NOTHING_HELD = -1


class PooledSeries(NamedTuple):
    """All that the Gamma deviance needs to know of each pair, free of units."""

    table: np.ndarray  # pairs × (concentration, 2 counts, 2 mean intensities) × levels
    sizes: np.ndarray  # levels in use
    scatter: np.ndarray  # deviance of replicates about their means
    top: np.ndarray  # the unit of concentration: the largest in the series, pM
    brightness: np.ndarray  # pairs × features: the unit of intensity

    def take(self, rows: np.ndarray) -> "PooledSeries":
        """Return some of the pairs."""
        return PooledSeries(*(field[rows] for field in self))

    @property
    def counts(self) -> np.ndarray:
        """Usable points, as pairs × features × levels."""
        return self.table[:, COUNT : COUNT + 2]

    @property
    def bottom(self) -> np.ndarray:
        """The smallest concentration above zero, as a share of the largest."""
        return np.where(self.table[:, X] > 0, self.table[:, X], 1).min(axis=1)

    def survey(self, model: IsothermModel, points: np.ndarray) -> np.ndarray:
        """Return rough deviances, as pairs × points × features."""
        deviances = np.empty((*points.shape[:2], 2))
        points = model.inside(points)
        kernels.survey(self.table, self.sizes, model.curve, points, deviances, self._scratch())
        return deviances

    def descend(
        self,
        model: IsothermModel,
        starts: np.ndarray,
        *,
        held: int = NOTHING_HELD,
        tolerance: float = 1e-10,
        to_beat: np.ndarray | float = np.inf,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best point reached from each pair's starts, and its deviance less scatter.

        A pair that does not get below ``to_beat`` keeps that deviance and its first start.
        """
        starts = model.inside(starts)
        points, deviances = starts[:, 0].copy(), np.full(len(starts), to_beat, dtype=float)
        descend_from_starts(
            self.table, self.sizes, model.curve, model.box, starts, held, tolerance, points,
            deviances, self._scratch(),
        )  # fmt: skip
        return points, deviances

    def finish(self, model: IsothermModel, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each pair's two lines and its information matrix at its point."""
        lines = np.full((len(points), 2, LINE_COLUMNS), np.nan)
        information = np.full((len(points), N_AXES, N_AXES), np.nan)
        kernels.finish(
            self.table,
            self.sizes,
            model.curve,
            model.inside(points),
            lines,
            information,
            self._scratch(),
        )
        return lines, information

    def misfit(self, model: IsothermModel, points: np.ndarray, other: "PooledSeries") -> np.ndarray:
        """Return the deviance of other means, at the same levels, about the curves fitted here."""
        lines, _ = self.finish(model, points)
        theta = np.empty(self.counts.shape)
        coverages(self.table, model.curve, model.inside(points), theta, self._scratch())
        fitted = lines[..., INTERCEPT, None] + lines[..., SLOPE, None] * theta
        # A feature that lacks the levels at one end can fall below zero there.
        ratio = other.table[:, MEAN:] / np.maximum(fitted, other.table[:, MEAN:] / 100)
        return 2 * (other.counts * (ratio - 1 - np.log(ratio))).sum(axis=(1, 2))

    def only(self, levels: np.ndarray) -> "PooledSeries":
        """Return the series with no weight but at some levels, a mask of pairs × levels."""
        table = self.table.copy()
        table[:, COUNT : COUNT + 2] *= levels[:, None]
        return self._replace(table=table)

    def _scratch(self) -> Scratch:
        return Scratch.empty(self.table.shape[2])


def usable(intensity: np.ndarray) -> np.ndarray:
    """Say which intensities a Gamma distribution can have given."""
    return np.isfinite(intensity) & (intensity > 0)


def pool(concentration: np.ndarray, pm: np.ndarray, mm: np.ndarray) -> PooledSeries:
    """Pool matrices of arrays × pairs. Unknown concentrations and unusable cells are left out."""
    order = np.argsort(concentration.T, axis=1)
    x, *features = (np.take_along_axis(m.T, order, axis=1) for m in (concentration, pm, mm))
    x = np.ascontiguousarray(x, dtype=float)
    y = np.ascontiguousarray(np.stack(features, axis=1), dtype=float)
    y[~usable(y)] = np.nan
    levels = 1 + int((np.diff(x, axis=1) > 0).sum(axis=1).max(initial=0))
    table = np.zeros((len(x), 5, levels))
    sizes, scatter = np.zeros(len(x), dtype=np.int64), np.zeros(len(x))
    pool_replicates(x, y, table, sizes, scatter)
    top, brightness = table[:, X].max(axis=1), table[:, MEAN:].max(axis=2)
    table[:, X] /= np.where(top > 0, top, 1)[:, None]
    means = table[:, MEAN:]
    means /= np.where(brightness > 0, brightness, 1)[..., None]
    means[means == 0] = 1  # These have no weight, but kernels divide by them.
    return PooledSeries(table, sizes, np.maximum(scatter, 0), top, brightness)
