"""From binding strengths to concentrations, with the correction for depletion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array_fit import ArrayFit
from .binding import Float32, floor_of, log_affinities, log_signal, lone_errors, strengths
from .chip import Chip
from .study import Study

# The log likelihood ratio of a one-sided test at 1%.
_PRESENT = 2.7


class Estimates(NamedTuple):
    """One array's probesets: pM with and without the correction, and the SE of log2 pM."""

    concentration: Float32
    apparent: Float32
    standard_error: Float32
    present: NDArray[np.bool_]
    figures: dict[str, float]


def quantify(
    chip: Chip,
    pm: ArrayLike,
    mm: ArrayLike,
    fit: ArrayFit,
    study: Study | None,
    *,
    K: float,
    p: float,
) -> Estimates:
    """Estimate one array's concentrations, by itself or with what a study has learnt."""
    figures = dict.fromkeys(("present_share", "study_scale", "study_residual"), np.nan)
    if fit.refused:
        nothing = np.full((3, chip.n_probesets), np.nan, np.float32)
        return Estimates(*nothing, np.zeros(chip.n_probesets, bool), figures)
    signal = log_signal(chip, pm, mm, fit)
    probes = np.exp(log_affinities(chip, fit))
    log_t, sd, evidence = strengths(chip.starts, signal, probes, lone_errors(fit), floor_of(fit))
    present = evidence > _PRESENT
    figures["present_share"] = float(present.mean())
    if study is not None:
        shift = np.median((log_t - study.log_t)[present])
        log_t = log_t - shift
        figures["study_scale"] = float(np.exp(shift))
    t = np.exp(log_t)
    bound, growth = bound_share(t, fit)
    concentration = t / K + p * bound
    standard_error = sd * (t / K + p * growth) / concentration / np.log(2)
    return Estimates(*np.float32([concentration, t / K, standard_error]), present, figures)


def bound_share(t: np.ndarray, fit: ArrayFit) -> tuple[np.ndarray, np.ndarray]:
    """Return θ_S^PM + θ_S^MM of the array's average pair at strength t, and its slope in ln t."""
    mismatch = 10 ** -(fit.alpha + fit.delta_0)
    pm = t / (1 + 10**fit.log_x_n + t)
    mm = mismatch * t / (1 + 10 ** (fit.log_x_n - fit.delta_0) + mismatch * t)
    return pm + mm, pm * (1 - pm) + mm * (1 - mm)


def pair_values(
    chip: Chip, pm: ArrayLike, mm: ArrayLike, fit: ArrayFit, *, K: float, p: float
) -> Float32:
    """Return 4 × pairs: the PM and MM coverages, and the apparent and corrected pM.

    Each pair is read by itself: θ = signal / M, and the PM's isotherm is solved for x_eff.
    """
    if fit.refused:
        return np.full((4, chip.n_pairs), np.nan, np.float32)
    coverage = np.minimum(np.exp(log_signal(chip, pm, mm, fit)), np.float32(0.99))
    n, s, _ = np.exp(log_affinities(chip, fit))
    t = np.maximum(coverage[0] / (1 - coverage[0]) - n[0], 0) / s[0]
    specific = t * s / (1 + n + t * s)
    return chip.scatter(np.float32([*coverage, t / K, t / K + p * specific.sum(axis=0)]))
