"""The model of an array's probes, and what it says of each probeset. Logs are natural."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array_fit import ArrayFit
from .background import subtract_background
from .chip import Chip
from .likelihood_kernels import posterior
from .profiles import probe_effects

Float32 = NDArray[np.float32]

LN10 = float(np.log(10))
# The prior of the binding strength t fades below this share of the non-specific signal...
FLOOR = 0.03
# ...and above this strength, where even a weak probe is full.
CEILING = 30.0
# What the hook does not show: how the errors of N and S go together, and how M varies by probe.
N_S_CORRELATION = 0.3
M_VARIANCE = 0.3**2
NOISE = 0.1**2
# A Student t with 4 degrees of freedom has a scale below the SD of the residuals that it fits.
T_SCALE = 0.7
GLOW = 2.0


class Errors(NamedTuple):
    """Variances and covariances of a probe's ln N, ln S and ln M, and of the measurement.

    ``noise`` is that of the log signal, and ``glow`` that of the optical background, in units
    of M.
    """

    n_var: float
    n_cov: float
    s_var_pm: float
    s_var_mm: float
    s_cov: float
    ns_cov: float
    m_var: float
    noise: float
    glow: float

    def single(self) -> tuple[np.float32, ...]:
        """Return the tuple that the kernels take."""
        return tuple(np.float32(value) for value in self)


class Strengths(NamedTuple):
    """Each probeset's posterior mean and SD of ln t, and its log likelihood ratio against t = 0."""

    log_t: np.ndarray
    sd: np.ndarray
    evidence: np.ndarray


def log_signal(chip: Chip, pm: ArrayLike, mm: ArrayLike, fit: ArrayFit) -> Float32:
    """Return 2 × pairs: the log of the signal above the optical background, in units of M."""
    signal = subtract_background(chip, chip.gather(pm, mm), fit.background_zones)
    signal *= np.float32(10**-fit.log_m)
    return np.log(signal, out=signal)


def log_affinities(chip: Chip, fit: ArrayFit) -> Float32:
    """Return ln N, ln S and ln K as the sequences predict them, 3 × 2 × pairs.

    S is 1 for the average PM, so that t is that probe's specific binding strength K x_eff.
    """
    level = fit.log_nonspecific - fit.log_m
    levels = [[level + fit.delta_0 / 2, level - fit.delta_0 / 2], [0, -fit.alpha - fit.delta_0]]
    logs = np.empty((3, 2, chip.n_pairs), np.float32)
    for row, profile in enumerate(fit.sensitivity_profiles):
        logs[row] = probe_effects(chip, profile) + np.float32(levels[row])[:, None]
    logs[2] = logs[1]
    logs *= np.float32(LN10)
    return logs


def lone_errors(fit: ArrayFit) -> Errors:
    """Return how far probes depart from what their sequences predict."""
    n, s = fit.probe_scatter * (T_SCALE * LN10**2)
    n_var = n.diagonal().mean()
    ns_cov = N_S_CORRELATION * np.sqrt(min(n[0, 1], s[0, 1]) ** 2)
    glow = (GLOW * fit.background_sd * 10**-fit.log_m) ** 2
    return Errors(n_var, n[0, 1], s[0, 0], s[1, 1], s[0, 1], ns_cov, M_VARIANCE, NOISE, glow)


def floor_of(fit: ArrayFit) -> float:
    """Return the strength below which the array tells nothing apart."""
    return FLOOR * 10 ** (fit.log_nonspecific - fit.log_m)


def strengths(
    starts: np.ndarray, signal: Float32, affinities: Float32, errors: Errors, floor: float
) -> Strengths:
    """Find each probeset's strength t from its log signals and its probes' N, S and K."""
    return Strengths(*posterior(starts, signal, affinities, errors.single(), floor, CEILING))
