"""From binding strengths to concentrations, with the correction for depletion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array_fit import ArrayFit, Float32
from .binding import floor_of, log_nonspecific, log_signal, log_specific, lone_strengths
from .chip import Chip
from .study import Study, pooled_strengths

_UNKNOWN_SE = 4.0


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
        nothing = np.full((chip.n_probesets), np.nan, np.float32)
        return Estimates(nothing, nothing, nothing, np.zeros(chip.n_probesets, bool), figures)
    signal = log_signal(chip, pm, mm, fit)
    if study is None:
        found = lone_strengths(
            chip, signal, log_nonspecific(chip, fit), log_specific(chip, fit), fit
        )
    else:
        found, log_scale, residual = pooled_strengths(chip, signal, fit, study)
        figures |= {"study_scale": np.exp(log_scale), "study_residual": residual / np.log(2)}
    log_t, sd, present = found
    figures["present_share"] = float(present.mean())
    empty = np.isnan(log_t)
    t = np.exp(
        np.where(empty, study.typical if study else np.log(floor_of(fit)), log_t), dtype=float
    )
    bound, growth = bound_share(t, fit)
    concentration = t / K + p * bound
    error = np.where(empty, _UNKNOWN_SE, sd * (t / K + p * growth) / concentration / np.log(2))
    values = np.array([concentration, t / K, error], np.float32)
    return Estimates(values[0], values[1], values[2], present, figures)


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
    n, s = np.exp(log_nonspecific(chip, fit)), np.exp(log_specific(chip, fit))
    t = np.maximum(coverage[0] / (1 - coverage[0]) - n[0], 0) / s[0]
    specific = t * s / (1 + n + t * s)
    return chip.scatter(np.array([*coverage, t / K, t / K + p * specific.sum(axis=0)], np.float32))
