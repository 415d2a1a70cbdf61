"""The compiled descent to the least deviance, within the cube of `isotherm_kernels`.

numba's cache sees changes to this file only, so touch it after editing that module.
"""

import numpy as np

from ...runtime.jit import kernel
from .isotherm_kernels import NO_LIMIT, Point, Scratch, evaluate, inner, linearise

LOWEST = (1e-7, 1e-7, 0.0)
HIGHEST = (1 - 1e-8, 1 - 1e-8, 1 - 1e-5)

_MAX_STEPS = 60
_ROUGH = 1e-7


@inner
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def _along(point: Point, length: float, step: Point) -> Point:
    return point[0] + length * step[0], point[1] + length * step[1], point[2] + length * step[2]


@inner
def _inside(point: Point) -> Point:
    """Clip a point to the cube."""
    return (
        min(max(point[0], LOWEST[0]), HIGHEST[0]),
        min(max(point[1], LOWEST[1]), HIGHEST[1]),
        min(max(point[2], LOWEST[2]), HIGHEST[2]),
    )


@inner
def _column(matrix: np.ndarray, k: int) -> Point:
    return matrix[0, k], matrix[1, k], matrix[2, k]


@inner
def _propose(point: Point, held: int, damping: float, scratch: Scratch) -> Point:
    """Return the damped Newton step, bent along each face of the cube that it meets."""
    normal, system = scratch.normal, scratch.system
    pinned, step = 0, (0.0, 0.0, 0.0)
    for k in range(3):
        outward = (
            point[k] >= HIGHEST[k] - 1e-15 if normal[k, 3] > 0 else point[k] <= LOWEST[k] + 1e-15
        )
        if k == held or outward or not normal[k, k] > 0:
            pinned |= 1 << k
    while pinned != 7:
        for i in range(3):
            free = not pinned >> i & 1
            for k in range(3):
                system[i, k] = normal[i, k] if free and not pinned >> k & 1 else 0.0
            system[i, i] = normal[i, i] * (1 + damping) if free else 1.0
            left = normal[i, 3] - _dot(_column(normal, i), step) - damping * normal[i, i] * step[i]
            system[i, 3] = left if free else 0.0
        for pivot in range(3):
            for i in range(3):
                if i != pivot:
                    factor = system[i, pivot] / system[pivot, pivot]
                    for k in range(4):
                        system[i, k] -= factor * system[pivot, k]
        more = system[0, 3] / system[0, 0], system[1, 3] / system[1, 1], system[2, 3] / system[2, 2]
        length, blocking = 1.0, -1
        for k in range(3):
            room = (HIGHEST[k] if more[k] > 0 else LOWEST[k]) - point[k] - step[k]
            if more[k] != 0 and room / more[k] < length:
                length, blocking = max(room / more[k], 0.0), k
        step = _along(step, length, more)
        if blocking < 0:
            break
        pinned |= 1 << blocking
    return step


@inner
def _correct_curvature(normal: np.ndarray, step: Point, earlier_pull: Point) -> None:
    """Give the information the curvature that the last step met (one BFGS update)."""
    met = _along(earlier_pull, -1.0, _column(normal, 3))
    expected = (
        _dot(_column(normal, 0), step),
        _dot(_column(normal, 1), step),
        _dot(_column(normal, 2), step),
    )
    actual, modelled = _dot(met, step), _dot(expected, step)
    if modelled > 0 and actual > 0.02 * modelled:
        for i in range(3):
            for k in range(3):
                normal[i, k] += met[i] * met[k] / actual - expected[i] * expected[k] / modelled


@inner
def _descend(
    series: np.ndarray,
    size: int,
    shared: bool,
    point: Point,
    held: int,
    tolerance: float,
    to_beat: float,
    scratch: Scratch,
) -> tuple[float, Point]:
    """Descend with one coordinate ``held`` (or -1), to a minimum or until ``to_beat`` is lost."""
    point = _inside(point)
    deviance = evaluate(series, size, shared, point, _ROUGH, scratch)
    damping, step, pull, gain = 1e-6, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), NO_LIMIT
    for _ in range(_MAX_STEPS if deviance < NO_LIMIT else 0):
        linearise(series, size, scratch)
        if gain < 0.02 * deviance:
            _correct_curvature(scratch.normal, step, pull)
        pull, step = _column(scratch.normal, 3), _propose(point, held, damping, scratch)
        promise = _dot(pull, step)
        if not promise > tolerance * deviance + 1e-15 or deviance - 4 * (promise + gain) > to_beat:
            break
        length = 1.0
        while True:
            trial = _inside(_along(point, length, step))
            gain = deviance - evaluate(series, size, shared, trial, _ROUGH, scratch)
            if gain > 0 or length * promise < tolerance * deviance + 1e-15:
                break
            length *= max(0.1, promise * length / (2 * promise * length - gain))
        if not gain > 0:
            break
        damping = max(damping / 10, 1e-10) if length == 1 else min(damping * 30 / length, 1.0)
        step, point, deviance = _along(trial, -1.0, point), trial, deviance - gain
    return deviance, point


@kernel
def descend_from_starts(
    series: np.ndarray,
    sizes: np.ndarray,
    shared: bool,
    starts: np.ndarray,
    held: int,
    tolerance: float,
    points: np.ndarray,
    deviances: np.ndarray,
    scratch: Scratch,
) -> None:
    """Descend from each of a pair's ``starts``, and keep what beats its entry in ``deviances``."""
    for pair in range(len(series)):
        for start in starts[pair]:
            deviance, point = _descend(
                series[pair],
                sizes[pair],
                shared,
                (start[0], start[1], start[2]),
                held,
                tolerance,
                deviances[pair],
                scratch,
            )
            if deviance < deviances[pair]:
                deviances[pair] = deviance
                points[pair, 0], points[pair, 1], points[pair, 2] = point
