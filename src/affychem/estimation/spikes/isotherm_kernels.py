"""The Gamma deviance of a pair of isotherms, and its derivatives, compiled.

Replicates are pooled. A and B are solved for at every point (variable projection), which leaves
the coordinates of `coverage_kernels` to be searched.
"""

import numpy as np

from ...runtime.jit import kernel
from .coverage_kernels import (
    DEVIANCE,
    INTERCEPT,
    INTERCEPT_SHIFT,
    INTERCEPT_VARIANCE,
    LINE_COLUMNS,
    N_AXES,
    SLOPE,
    SLOPE_SHIFT,
    SLOPE_VARIANCE,
    Point,
    Scratch,
    as_point,
    cover,
    inner,
)
from .replicate_kernels import COUNT, MEAN

_MAX_STEPS = 60
_FINE = 1e-22
NO_LIMIT = 1e300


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
    series: np.ndarray, size: int, curve: int, point: Point, tolerance: float, scratch: Scratch
) -> float:
    """Return the least deviance at a point, and leave its coverages and lines in ``scratch``."""
    cover(series, size, curve, point, scratch)
    deviance = 0.0
    for feature in range(2):
        deviance += _fit_line(series, size, feature, tolerance, scratch)
    return deviance


@inner
def linearise(series: np.ndarray, size: int, scratch: Scratch) -> None:
    """Fill in the normal equations at the point last evaluated, with A and B projected out."""
    h00 = h01 = h02 = h11 = h12 = h22 = h03 = h13 = h23 = h33 = g0 = g1 = g2 = g3 = 0.0
    weight, pull = scratch.weight[0], scratch.weight[1]
    for feature in range(2):
        theta, by, line = scratch.theta[feature], scratch.tangent[feature], scratch.line[feature]
        A, B = line[INTERCEPT], line[SLOPE]
        total = centre = a0 = a1 = a2 = a3 = spread = b0 = b1 = b2 = b3 = 0.0
        for j in range(size):
            mean = max(A + B * theta[j], 1e-100)
            w = series[COUNT + feature, j] / (mean * mean)
            weight[j], pull[j] = w, w * (series[MEAN + feature, j] - mean)
            total, centre = total + w, centre + w * theta[j]
            a0, a1 = a0 + w * by[0, j], a1 + w * by[1, j]
            a2, a3 = a2 + w * by[2, j], a3 + w * by[3, j]
        centre, a0, a1, a2, a3 = centre / total, a0 / total, a1 / total, a2 / total, a3 / total
        for j in range(size):
            t = theta[j] - centre
            w = weight[j] * t
            spread, b0 = spread + w * t, b0 + w * (by[0, j] - a0)
            b1, b2 = b1 + w * (by[1, j] - a1), b2 + w * (by[2, j] - a2)
            b3 += w * (by[3, j] - a3)
        b0, b1, b2, b3 = b0 / spread, b1 / spread, b2 / spread, b3 / spread
        for j in range(size):
            t, w = theta[j] - centre, weight[j]
            e0 = B * (by[0, j] - a0 - b0 * t)
            e1 = B * (by[1, j] - a1 - b1 * t)
            e2 = B * (by[2, j] - a2 - b2 * t)
            e3 = B * (by[3, j] - a3 - b3 * t)
            h00, h01, h02 = h00 + w * e0 * e0, h01 + w * e0 * e1, h02 + w * e0 * e2
            h11, h12, h22 = h11 + w * e1 * e1, h12 + w * e1 * e2, h22 + w * e2 * e2
            g0, g1, g2 = g0 + pull[j] * e0, g1 + pull[j] * e1, g2 + pull[j] * e2
            h03, h13, h23 = h03 + w * e0 * e3, h13 + w * e1 * e3, h23 + w * e2 * e3
            h33, g3 = h33 + w * e3 * e3, g3 + pull[j] * e3
        line[INTERCEPT_VARIANCE], line[SLOPE_VARIANCE] = 1 / total + centre**2 / spread, 1 / spread
        for k in range(N_AXES):
            line[SLOPE_SHIFT + k] = B * (b0, b1, b2, b3)[k]
            line[INTERCEPT_SHIFT + k] = B * (a0, a1, a2, a3)[k] - centre * line[SLOPE_SHIFT + k]
    rows = (
        (h00, h01, h02, h03, g0),
        (h01, h11, h12, h13, g1),
        (h02, h12, h22, h23, g2),
        (h03, h13, h23, h33, g3),
    )
    for i in range(N_AXES):
        for k in range(N_AXES + 1):
            scratch.normal[i, k] = rows[i][k]


@kernel
def survey(
    series: np.ndarray,
    sizes: np.ndarray,
    curve: int,
    points: np.ndarray,
    deviances: np.ndarray,
    scratch: Scratch,
) -> None:
    """Fill ``deviances`` (pairs × points × features) at each of a pair's ``points``."""
    for pair in range(len(series)):
        for i in range(points.shape[1]):
            point = as_point(points[pair, i])
            total = evaluate(series[pair], sizes[pair], curve, point, 1e-2, scratch)
            for feature in range(2):
                found = scratch.line[feature, DEVIANCE]
                deviances[pair, i, feature] = found if total < NO_LIMIT else NO_LIMIT


@kernel
def finish(
    series: np.ndarray,
    sizes: np.ndarray,
    curve: int,
    points: np.ndarray,
    lines: np.ndarray,
    information: np.ndarray,
    scratch: Scratch,
) -> None:
    """Converge A and B fully at each pair's point, and keep what standard errors need."""
    for pair in range(len(series)):
        point = as_point(points[pair])
        if evaluate(series[pair], sizes[pair], curve, point, _FINE, scratch) < NO_LIMIT:
            linearise(series[pair], sizes[pair], scratch)
            for k in range(LINE_COLUMNS):
                lines[pair, 0, k], lines[pair, 1, k] = scratch.line[0, k], scratch.line[1, k]
            for i in range(N_AXES):
                for k in range(N_AXES):
                    information[pair, i, k] = scratch.normal[i, k]
