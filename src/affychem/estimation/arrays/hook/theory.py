"""The theoretical hook, fitted to an array's corrected hook."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....physics import array_hook
from .curve import CURVE_POINTS

Floats = NDArray[np.float64]

# How far one probeset lies from the curve, and how far the curve may lie from the theory.
_POINT_SD, _CURVE_SD = 0.15, 0.03
_GUESS_SD = 0.08
_RATIOS = np.concatenate([[0], np.logspace(-2, 6, CURVE_POINTS - 1)])


class HookParameters(NamedTuple):
    """The hook's start (Σ₀, Δ₀), height α and width β, and the root mean square misfit of Δ."""

    sigma_0: float
    delta_0: float
    alpha: float
    beta: float
    rmse: float


def theoretical_curve(
    sigma_0: float, delta_0: float, alpha: float, beta: float, spread: Floats
) -> Floats:
    """Return Σ and Δ along the whole hook, from no specific binding to saturation."""
    return np.array(
        array_hook(_RATIOS, sigma_0=sigma_0, delta_0=delta_0, alpha=alpha, beta=beta, spread=spread)
    )


def fit_theory(
    curve: Floats, sigma_break: float, delta_0: float, spread: Floats, log_m: float
) -> HookParameters:
    """Fit Σ₀, α and log M = Σ₀ + β to the hook above its break, by bounded least squares.

    The falling side is sparse, so the fit leans towards ``log_m``, an estimate from elsewhere.
    """
    sigma, delta, counts = curve[:, curve[0] >= min(sigma_break, curve[0, -10])]
    counts = np.convolve(counts, np.ones(5) / 5, mode="same")
    weight = 1 / np.sqrt(_CURVE_SD**2 + _POINT_SD**2 / (counts + 0.05))

    def misfit(values: Floats) -> Floats:
        start, alpha, top = values
        return (
            np.interp(sigma, *theoretical_curve(start, delta_0, alpha, top - start, spread)) - delta
        )

    def residuals(values: Floats) -> Floats:
        return np.append(weight * misfit(values), (values[2] - log_m) / _GUESS_SD)

    lower = [sigma_break - 1.0, 0.05, max(log_m - 0.5, sigma_break + 0.4)]
    upper = [sigma_break + 0.3, 2.0, max(log_m, sigma_break) + 2.0]
    guess = np.clip([sigma_break, 0.9, log_m], lower, upper)
    best = _least_squares(residuals, guess, np.array(lower), np.array(upper))
    rmse = np.sqrt(np.average(misfit(best) ** 2, weights=weight**2))
    return HookParameters(
        float(best[0]), delta_0, float(best[1]), float(best[2] - best[0]), float(rmse)
    )


def _least_squares(
    residuals: Callable[[Floats], Floats], values: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Take Gauss-Newton steps within bounds. SciPy's takes longer to import than a study to fit."""
    current = residuals(values)
    for _ in range(30):
        jacobian = np.array([residuals(values + h) - current for h in 1e-4 * np.eye(3)]).T / 1e-4
        downhill = -current @ jacobian
        held = ((values <= lower) & (downhill < 0)) | ((values >= upper) & (downhill > 0))
        step = np.linalg.lstsq(jacobian * ~held, -current, rcond=None)[0]
        while np.abs(step).max() > 1e-4:
            trial = residuals(moved := np.clip(values + step, lower, upper))
            if trial @ trial < current @ current:
                values, current = moved, trial
                break
            step /= 2
        else:
            break
    return values
