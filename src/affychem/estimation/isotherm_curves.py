"""Fitted isotherms, evaluated at any concentration."""

from typing import NamedTuple

import numpy as np

from .. import physics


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

    def free_target(self, x: np.ndarray) -> np.ndarray:
        """Return z as points × pairs × features, for x as points × pairs (or × 1)."""
        return physics.free_target(x[..., None], self.K, self.p[:, None], model=self.model)

    def coverage(self, z: np.ndarray) -> np.ndarray:
        """Return θ, for z as `free_target` gives it."""
        return self.K * z / (1 + self.K * z)

    def intensity(self, x: np.ndarray) -> np.ndarray:
        """Return A + Bθ, shaped as `free_target` is."""
        return self.A + self.B * self.coverage(self.free_target(x))
