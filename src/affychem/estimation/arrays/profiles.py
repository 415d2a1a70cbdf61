"""Sensitivity profiles: how a probe's sequence sets its share of the probeset's signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .chip import Chip
from .profile_kernels import apply_profiles, centred_rows
from .sequence_features import CONTRASTS, N_BASE_TERMS, N_FEATURES, PROBE_LENGTH

# Residual variance over the prior variance of a coefficient.
_RIDGE = 150.0
# A typical residual covariance (log10), and its weight. It matters only where pairs are few.
_PRIOR_COVARIANCE = 0.25**2 * np.array([[1, 0.7], [0.7, 1]])
_PRIOR_PAIRS = 30

Float32 = NDArray[np.float32]


class ProfileFit(NamedTuple):
    """2 × features coefficients for PM and MM, and the 2 × 2 covariance of what they leave."""

    coefficients: Float32
    covariance: NDArray[np.float64]


def fit_profile(
    chip: Chip, log_signal: Float32, wanted: NDArray[np.bool_], n_pairs: int
) -> ProfileFit:
    """Regress log PM and log MM on the sequence, within probesets.

    At most ``n_pairs`` pairs of the wanted probesets take part. The MM is regressed on its PM's
    sequence, which determines its own, so one set of normal equations serves both. Without
    sequences the coefficients are 0, and the whole scatter is left.
    """
    usable = ~np.isnan(log_signal[0])
    if chip.features is None:
        features = np.empty((chip.n_pairs, 0), dtype=np.int8)
    else:
        features, usable = chip.features, usable & chip.sequenced
    width = features.shape[1]
    rows = np.empty((n_pairs, width + 2), dtype=np.float32)
    chosen = chip.sample(wanted, n_pairs)
    rows = rows[: centred_rows(features, log_signal, usable, chip.starts, chosen, rows)]
    products = (rows.T @ rows).astype(float)
    gram, moments = products[:width, :width], products[:width, width:]
    solution = np.linalg.solve(gram + _RIDGE * np.eye(width), moments)
    left = products[width:, width:] - solution.T @ moments + _PRIOR_PAIRS * _PRIOR_COVARIANCE
    coefficients = np.zeros((2, N_FEATURES), dtype=np.float32)
    coefficients[:, :width] = solution.T
    return ProfileFit(coefficients, left / (max(len(rows) - len(chosen), 0) + _PRIOR_PAIRS))


def probe_effects(chip: Chip, profile: Float32) -> Float32:
    """Return 2 × pairs log sensitivities, which are 0 for the average probe and the unknown one."""
    if chip.features is None or chip.feature_means is None:
        return np.zeros((2, chip.n_pairs), dtype=np.float32)
    effects = apply_profiles(chip.features, profile)
    effects -= (profile @ chip.feature_means)[:, None]
    effects *= chip.sequenced
    return effects


def base_effects(profiles: np.ndarray) -> np.ndarray:
    """Turn the last axis of coefficients into positions × bases: each base against the average.

    The other terms are products of contrasts, which average out over random neighbours.
    """
    terms = profiles[..., :N_BASE_TERMS].reshape(*profiles.shape[:-1], PROBE_LENGTH, 3)
    return terms @ CONTRASTS.T
