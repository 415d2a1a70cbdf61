"""Isotherms with no, local and global depletion of the target.

Every argument broadcasts. Under global depletion the features that share one target lie along
the last axis, so ``x[:, None]`` with ``K=[K_pm, K_mm]`` gives concentrations × features.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .arguments import check_model

Floats = NDArray[np.float64]

_MAX_NEWTON_STEPS = 200


class Coverage(NamedTuple):
    """The shares of a feature's probes that hold specific and non-specific target."""

    specific: Floats
    nonspecific: Floats

    @property
    def total(self) -> Floats:
        """The share that holds either."""
        return self.specific + self.nonspecific


class CoverageDerivatives(NamedTuple):
    """Derivatives of the specific coverage θ_S.

    Under global depletion, ``K[..., i, j]`` and ``X_N[..., i, j]`` are those of feature i's
    coverage by feature j's constant. Otherwise all four have the shape of the coverage.
    """

    x: Floats
    p: Floats
    K: Floats
    X_N: Floats


def free_target(
    x: ArrayLike, K: ArrayLike, p: ArrayLike = 0.0, *, model: str = "global", X_N: ArrayLike = 0.0
) -> Floats:
    """Return z, the target left in solution, which is also the apparent concentration x_eff.

    z solves ``z = x`` (none), ``z = x − p θ_S`` (local) or ``z = x − p Σ θ_S`` (global).

    Parameters
    ----------
    x
        Total specific target, pM.
    K
        Specific binding constant K_S, 1/pM.
    p
        Effective probe concentration, pM.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    X_N
        Non-specific binding strength.
    """
    x, K, p, X_N = checked_arrays(model, x=x, K=K, p=p, X_N=X_N)
    if model == "none":
        return x.copy()
    # A lone feature has none to share with. A model that is not listed fails here, loudly.
    solve = {
        "local": _lone_free_target,
        "global": _shared_free_target if shares_target(model, K) else _lone_free_target,
    }[model]
    return solve(x, K / (1 + X_N), p)


def total_target(
    z: ArrayLike, K: ArrayLike, p: ArrayLike = 0.0, *, model: str = "global", X_N: ArrayLike = 0.0
) -> Floats:
    """Return the total target ``x = z + p Σ θ_S``: the exact inverse of `free_target`."""
    z, K, p, X_N = checked_arrays(model, z=z, K=K, p=p, X_N=X_N)
    if model == "none":
        return z.copy()
    bound = p * K * z / (1 + X_N + K * z)
    return z + (bound.sum(axis=-1, keepdims=True) if shares_target(model, K) else bound)


def coverage(
    x: ArrayLike, K: ArrayLike, p: ArrayLike = 0.0, *, model: str = "global", X_N: ArrayLike = 0.0
) -> Coverage:
    """Return the coverages before washing. The arguments are those of `free_target`.

    ``θ_S = K z / (1 + X_N + K z)`` and ``θ_N = X_N / (1 + X_N + K z)``.

    References
    ----------
    Burden and Binder (2010). Physico-chemical modelling of target depletion during hybridization
    on oligonucleotide microarrays. *Phys. Biol.* 7, 016004.

    Examples
    --------
    >>> import affychem as ac
    >>> ac.physics.coverage(100, K=[0.02, 0.004], p=200, model="global").specific.round(3)
    array([0.307, 0.082])
    """
    strength = np.asarray(K, float) * free_target(x, K, p, model=model, X_N=X_N)
    background = np.asarray(X_N, float)
    partition = 1 + background + strength
    return Coverage(strength / partition, background / partition)


def intensity(
    x: ArrayLike,
    K: ArrayLike,
    p: ArrayLike = 0.0,
    *,
    model: str = "global",
    X_N: ArrayLike = 0.0,
    a: ArrayLike = 0.0,
    b: ArrayLike = 1.0,
    w_S: ArrayLike = 1.0,
    w_N: ArrayLike = 1.0,
) -> Floats:
    """Return the intensity ``I = a + b (w_S θ_S + w_N θ_N)``.

    a is the optical background, b the intensity of a full feature, and w the share of duplexes
    that survives washing. The other arguments are those of `free_target`.
    """
    theta = coverage(x, K, p, model=model, X_N=X_N)
    washed = np.multiply(w_S, theta.specific) + np.multiply(w_N, theta.nonspecific)
    return np.add(a, np.multiply(b, washed))


def invert_intensity(
    intensity: ArrayLike,
    K: ArrayLike,
    p: ArrayLike = 0.0,
    *,
    model: str = "global",
    X_N: ArrayLike = 0.0,
    a: ArrayLike = 0.0,
    b: ArrayLike = 1.0,
    w_S: ArrayLike = 1.0,
    w_N: ArrayLike = 1.0,
) -> Floats:
    """Return the total target x that gives each feature its intensity: `intensity` inverted.

    With ``t = (I − a)/b``, the free target is ``z = (t (1 + X_N) − w_N X_N) / (K (w_S − t))``.
    The result is NaN for an intensity that no concentration gives.
    """
    K, p, X_N = checked_arrays(model, K=K, p=p, X_N=X_N)
    washed = np.subtract(intensity, a) / np.asarray(b, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (washed * (1 + X_N) - np.multiply(w_N, X_N)) / (K * np.subtract(w_S, washed))
        blank = np.add(a, np.multiply(b, np.multiply(w_N, X_N / (1 + X_N))))
    # Rounding must not turn the intensity of a blank into a negative concentration.
    z = np.where(np.equal(intensity, blank), 0.0, z)
    z = np.where(np.isfinite(z) & (z >= 0), z, np.nan)
    if not shares_target(model, K):
        return total_target(z, K, p, model=model, X_N=X_N)
    # Each feature gives its own estimate of z, and every feature binds at that z.
    partners = {"K": K[..., None, :], "p": p[..., None, :], "X_N": X_N[..., None, :]}
    return total_target(z[..., None], model=model, **partners)[..., 0]


def coverage_derivatives(
    x: ArrayLike, K: ArrayLike, p: ArrayLike = 0.0, *, model: str = "global", X_N: ArrayLike = 0.0
) -> CoverageDerivatives:
    """Return the exact derivatives of θ_S by x, p, K and X_N.

    They follow from the implicit function theorem on ``z + p Σ θ_S(z) − x = 0``.
    """
    z = free_target(x, K, p, model=model, X_N=X_N)
    z, K, p, X_N = checked_arrays(model, z=z, K=K, p=p, X_N=X_N)
    partition = 1 + X_N + K * z
    theta = K * z / partition
    by_z = K * (1 + X_N) / partition**2
    by_K, by_X_N = z * (1 + X_N) / partition**2, -theta / partition
    if model == "none":
        return CoverageDerivatives(by_z, np.zeros_like(by_z), by_K, by_X_N)
    if not shares_target(model, K):
        damping = 1 / (1 + p * by_z)
        by_x = by_z * damping
        return CoverageDerivatives(by_x, -by_x * theta, by_K * damping, by_X_N * damping)
    uptake = p * by_z
    damping = 1 / (1 + uptake.sum(axis=-1, keepdims=True))
    by_x = by_z * damping
    own = np.eye(K.shape[-1], dtype=bool)
    # Summing the other features directly avoids 1 − uptake × damping, which cancels.
    others = np.where(own, 0.0, uptake[..., None, :]).sum(axis=-1)
    coupling = np.where(own, (1 + others)[..., None], -uptake[..., None]) * damping[..., None]
    return CoverageDerivatives(
        by_x,
        -by_x * theta.sum(axis=-1, keepdims=True),
        coupling * by_K[..., None, :],
        coupling * by_X_N[..., None, :],
    )


def checked_arrays(model: str, **values: ArrayLike) -> tuple[Floats, ...]:
    """Broadcast the arguments of an isotherm, and refuse values that the model cannot take."""
    check_model(model)
    arrays = [np.asarray(value, dtype=float) for value in values.values()]
    for name, array in zip(values, arrays, strict=True):
        if (array < 0).any() or np.isinf(array).any():
            raise InputError(f"{name} must be finite and not negative.")
    shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(values, arrays, strict=True))
    advice = "Features that share a target lie along the last axis: try x[..., None]."
    try:
        broadcast = tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        raise InputError(f"The shapes {shapes} do not broadcast. {advice}") from None
    if shares_target(model, broadcast[0]):
        for name, array in zip(values, broadcast, strict=True):
            first = array[..., :1]
            if name in ("x", "z", "p") and ((array != first) & ~np.isnan(first)).any():
                raise InputError(f"Under global depletion the features share one {name}. {advice}")
    return broadcast


def shares_target(model: str, features: Floats) -> bool:
    """Say whether the last axis holds features that draw on one target."""
    return model == "global" and features.ndim > 0


def _lone_free_target(x: Floats, K: Floats, p: Floats) -> Floats:
    """Solve K z² + (1 + K (p − x)) z − x = 0 by whichever form of the root does not cancel."""
    linear = 1 + K * (p - x)
    root = np.sqrt(linear**2 + 4 * K * x)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(linear > 0, 2 * x / (linear + root), (root - linear) / (2 * K))


def _shared_free_target(x: Floats, K: Floats, p: Floats) -> Floats:
    """Climb to the root of g(z) = z + p Σ θ_S(z) − x, which is concave, by Newton's method."""
    shape = x.shape
    x, p = x[..., :1], p[..., :1]
    z = x / (1 + p * K.sum(axis=-1, keepdims=True))
    for _ in range(_MAX_NEWTON_STEPS):
        strength = K * z
        vacant = 1 / (1 + strength)
        # Near titration x ≈ p Σ θ. Counting a nearly full feature as 1 − vacancy keeps the digits.
        full = strength > 1
        remainder = np.where(full, -vacant, strength * vacant).sum(axis=-1, keepdims=True)
        excess = _less_multiple(x, p, full.sum(axis=-1, keepdims=True)) - z - p * remainder
        step = excess / (1 + p * (K * vacant**2).sum(axis=-1, keepdims=True))
        z = z + step
        if not (np.abs(step) > 1e-13 * z).any():
            break
    return np.broadcast_to(z, shape).copy()


def _less_multiple(x: Floats, p: Floats, count: NDArray[np.int_]) -> Floats:
    """Return x − count × p without rounding the product, by splitting p into two short halves."""
    high = p.astype(np.float32).astype(float)
    return (x - count * high) - count * (p - high)
