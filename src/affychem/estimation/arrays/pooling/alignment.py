"""Lining one array up with the probe pattern of its study. Logs are natural."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..chip import TILES_PER_SIDE, Chip
from ..hook.binding import Strengths
from ..method import Float32
from .pattern_kernels import residuals

f32 = np.float32

_SAMPLE_PAIRS, _BRIGHTEST_PROBESETS, _FEWEST_SHARED = 15_000, 100, 20
# How far a steady probeset's ln t may lie from the study's, and how far it usually does.
_STEADY, _DRIFT = np.log(2.5), 0.1
_USUAL_VARIANCE, _LEAST_VARIANCE = 0.15**2, 0.02**2
# The precision of a prior that holds a level in place where the data say nothing of it.
_INERTIA = 100.0
# The pairs in the square of the smoothing's SD, and the pairs' worth of pull towards no change.
_PATCH_PAIRS, _PATCH_PRIOR = 15, 10.0
_PM, _MM = np.array([[[1], [0]], [[0], [1]]], f32)
_N_LEVELS, _SCALE = 7, 3


class Aligned(NamedTuple):
    """An array's evened log signal, and its probes' N, S and K for t on the study's scale.

    ``log_scale`` is the array's own ln t less the study's. The two variances are those of the
    residuals where binding is non-specific, and where it is specific.
    """

    signal: Float32
    probes: Float32
    log_scale: float
    n_var: float
    s_var: float


def rough_scale(lone: Strengths, expressed: Float32) -> float:
    """Return the median log ratio to the study, over the brighter probesets that both express."""
    shared = lone.present & ~np.isnan(expressed)
    if shared.sum() < _FEWEST_SHARED:
        return 0.0
    own, usual = lone.log_t[shared], expressed[shared]
    return float(np.median((own - usual)[own + usual >= np.median(own + usual)]))


def align(
    chip: Chip,
    signal: Float32,
    logs: Float32,
    own: Float32,
    typical: Float32,
    steady: NDArray[np.bool_],
    scale: float,
) -> Aligned:
    """Fit seven levels of an array to its steady probesets, and even out its surface.

    ``logs`` holds ln N, ln S and ln K. ``own`` and ``typical`` are the array's and the study's
    ln t, and ``scale`` is about their difference. Only probesets count that are ``steady`` in
    the study and in this array too, so that a different tissue is not forced into its mould.
    """
    distance = np.abs(own - scale - typical) + np.where(steady, 0, 2 * _STEADY)
    pairs = _steady_pairs(chip, signal, distance, typical)
    probeset = chip.per_pair(np.arange(chip.n_probesets))[pairs]
    starts = np.flatnonzero(np.diff(probeset, prepend=-1))
    t, sample = np.exp(typical[probeset]), logs.take(pairs, axis=2)
    centres = logs[:2].mean(axis=2, keepdims=True)
    levels = np.zeros(_N_LEVELS, f32)
    levels[_SCALE] = scale

    def improve(signal: Float32) -> tuple[Float32, Float32]:
        terms = residuals(t, signal.take(pairs, axis=1), _shifted(sample, levels, centres))
        step, left = _step(terms, sample[:2] - centres, starts)
        levels[:] += step
        return left, terms[1]

    improve(signal)
    improve(signal)
    own_t = chip.per_pair(np.exp(own - levels[_SCALE]))
    signal = signal - _surface(chip, residuals(own_t, signal, _shifted(logs, levels, centres))[0])
    variances = _variances(*improve(signal))
    return Aligned(signal, _shifted(logs, levels, centres), float(levels[_SCALE]), *variances)


def _steady_pairs(
    chip: Chip, signal: Float32, distance: np.ndarray, typical: Float32
) -> NDArray[np.intp]:
    steady = distance <= max(_STEADY, np.nanquantile(distance, 0.15))
    chosen = np.zeros(chip.n_probesets, bool)
    chosen[chip.sample(steady, _SAMPLE_PAIRS)] = True
    # Only the few brightest probesets show whether M agrees.
    brightness = np.argsort(np.where(steady, typical, -np.inf), kind="stable")
    chosen[brightness[-_BRIGHTEST_PROBESETS:]] = True
    return np.flatnonzero(chip.per_pair(chosen) & ~np.isnan(signal[0]))


def _shifted(logs: Float32, levels: Float32, centres: Float32) -> Float32:
    """Return N, S and K at new levels. A contrast stretches the differences between probes."""
    n_pm, n_mm, n_contrast, scale, s_mm, s_contrast, m = levels
    shifted = np.empty_like(logs)
    shifted[0] = (1 + n_contrast) * logs[0] + (n_pm * _PM + n_mm * _MM - n_contrast * centres[0])
    specific = s_contrast * logs[1] + (scale + s_mm * _MM - s_contrast * centres[1])
    shifted[1], shifted[2] = logs[1] + specific, logs[2] + (specific - m)
    return np.exp(shifted, out=shifted)


def _step(terms: Float32, offsets: Float32, starts: np.ndarray) -> tuple[np.ndarray, Float32]:
    """Return a robust Gauss-Newton step in the levels, and the residuals within probesets."""
    residual, by_n, by_s, by_m = terms

    def by_probeset(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values.sum(axis=-2), starts, axis=-1)

    left = residual
    for _ in range(2):
        weight = 1 / (_USUAL_VARIANCE + left**2 / 4)
        information = by_probeset(weight * by_s**2) + 1
        drift = by_probeset(weight * by_s * residual) / information
        left = residual - by_s * np.repeat(drift, np.diff(starts, append=residual.shape[1]))
    # Each probeset may drift from the study's t. One that has clearly changed counts for little.
    information += 1 / (_DRIFT**2 + np.maximum(drift**2 - 1 / information, 0) / 2)
    of_n = [by_n * _PM, by_n * _MM, by_n * offsets[0]]
    columns = np.array([*of_n, by_s, by_s * _MM, by_s * offsets[1], by_m, residual])
    weighted = columns * weight
    along = by_probeset(weighted * by_s).astype(float)
    normal = weighted.reshape(len(columns), -1) @ columns.reshape(len(columns), -1).T
    normal = normal - (along / information) @ along.T
    step = np.linalg.solve(normal[:-1, :-1] + _INERTIA * np.eye(_N_LEVELS), normal[:-1, -1])
    return step.clip(-0.5, 0.5), left


def _surface(chip: Chip, residual: Float32) -> Float32:
    """Return the smooth part of the residuals over the chip: gradients, bubbles and smears."""
    mean = np.clip(residual.mean(axis=0), -1, 1)
    usable = ~np.isnan(mean)
    mean = np.where(usable, mean - mean[usable].mean(), 0)
    tiles = np.arange(TILES_PER_SIDE)
    distance = (tiles - tiles[:, None]) / TILES_PER_SIDE
    blur = np.exp(-np.minimum(distance**2 * chip.n_pairs / (2 * _PATCH_PAIRS), 30))
    total, count = (
        blur @ np.bincount(chip.tile, values, TILES_PER_SIDE**2).reshape(blur.shape) @ blur
        for values in (mean, usable)
    )
    return (total / (count + _PATCH_PRIOR)).astype(f32).take(chip.tile)


def _variances(residual: Float32, by_n: Float32) -> tuple[float, float]:
    """Return the squared scale of a Student t at the dim end and at the bright end."""
    low, high = np.quantile(by_n, [0.1, 0.5])
    n, s = (np.median(residual[chosen] ** 2) / 0.55 for chosen in (by_n >= high, by_n <= low))
    return max(float(n), _LEAST_VARIANCE), max(float(s), _LEAST_VARIANCE)
