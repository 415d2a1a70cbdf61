"""The Gamma deviance of a pair of isotherms, and its derivatives, compiled.

Concentrations are divided by the largest of their series, and replicates are pooled. A and B are
solved for at every point (variable projection), which leaves three coordinates in the unit cube:

    none, local   K_pm/(1 + K_pm),          K_mm/(1 + K_mm),   p/(1 + p)
    global        K/(1 + K), K = ΣK,        K_pm/K,            p/(1 + p)

The open ends of the models (K → 0, K → ∞, p = 0) are faces of the cube at which the deviance has
a finite slope, so a descent reaches them in a step or two and stops there.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import kernel
from .replicate_kernels import COUNT, MEAN, X

Point = tuple[float, float, float]

# Columns of Scratch.line. The last two groups regress ∂μ/∂coordinate on θ.
INTERCEPT, SLOPE, DEVIANCE, INTERCEPT_VARIANCE, SLOPE_VARIANCE = range(5)
INTERCEPT_SHIFT, SLOPE_SHIFT, LINE_COLUMNS = 5, 8, 11

_MAX_STEPS = 60
_FINE = 1e-22
NO_LIMIT = 1e300

# Sums may be reordered, so that loops vectorise. These kernels allocate nothing, and counting
# references to their arguments would cost more than their arithmetic.
inner = kernel(
    fastmath={"reassoc", "contract", "nsz", "arcp"},
    _nrt=False,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)


class Scratch(NamedTuple):
    """The working arrays of one thread."""

    theta: np.ndarray  # feature × concentration
    tangent: np.ndarray  # feature × coordinate × concentration: ∂θ/∂coordinate
    line: np.ndarray  # feature × LINE_COLUMNS
    normal: np.ndarray  # 3 × 4: Fisher information, and minus the gradient of D/2
    system: np.ndarray  # 3 × 4: a copy of `normal` to solve in
    weight: np.ndarray  # 2 × concentration

    @classmethod
    def empty(cls, size: int) -> "Scratch":
        """Make room for series of up to ``size`` concentrations."""
        shapes = (2, size), (2, 3, size), (2, LINE_COLUMNS), (3, 4), (3, 4), (2, size)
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
def _fit_line(
    series: np.ndarray, size: int, feature: int, tolerance: float, scratch: Scratch
) -> float:
    """Fit μ = A + Bθ by Newton's method, and return the deviance."""
    count, y, theta = series[COUNT + feature], series[MEAN + feature], scratch.theta[feature]
    first, last = 0, size - 1
    while count[first] == 0:
        first += 1
    while count[last] == 0:
        last -= 1
    origin, span = theta[first], theta[last] - theta[first]
    if not span > 0:
        return NO_LIMIT
    s0 = s1 = s2 = r0 = r1 = 0.0
    for j in range(size):  # Start from least squares on the relative errors.
        t, inverse = theta[j] - origin, 1 / y[j]
        w = count[j] * inverse
        r0, r1, w = r0 + w, r1 + w * t, w * inverse
        s0, s1, s2 = s0 + w, s1 + w * t, s2 + w * t * t
    slope = (s0 * r1 - s1 * r0) / (s0 * s2 - s1 * s1)
    base = (r0 - slope * s1) / s0
    if not (base > 0 and base + slope * span > 0):
        base, slope = y[first], (y[last] - y[first]) / span
    for _ in range(_MAX_STEPS):
        s0 = s1 = s2 = r0 = r1 = 0.0
        for j in range(size):
            t = theta[j] - origin
            inverse = 1 / max(base + slope * t, 1e-100)
            ratio, w = y[j] * inverse, count[j] * inverse
            r0, r1 = r0 + w * (ratio - 1), r1 + w * (ratio - 1) * t
            w *= inverse * max(2 * ratio - 1, 0.1)  # The true curvature is negative for y < μ/2.
            s0, s1, s2 = s0 + w, s1 + w * t, s2 + w * t * t
        by_slope = (s0 * r1 - s1 * r0) / (s0 * s2 - s1 * s1)
        by_base = (r0 - by_slope * s1) / s0
        change = max(abs(by_base / base), abs((by_base + by_slope * span) / (base + slope * span)))
        length = 1.0 if change < 0.5 else 0.5 / change
        base, slope = base + length * by_base, slope + length * by_slope
        if not by_base * r0 + by_slope * r1 > tolerance:
            break
    deviance, product, power = 0.0, 1.0, count[first]
    for j in range(first, last + 1):  # One logarithm serves a run of equal counts.
        if count[j] > 0:
            if count[j] != power or not 1e-100 < product < 1e100:
                deviance, product, power = deviance - power * np.log(product), 1.0, count[j]
            ratio = y[j] / (base + slope * (theta[j] - origin))
            deviance, product = deviance + power * (ratio - 1), product * ratio
    deviance = 2 * (deviance - power * np.log(product))
    line = scratch.line[feature]
    line[INTERCEPT], line[SLOPE], line[DEVIANCE] = base - slope * origin, slope, deviance
    return deviance if deviance < NO_LIMIT else NO_LIMIT


@inner
def evaluate(
    series: np.ndarray, size: int, shared: bool, point: Point, tolerance: float, scratch: Scratch
) -> float:
    """Return the least deviance at a point, and leave its coverages and lines in ``scratch``."""
    if shared:
        _shared_coverages(series, size, point, scratch)
    else:
        _lone_coverages(series, size, point, scratch)
    deviance = 0.0
    for feature in range(2):
        deviance += _fit_line(series, size, feature, tolerance, scratch)
    return deviance


@inner
def linearise(series: np.ndarray, size: int, scratch: Scratch) -> None:
    """Fill in the normal equations at the point last evaluated, with A and B projected out."""
    h00 = h01 = h02 = h11 = h12 = h22 = g0 = g1 = g2 = 0.0
    weight, pull = scratch.weight[0], scratch.weight[1]
    for feature in range(2):
        theta, by, line = scratch.theta[feature], scratch.tangent[feature], scratch.line[feature]
        A, B = line[INTERCEPT], line[SLOPE]
        total = centre = a0 = a1 = a2 = spread = b0 = b1 = b2 = 0.0
        for j in range(size):
            mean = max(A + B * theta[j], 1e-100)
            w = series[COUNT + feature, j] / (mean * mean)
            weight[j], pull[j] = w, w * (series[MEAN + feature, j] - mean)
            total, centre = total + w, centre + w * theta[j]
            a0, a1, a2 = a0 + w * by[0, j], a1 + w * by[1, j], a2 + w * by[2, j]
        centre, a0, a1, a2 = centre / total, a0 / total, a1 / total, a2 / total
        for j in range(size):
            t = theta[j] - centre
            w = weight[j] * t
            spread, b0 = spread + w * t, b0 + w * (by[0, j] - a0)
            b1, b2 = b1 + w * (by[1, j] - a1), b2 + w * (by[2, j] - a2)
        b0, b1, b2 = b0 / spread, b1 / spread, b2 / spread
        for j in range(size):
            t, w = theta[j] - centre, weight[j]
            e0 = B * (by[0, j] - a0 - b0 * t)
            e1 = B * (by[1, j] - a1 - b1 * t)
            e2 = B * (by[2, j] - a2 - b2 * t)
            h00, h01, h02 = h00 + w * e0 * e0, h01 + w * e0 * e1, h02 + w * e0 * e2
            h11, h12, h22 = h11 + w * e1 * e1, h12 + w * e1 * e2, h22 + w * e2 * e2
            g0, g1, g2 = g0 + pull[j] * e0, g1 + pull[j] * e1, g2 + pull[j] * e2
        line[INTERCEPT_VARIANCE], line[SLOPE_VARIANCE] = 1 / total + centre**2 / spread, 1 / spread
        for k in range(3):
            line[SLOPE_SHIFT + k] = B * (b0, b1, b2)[k]
            line[INTERCEPT_SHIFT + k] = B * (a0, a1, a2)[k] - centre * line[SLOPE_SHIFT + k]
    rows = (h00, h01, h02, g0), (h01, h11, h12, g1), (h02, h12, h22, g2)
    for i in range(3):
        for k in range(4):
            scratch.normal[i, k] = rows[i][k]


@kernel
def survey(
    series: np.ndarray,
    sizes: np.ndarray,
    shared: bool,
    points: np.ndarray,
    deviances: np.ndarray,
    scratch: Scratch,
) -> None:
    """Fill ``deviances`` (pairs × points × features) at each of a pair's ``points``."""
    for pair in range(len(series)):
        for i in range(points.shape[1]):
            point = points[pair, i, 0], points[pair, i, 1], points[pair, i, 2]
            total = evaluate(series[pair], sizes[pair], shared, point, 1e-2, scratch)
            for feature in range(2):
                found = scratch.line[feature, DEVIANCE]
                deviances[pair, i, feature] = found if total < NO_LIMIT else NO_LIMIT


@kernel
def finish(
    series: np.ndarray,
    sizes: np.ndarray,
    shared: bool,
    points: np.ndarray,
    lines: np.ndarray,
    information: np.ndarray,
    scratch: Scratch,
) -> None:
    """Converge A and B fully at each pair's point, and keep what standard errors need."""
    for pair in range(len(series)):
        point = points[pair, 0], points[pair, 1], points[pair, 2]
        if evaluate(series[pair], sizes[pair], shared, point, _FINE, scratch) < NO_LIMIT:
            linearise(series[pair], sizes[pair], scratch)
            for k in range(LINE_COLUMNS):
                lines[pair, 0, k], lines[pair, 1, k] = scratch.line[0, k], scratch.line[1, k]
            for i in range(3):
                for k in range(3):
                    information[pair, i, k] = scratch.normal[i, k]


@kernel
def coverages(
    series: np.ndarray, shared: bool, points: np.ndarray, theta: np.ndarray, scratch: Scratch
) -> None:
    """Fill ``theta`` (pairs × features × concentrations). Only the series' first row is read."""
    size = series.shape[2]
    for pair in range(len(series)):
        point = points[pair, 0], points[pair, 1], points[pair, 2]
        if shared:
            _shared_coverages(series[pair], size, point, scratch)
        else:
            _lone_coverages(series[pair], size, point, scratch)
        for j in range(size):
            theta[pair, 0, j], theta[pair, 1, j] = scratch.theta[0, j], scratch.theta[1, j]
