"""Robust locally weighted regression, after Cleveland (1979)."""

import numpy as np

_ROBUST_PASSES = 3
# Lines are fitted about this share of the range apart, and joined by interpolation.
_SPACING = 0.01


def lowess(x: np.ndarray, y: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points along a smooth curve, each fitted to the nearest share ``span`` of the data."""
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    anchors = _anchors(np.unique(x))
    n_near = max(int(span * len(x) + 1e-7), 2)
    trust = np.ones(len(x))
    for _ in range(_ROBUST_PASSES + 1):
        curve = np.array([_local_line(x - anchor, y, trust, n_near) for anchor in anchors])
        misses = np.abs(y - np.interp(x, anchors, curve))
        if (limit := 6 * np.median(misses)) <= 1e-7 * misses.mean():
            break
        trust = (1 - np.minimum(misses / limit, 1) ** 2) ** 2
    return anchors, curve


def _anchors(distinct: np.ndarray) -> np.ndarray:
    furthest = np.searchsorted(distinct, distinct + _SPACING * np.ptp(distinct), side="right") - 1
    chosen = [0]
    while chosen[-1] < len(distinct) - 1:
        chosen.append(max(furthest[chosen[-1]], chosen[-1] + 1))
    return distinct[chosen]


def _local_line(offsets: np.ndarray, y: np.ndarray, trust: np.ndarray, n_near: int) -> float:
    """Return the height at offset 0 of a line with tricube weights. ``offsets`` are sorted."""
    distances = np.abs(offsets)
    reach = np.partition(distances, n_near - 1)[n_near - 1]
    near = slice(np.searchsorted(offsets, -reach), np.searchsorted(offsets, reach, side="right"))
    weights = trust[near] * (1 - (distances[near] / (reach or 1)) ** 3) ** 3
    if not weights.any():
        return float(y[distances.argmin()])
    weights /= weights.sum()
    centre = weights @ offsets[near]
    centred = offsets[near] - centre
    spread = weights @ centred**2
    has_slope = np.sqrt(spread) > 1e-3 * (offsets[-1] - offsets[0])
    slope = weights @ (centred * y[near]) / spread if has_slope else 0
    return float(weights @ y[near] - slope * centre)
