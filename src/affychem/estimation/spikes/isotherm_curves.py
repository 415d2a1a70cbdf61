"""Fitted isotherms, evaluated at any concentration."""

from typing import NamedTuple

import numpy as np

from . import isotherm_kernels as kernels
from .pooled_series import to_point


class Curves(NamedTuple):
    """The isotherms of some pairs. A, B and K are pairs × (PM, MM), and p is a vector."""

    model: str
    A: np.ndarray
    B: np.ndarray
    K: np.ndarray
    p: np.ndarray

    def take(self, rows: np.ndarray) -> "Curves":
        """Return some of the pairs."""
        return Curves(self.model, self.A[rows], self.B[rows], self.K[rows], self.p[rows])

    def coverage(self, x: np.ndarray) -> np.ndarray:
        """Return θ as points × pairs × features, for x as points × pairs (or × 1)."""
        shared, unit = self.model == "global", 1 / self.K.sum(axis=1) + self.p
        points = to_point(shared, self.K[:, 0] * unit, self.K[:, 1] * unit, self.p / unit)
        series = np.ascontiguousarray((x / unit).T)[:, None]
        theta = np.empty((len(unit), 2, len(x)))
        kernels.coverages(series, shared, points, theta, kernels.Scratch.empty(len(x)))
        return theta.transpose(2, 0, 1)

    def intensity(self, x: np.ndarray) -> np.ndarray:
        """Return A + Bθ, shaped as `coverage` is."""
        return self.A + self.B * self.coverage(x)

    def free_target(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Return z, from x and its `coverage`."""
        p = self.p[:, None]
        bound = p * (theta.sum(axis=-1, keepdims=True) if self.model == "global" else theta)
        left = x[..., None] - bound
        # The difference cancels when nearly all is bound, and the quotient when θ is near 1.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(left >= 1e-3 * bound, left, theta / (self.K * (1 - theta)))
