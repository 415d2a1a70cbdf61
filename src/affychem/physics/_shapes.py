"""What depletion does to the shape of an isotherm, and how to undo it."""

import numpy as np
from numpy.typing import ArrayLike

from ._isotherms import Floats, checked_arrays, coverage, shares_target, total_target
from .arguments import check_ratio


def effective_K(K: ArrayLike, p: ArrayLike, *, model: str = "global") -> Floats:
    """Return K_eff, the constant that a Langmuir fit finds well below saturation.

    ``K_eff = K / (1 + p ΣK)``. Under global depletion the sum runs over the features along the
    last axis of ``K``, such as ``[K_pm, K_mm]``. Under local depletion each feature stands alone.
    """
    K, p = checked_arrays(model, K=K, p=p)
    if model == "none":
        return K.copy()
    competing = K.sum(axis=-1, keepdims=True) if shares_target(model, K) else K
    return K / (1 + p * competing)


def has_inflection(K_pm: ArrayLike, K_mm: ArrayLike, p: ArrayLike) -> np.ndarray:
    """Say whether global depletion makes the MM isotherm S-shaped.

    With ``s = K_pm / K_mm > 1``, it does exactly when ``K_pm p > 1 / (s − 1)``. The stronger
    feature's isotherm, and every isotherm under local depletion, is concave throughout.
    """
    return _inflection_strength(*checked_arrays("local", K_pm=K_pm, K_mm=K_mm, p=p)) > 0


def inflection_point(K_pm: ArrayLike, K_mm: ArrayLike, p: ArrayLike) -> Floats:
    """Return the total target, in pM, at which the global MM isotherm is steepest.

    There the free target z obeys ``(1 + K_pm z)³ = K_pm p (s − 1)``. The result is NaN where
    `has_inflection` is false.
    """
    K_pm, K_mm, p = checked_arrays("local", K_pm=K_pm, K_mm=K_mm, p=p)
    strength = _inflection_strength(K_pm, K_mm, p)
    z = np.divide(strength, K_pm, out=np.full_like(K_pm, np.nan), where=strength > 0)
    return total_target(z[..., None], np.stack([K_pm, K_mm], axis=-1), p[..., None])[..., 0]


def scaled_isotherms(
    Kx: ArrayLike, Kp: ArrayLike, s: ArrayLike = 10.0, *, model: str = "global"
) -> Floats:
    """Return ``Θ = (I − A) / B`` of PM and MM, along a new last axis.

    Parameters
    ----------
    Kx
        Binding strength, K_pm x.
    Kp
        Strength of depletion, K_pm p.
    s
        The ratio K_pm / K_mm.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    """
    check_ratio(s)
    Kx, Kp, s = checked_arrays("local", Kx=Kx, Kp=Kp, s=s)
    K = np.stack([np.ones_like(s), 1 / s], axis=-1)
    return coverage(Kx[..., None], K, Kp[..., None], model=model).specific


def correct_concentration(
    x_eff: ArrayLike, theta_pm: ArrayLike, theta_mm: ArrayLike, p: ArrayLike, X_N: ArrayLike = 0.0
) -> Floats:
    """Return the true concentration from the apparent one, under global depletion.

    ``x = x_eff + p [(1 + X_N)(θ_PM + θ_MM) − 2 X_N]``

    Parameters
    ----------
    x_eff
        Apparent concentration, pM: what Langmuir's isotherm gives with the true K.
    theta_pm, theta_mm
        Total coverages, specific plus non-specific, before washing. Noisy coverages below
        that of a blank give a negative correction: nothing is clipped.
    p
        Effective probe concentration, pM.
    X_N
        Non-specific binding strength, common to PM and MM.
    """
    p, X_N = checked_arrays("local", p=p, X_N=X_N)
    return np.add(x_eff, p * ((1 + X_N) * np.add(theta_pm, theta_mm) - 2 * X_N))


def _inflection_strength(K_pm: Floats, K_mm: Floats, p: Floats) -> Floats:
    """Return K_pm z where d²x/dθ_MM² = 0, which is not positive if there is no such z."""
    s = np.divide(K_pm, K_mm, out=np.ones_like(K_pm), where=K_mm > 0)
    return np.cbrt(K_pm * p * (s - 1)) - 1
