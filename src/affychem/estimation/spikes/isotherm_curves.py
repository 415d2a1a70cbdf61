"""Fitted isotherms, evaluated at any concentration."""

from typing import NamedTuple

import numpy as np

from .coverage_kernels import Scratch, coverages
from .models import REGISTRY, Constants


class Curves(NamedTuple):
    """The isotherms of some pairs. A, B and K are pairs × (PM, MM), and the rest vectors."""

    model: str
    A: np.ndarray
    B: np.ndarray
    K: np.ndarray
    p: np.ndarray
    exponent: np.ndarray

    def take(self, rows: np.ndarray) -> "Curves":
        """Return some of the pairs."""
        return Curves(self.model, *(values[rows] for values in self[1:]))

    def coverage(self, x: np.ndarray) -> np.ndarray:
        """Return θ as points × pairs × features, for x as points × pairs (or × 1)."""
        model, unit = REGISTRY[self.model], 1 / self.K.sum(axis=1) + self.p
        K_pm, K_mm = self.K.T * unit
        points = model.to_point(Constants(K_pm, K_mm, self.p / unit, self.exponent))
        series = np.ascontiguousarray((x / unit).T)[:, None]
        theta = np.empty((len(unit), 2, len(x)))
        coverages(series, model.curve, points, theta, Scratch.empty(len(x)))
        return theta.transpose(2, 0, 1)

    def intensity(self, x: np.ndarray) -> np.ndarray:
        """Return A + Bθ, shaped as `coverage` is."""
        return self.A + self.B * self.coverage(x)

    def free_target(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Return z, from x and its `coverage`."""
        shared = REGISTRY[self.model].shares_target
        bound = self.p[:, None] * (theta.sum(axis=-1, keepdims=True) if shared else theta)
        left = x[..., None] - bound
        # The difference cancels when nearly all is bound, and the quotient when θ is near 1.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(left >= 1e-3 * bound, left, theta / (self.K * (1 - theta)))
