"""One scale factor for each array of a spike-in series."""

import math
from collections.abc import Callable

import numpy as np

from .isotherm_curves import Curves
from .pooled_series import usable

_MAX_ROUNDS = 40


def fit_array_scales(
    concentration: np.ndarray,
    pm: np.ndarray,
    mm: np.ndarray,
    fit: Callable[[np.ndarray, np.ndarray], Curves],
    tolerance: float = 1e-4,
) -> np.ndarray:
    """Return the factors s, with geometric mean 1, that minimise the deviance of y about s μ.

    ``fit`` finds the curves of scaled PM and MM. Fits and factors alternate; given the fits, s is
    an array's mean of y/μ. An array without a known concentration gets NaN. If `is_confounded`,
    only replicates are scaled to each other.
    """
    observed = np.stack([pm, mm], axis=-1)
    confounded = is_confounded(concentration)
    groups = np.fmax.reduce(concentration, axis=1) if confounded else np.zeros(len(pm))
    scales, informed = np.ones(len(pm)), np.zeros(len(pm), dtype=bool)
    for _ in range(_MAX_ROUNDS):
        scaled = observed / scales[:, None, None]
        ratio = scaled / fit(scaled[..., 0], scaled[..., 1]).intensity(concentration)
        used = usable(ratio) & usable(scaled)
        informed = used.any(axis=(1, 2))
        change = np.zeros(len(pm))
        change[informed] = np.log(np.mean(ratio[informed], axis=(1, 2), where=used[informed]))
        for group in np.unique(groups[informed]):
            members = informed & (groups == group)
            change[members] -= math.fsum(change[members]) / members.sum()
        scales *= np.exp(change)
        if np.abs(change).max() < tolerance:
            break
    return np.where(informed, scales, np.nan)


def is_confounded(concentration: np.ndarray) -> bool:
    """Say whether every array has one concentration, which a scale factor could then mimic."""
    lowest, highest = np.fmin.reduce(concentration, axis=1), np.fmax.reduce(concentration, axis=1)
    return not (lowest < highest).any()
