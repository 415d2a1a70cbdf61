"""The coverages θ of a pair under each curve, and their derivatives, compiled.

Concentrations are divided by the largest of their series. A pair's constants are a point in the
unit cube of four dimensions. With a for Sips's exponent, and f(v) = v/(1 + v):

    LONE          f(K_pm)          f(K_mm)         f(p)   1/2
    SHARED        f(ΣK)            K_pm/ΣK         f(p)   1/2
    SIPS          f(K_pm^a)        f(K_mm^a)       0      f(a)
    SIPS_LONE     f(K_pm)          f(K_mm)         f(p)   f(a)
    SIPS_SHARED   f((ΣK^a)^(1/a))  K_pm^a/ΣK^a     f(p)   f(a)

The open ends of the models (K → 0, K → ∞, p = 0) are faces of the cube at which the deviance has
a finite slope, so a descent reaches them in a step or two and stops there.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import kernel
from .replicate_kernels import X

Point = tuple[float, float, float, float]
P_AXIS, EXPONENT_AXIS, N_AXES = 2, 3, 4
LONE, SHARED, SIPS, SIPS_LONE, SIPS_SHARED = range(5)

# Columns of Scratch.line. The last two groups regress ∂μ/∂coordinate on θ.
INTERCEPT, SLOPE, DEVIANCE, INTERCEPT_VARIANCE, SLOPE_VARIANCE = range(5)
INTERCEPT_SHIFT, SLOPE_SHIFT, LINE_COLUMNS = 5, 9, 13

_MAX_STEPS = 60

# Sums may be reordered, so that loops vectorise. These kernels allocate nothing, and counting
# references to their arguments would cost more than their arithmetic.
inner = kernel(
    fastmath={"reassoc", "contract", "nsz", "arcp"},
    _nrt=False,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)


class Scratch(NamedTuple):
    """The working arrays of one thread, for one curve: tangents that it lacks stay 0."""

    theta: np.ndarray  # feature × concentration
    tangent: np.ndarray  # feature × coordinate × concentration: ∂θ/∂coordinate
    line: np.ndarray  # feature × LINE_COLUMNS
    normal: np.ndarray  # 4 × 5: Fisher information, and minus the gradient of D/2
    system: np.ndarray  # 4 × 5: a copy of `normal` to solve in
    weight: np.ndarray  # 2 × concentration

    @classmethod
    def empty(cls, size: int) -> "Scratch":
        """Make room for series of up to ``size`` concentrations."""
        shapes = (2, size), (2, 4, size), (2, LINE_COLUMNS), (4, 5), (4, 5), (2, size)
        return cls(*map(np.zeros, shapes))


@inner
def _lone_coverages(series: np.ndarray, size: int, point: Point, scratch: Scratch) -> None:
    """Solve (x − pθ)(1 − θ) = θ/K for each feature."""
    theta, tangent = scratch.theta, scratch.tangent
    p = point[2] / (1 - point[2])
    for feature in range(2):
        d = (1 - point[feature]) / point[feature]
        for j in range(size):
            x = series[X, j]
            root = np.sqrt((x - p) ** 2 + d * (d + 2 * (p + x)))
            covered = 2 * x / (d + p + x + root)
            theta[feature, j] = covered
            tangent[feature, feature, j] = covered / root * (1 + d) ** 2
            tangent[feature, 1 - feature, j] = 0.0
            tangent[feature, 2, j] = covered / root * (covered - 1) * (1 + p) ** 2


@inner
def _lone_root(d: float, p: float, share: float, x: float) -> float:
    """Solve d u + p a/(1 + a) = x for u, where a = share × u."""
    linear = d + share * (p - x)
    total = abs(linear) + np.sqrt(abs(linear * linear + 4 * d * share * x))
    return (2 * x if linear > 0 else total) / (total if linear > 0 else 2 * d * share)


@inner
def _shared_coverages(series: np.ndarray, size: int, point: Point, scratch: Scratch) -> None:
    """Solve u/K + p (θ_pm + θ_mm) = x for u = K z."""
    theta, tangent, solution = scratch.theta, scratch.tangent, scratch.weight
    d, p = (1 - point[0]) / point[0], point[2] / (1 - point[2])
    pm, mm = point[1], 1 - point[1]
    strong, weak = max(pm, mm), min(pm, mm)
    # Three quadratics bound u from below: equal features, a linear weak one, a full strong one.
    # The best is near enough for five Newton steps to reach full precision.
    for j in range(size):
        x = series[X, j]
        equal = _lone_root(d, 2 * p, 0.5, x)
        linear = _lone_root(d + p * weak, p, strong, x)
        solution[0, j] = max(equal, linear, _lone_root(d, p, weak, max(x - p, 0.0)))
    for _ in range(5):
        for j in range(size):
            u = solution[0, j]
            a, b = 1 + pm * u, 1 + mm * u
            excess = (series[X, j] - d * u) * a * b - p * u * (pm * b + mm * a)
            slope = d * (a * b) ** 2 + p * (pm * b * b + mm * a * a)
            solution[0, j] = u + excess * a * b / slope
    for j in range(size):
        u = solution[0, j]
        vacant_pm, vacant_mm = 1 / (1 + pm * u), 1 / (1 + mm * u)
        theta[0, j], theta[1, j] = pm * u * vacant_pm, mm * u * vacant_mm
        a, b = vacant_pm**2, vacant_mm**2
        damping = 1 / (d + p * (pm * a + mm * b))
        by_K = u * damping * (1 + d) ** 2
        by_p = -u * (pm * vacant_pm + mm * vacant_mm) * damping * (1 + p) ** 2
        tangent[0, 0, j], tangent[1, 0, j] = pm * a * by_K, mm * b * by_K
        tangent[0, 1, j] = a * u * (d + p * b) * damping
        tangent[1, 1, j] = -b * u * (d + p * a) * damping
        tangent[0, 2, j], tangent[1, 2, j] = pm * a * by_p, mm * b * by_p


@inner
def _sips_coverages(series: np.ndarray, size: int, point: Point, scratch: Scratch) -> None:
    """Compute θ = x^a/(d + x^a) for each feature, where d = K^−a."""
    theta, tangent = scratch.theta, scratch.tangent
    a = point[3] / (1 - point[3])
    for j in range(size):
        x = series[X, j]
        log_x = np.log(x) if x != 0 else 0.0
        power = np.exp(a * log_x) if x != 0 else 0.0
        for feature in range(2):
            d = (1 - point[feature]) / point[feature]
            inverse = 1 / (d + power)
            theta[feature, j] = power * inverse
            tangent[feature, feature, j] = power * inverse**2 * (1 + d) ** 2
            tangent[feature, 3, j] = power * inverse**2 * d * log_x * (1 + a) ** 2


@inner
def _log_ceiling(x: float, d: float, p: float, a: float, pm: float, mm: float) -> float:
    """Return the ln u at which the free target, or else the bound target, alone would be x."""
    if x >= p * (2 if mm > 0 else 1):
        return a * np.log(x / d)
    filled = x / p
    square, linear = pm * mm * (2 - filled), 1 - filled
    total = abs(linear) + np.sqrt(linear * linear + 4 * square * filled)
    u = 2 * filled / total if linear > 0 else total / (2 * square)
    return min(a * np.log(x / d), np.log(u))


@inner
def _sips_root(
    x: float, d: float, p: float, a: float, pm: float, mm: float
) -> tuple[float, float, float, float, float]:
    """Solve d u^(1/a) + p (θ_pm + θ_mm) = x for t = ln u, by Newton's method within a bracket.

    The odds of a feature's θ are its share of u. Return u, ∂t/∂x, and the derivatives of t by
    the coordinates of K, p and a.
    """
    if not x > 0:  # A blank's coverage is 0, and that of an unknown concentration is NaN.
        return x, 0.0, 0.0, 0.0, 0.0
    t = high = _log_ceiling(x, d, p, a, pm, mm)
    low = -np.inf
    for _ in range(_MAX_STEPS):
        u, z = np.exp(t), d * np.exp(t / a)
        vacant_pm, vacant_mm = 1 / (1 + pm * u), 1 / (1 + mm * u)
        filled = u * (pm * vacant_pm + mm * vacant_mm)
        by_x = 1 / (z / a + p * u * (pm * vacant_pm**2 + mm * vacant_mm**2))
        step = (x - z - p * filled) * by_x
        if abs(step) < 1e-5:
            break
        low, high = (t, high) if step > 0 else (low, t)
        t += max(step, -3.0)
        if not low < t < high:
            t = (low + high) / 2
    by_K, by_p, by_a = z / d * (1 + d) ** 2, -filled * (1 + p) ** 2, z * t * (1 + 1 / a) ** 2
    return u * (1 + step), by_x, by_K * by_x, by_p * by_x, by_a * by_x


@inner
def _sips_lone_coverages(series: np.ndarray, size: int, point: Point, scratch: Scratch) -> None:
    """Solve Sips's isotherm for features that each deplete their own target."""
    theta, tangent = scratch.theta, scratch.tangent
    p, a = point[2] / (1 - point[2]), point[3] / (1 - point[3])
    for feature in range(2):
        d = (1 - point[feature]) / point[feature]
        for j in range(size):
            u, _, by_K, by_p, by_a = _sips_root(series[X, j], d, p, a, 1.0, 0.0)
            theta[feature, j], rise = u / (1 + u), u / (1 + u) ** 2
            tangent[feature, feature, j] = rise * by_K
            tangent[feature, 2, j], tangent[feature, 3, j] = rise * by_p, rise * by_a


@inner
def _sips_shared_coverages(series: np.ndarray, size: int, point: Point, scratch: Scratch) -> None:
    """Solve Sips's isotherm for a PM and an MM that deplete one target."""
    theta, tangent = scratch.theta, scratch.tangent
    d, p, a = (1 - point[0]) / point[0], point[2] / (1 - point[2]), point[3] / (1 - point[3])
    shares = point[1], 1 - point[1]
    for j in range(size):
        u, by_x, by_K, by_p, by_a = _sips_root(series[X, j], d, p, a, shares[0], shares[1])
        vacant = 1 / (1 + shares[0] * u), 1 / (1 + shares[1] * u)
        by_share = p * u * (vacant[1] ** 2 - vacant[0] ** 2) * by_x
        for feature in range(2):
            theta[feature, j] = shares[feature] * u * vacant[feature]
            rise = theta[feature, j] * vacant[feature]
            tangent[feature, 0, j] = rise * by_K
            tangent[feature, 1, j] = rise * (by_share + (1 - 2 * feature) / shares[feature])
            tangent[feature, 2, j], tangent[feature, 3, j] = rise * by_p, rise * by_a


@inner
def cover(series: np.ndarray, size: int, curve: int, point: Point, scratch: Scratch) -> None:
    """Leave a curve's coverages and their tangents in ``scratch``."""
    if curve == LONE:
        _lone_coverages(series, size, point, scratch)
    elif curve == SHARED:
        _shared_coverages(series, size, point, scratch)
    elif curve == SIPS:
        _sips_coverages(series, size, point, scratch)
    elif curve == SIPS_LONE:
        _sips_lone_coverages(series, size, point, scratch)
    elif curve == SIPS_SHARED:
        _sips_shared_coverages(series, size, point, scratch)


@inner
def as_point(row: np.ndarray) -> Point:
    """Return a row of coordinates as a tuple, which is passed in registers."""
    return row[0], row[1], row[2], row[3]


@kernel
def coverages(
    series: np.ndarray, curve: int, points: np.ndarray, theta: np.ndarray, scratch: Scratch
) -> None:
    """Fill ``theta`` (pairs × features × concentrations). Only the series' first row is read."""
    size = series.shape[2]
    for pair in range(len(series)):
        cover(series[pair], size, curve, as_point(points[pair]), scratch)
        for j in range(size):
            theta[pair, 0, j], theta[pair, 1, j] = scratch.theta[0, j], scratch.theta[1, j]
