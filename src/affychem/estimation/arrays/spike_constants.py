"""K and p from spike-ins, and their error on transcripts that took no part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

P_GRID = np.concatenate([[0], np.geomspace(5, 1280, 49)])
# Depletion makes K larger than it appears, so the grid reaches further up than down.
_LOG2_K_OFFSETS = np.arange(-2, 4, 0.01)


class Transcript(NamedTuple):
    """One spike on several arrays: its strength K x_eff, θ_S^PM + θ_S^MM, and its nominal pM."""

    t: np.ndarray
    bound: np.ndarray
    nominal: np.ndarray

    def errors(self, K: np.ndarray, p: np.ndarray) -> np.ndarray:
        """Return log2(estimate / nominal), with the arrays on the last axis."""
        return np.log2((self.t / K[..., None] + p[..., None] * self.bound) / self.nominal)


class FittedConstants(NamedTuple):
    """K, p, and each transcript's log2 errors: with them, and with those of the others only."""

    K: float
    p: float
    errors: list[np.ndarray]
    left_out_errors: list[np.ndarray]


def fit_constants(transcripts: Sequence[Transcript], p_values: np.ndarray) -> FittedConstants:
    """Minimise the mean absolute log error over a grid. Every transcript has the same weight."""
    apparent_k = np.median([np.median(each.t / each.nominal) for each in transcripts])
    K, p = np.meshgrid(apparent_k * 2**_LOG2_K_OFFSETS, p_values)
    K, p = K.ravel(), p.ravel()
    losses = np.array([np.abs(each.errors(K, p)).mean(axis=-1) for each in transcripts])
    total = losses.sum(axis=0)
    best, without = _middle_of_best(total), [_middle_of_best(total - own) for own in losses]
    return FittedConstants(
        float(K[best]),
        float(p[best]),
        [each.errors(K[best], p[best]) for each in transcripts],
        [each.errors(K[i], p[i]) for each, i in zip(transcripts, without, strict=True)],
    )


def _middle_of_best(loss: np.ndarray) -> int:
    """Return where the loss is least. Like a median, it can be flat between two points."""
    ties = np.flatnonzero(loss <= loss.min() + 1e-9)
    return int(ties[len(ties) // 2])
