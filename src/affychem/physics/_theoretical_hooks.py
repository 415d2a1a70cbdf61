"""The hook curves that the isotherms predict, as the concentration or the affinity rises.

A hook plots Δ = log₁₀ PM − log₁₀ MM against Σ = ½ (log₁₀ PM + log₁₀ MM).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._isotherms import Coverage, Floats, checked_arrays, coverage
from .arguments import check_model, check_ratio


class TheoreticalHook(NamedTuple):
    """Points on a hook, and the limits (Σ, Δ) at its two ends."""

    sigma: Floats
    delta: Floats
    start: Floats
    end: Floats


def hook_coordinates(pm: ArrayLike, mm: ArrayLike) -> tuple[Floats, Floats]:
    """Return Σ and Δ of PM and MM intensities."""
    with np.errstate(divide="ignore", invalid="ignore"):
        log_pm, log_mm = np.log10(pm), np.log10(mm)
        return (log_pm + log_mm) / 2, log_pm - log_mm


def concentration_hook(
    x: ArrayLike,
    K: ArrayLike,
    p: float = 0.0,
    *,
    model: str = "global",
    X_N: ArrayLike = 1e-3,
    a: float = 0.0,
    b: float = 1.0,
    w_S: ArrayLike = 1.0,
    w_N: ArrayLike = 1.0,
) -> TheoreticalHook:
    """Return the hook that one probe pair traces as its target's concentration rises.

    It starts at the blank, ``a + b w_N X_N / (1 + X_N)``, and ends at saturation, ``a + b w_S``.
    Global depletion slides the points along the curve, and local depletion bends the curve.

    Parameters
    ----------
    x
        Total concentrations, pM.
    K
        ``[K_pm, K_mm]``, 1/pM.
    p, model, X_N, a, b, w_S, w_N
        As in `intensity`. X_N, w_S and w_N may each be a pair, PM first.
    """
    if np.shape(K) != (2,):
        raise InputError(f"K must be a pair, [K_pm, K_mm], not of shape {np.shape(K)}.")
    if np.ndim(p):
        raise InputError("One hook has one p. Call this once for each value.")
    path = coverage(np.asarray(x, float)[..., None], K, p, model=model, X_N=X_N)
    end = _with_background(np.greater(K, 0).astype(float), np.asarray(X_N, float))
    return _trace(path, end, X_N, a, b, w_S, w_N)


def affinity_hook(
    K_pm: ArrayLike,
    x: float,
    p: float = 0.0,
    *,
    s: float = 10.0,
    model: str = "global",
    X_N: ArrayLike = 1e-3,
    a: float = 0.0,
    b: float = 1.0,
    w_S: ArrayLike = 1.0,
    w_N: ArrayLike = 1.0,
) -> TheoreticalHook:
    """Return the hook that ever stronger pairs, such as longer ones, trace at one concentration.

    It ends at `strong_binding_limit`, short of saturation if x is below `critical_concentration`.

    Parameters
    ----------
    K_pm
        Binding constants of the PM probes, 1/pM.
    x
        Total concentration, pM.
    s
        The ratio K_pm / K_mm, the same for all pairs.
    p, model, X_N, a, b, w_S, w_N
        As in `intensity`. X_N, w_S and w_N may each be a pair, PM first.
    """
    if np.ndim(x) or np.ndim(p) or np.ndim(s):
        raise InputError("One hook has one x, one p and one s. Call this once for each value.")
    limit = strong_binding_limit(x, p, s=s, model=model, X_N=X_N)
    K = np.asarray(K_pm, float)[..., None] / [1, s]
    return _trace(coverage(x, K, p, model=model, X_N=X_N), limit, X_N, a, b, w_S, w_N)


def critical_concentration(p: ArrayLike, *, model: str = "global", n_features: int = 2) -> Floats:
    """Return the least target, in pM, with which strong enough probes can fill up.

    That is 0 without depletion, p under local depletion, and p for each of the ``n_features``
    that share the target under global depletion.
    """
    (p,) = checked_arrays("local", p=p)
    check_model(model)
    return p * {"none": 0, "local": 1, "global": n_features}[model]


def strong_binding_limit(
    x: ArrayLike, p: ArrayLike, *, s: ArrayLike = 10.0, model: str = "global", X_N: ArrayLike = 0.0
) -> Coverage:
    """Return the coverages of PM and MM, along a new last axis, as K → ∞ at a fixed ratio s.

    Below the critical concentration all target is bound. Under local depletion each feature then
    has ``θ_S = x / p``. Under global depletion the two share it, and PM gets more. The background
    covers ``X_N / (1 + X_N)`` of the rest.
    """
    check_model(model)
    check_ratio(s)
    x, p, s = (value[..., None] for value in checked_arrays("local", x=x, p=p, s=s))
    X_N = checked_arrays("local", X_N=X_N, features=np.ones(2))[0]
    filled = x >= critical_concentration(p, model=model)
    with np.errstate(divide="ignore", invalid="ignore"):
        supply = x / p
        if model == "global":
            supply = _divide_between(supply, s * (1 + X_N[..., 1:]) / (1 + X_N[..., :1]))
    specific = np.where(x == 0, 0.0, np.where(filled, 1.0, supply)) * np.ones_like(X_N)
    return _with_background(specific, X_N)


def _with_background(specific: Floats, X_N: Floats) -> Coverage:
    return Coverage(specific, (1 - specific) * X_N / (1 + X_N))


def _divide_between(supply: Floats, s: Floats) -> Floats:
    """Solve φ/(1 + φ) + φ/(s + φ) = supply, a quadratic, and return its two terms."""
    linear = (1 - supply) * (1 + s)
    root = np.sqrt(linear**2 + 4 * (2 - supply) * supply * s)
    phi = np.where(linear > 0, 2 * supply * s / (linear + root), (root - linear) / (4 - 2 * supply))
    return np.concatenate([phi / (1 + phi), phi / (s + phi)], axis=-1)


def _trace(
    path: Coverage,
    end: Coverage,
    X_N: ArrayLike,
    a: float,
    b: float,
    w_S: ArrayLike,
    w_N: ArrayLike,
) -> TheoreticalHook:
    for name, share in {"w_S": np.asarray(w_S), "w_N": np.asarray(w_N)}.items():
        if share.shape not in ((), (2,)) or not ((share >= 0) & (share <= 1)).all():
            raise InputError(f"{name} must be a share from 0 to 1, or a pair of them, PM first.")

    def place(theta: Coverage) -> tuple[Floats, Floats]:
        signal = a + b * (np.multiply(w_S, theta.specific) + np.multiply(w_N, theta.nonspecific))
        return hook_coordinates(signal[..., 0], signal[..., 1])

    blank = coverage(0.0, np.ones(2), X_N=X_N)
    return TheoreticalHook(*place(path), np.array(place(blank)), np.array(place(end)))
