"""The compiled descent to the least deviance, within a box in the cube of `coverage_kernels`.

numba checks its cache against this file only: clear it after editing the kernels called here.
"""

import numpy as np

from ...runtime.jit import kernel
from .coverage_kernels import N_AXES, Point, Scratch, as_point, inner
from .isotherm_kernels import NO_LIMIT, evaluate, linearise

Box = tuple[Point, Point]  # The lowest and the highest corner.

_PULL = N_AXES  # The column of the normal equations that holds their right-hand side.
_ALL_PINNED = 2**N_AXES - 1
_NO_STEP = (0.0, 0.0, 0.0, 0.0)
_MAX_STEPS = 60
_ROUGH = 1e-7


@inner
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inner
def _along(point: Point, length: float, step: Point) -> Point:
    return (
        point[0] + length * step[0],
        point[1] + length * step[1],
        point[2] + length * step[2],
        point[3] + length * step[3],
    )


@inner
def _inside(point: Point, box: Box) -> Point:
    lowest, highest = box
    return (
        min(max(point[0], lowest[0]), highest[0]),
        min(max(point[1], lowest[1]), highest[1]),
        min(max(point[2], lowest[2]), highest[2]),
        min(max(point[3], lowest[3]), highest[3]),
    )


@inner
def _column(matrix: np.ndarray, k: int) -> Point:
    return matrix[0, k], matrix[1, k], matrix[2, k], matrix[3, k]


@inner
def _propose(point: Point, box: Box, held: int, damping: float, scratch: Scratch) -> Point:
    """Return the damped Newton step, bent along each face of the box that it meets."""
    normal, system = scratch.normal, scratch.system
    lowest, highest = box
    pinned, step = 0, _NO_STEP
    for k in range(N_AXES):
        upward = normal[k, _PULL] > 0
        outward = point[k] >= highest[k] - 1e-15 if upward else point[k] <= lowest[k] + 1e-15
        if k == held or outward or not normal[k, k] > 0:
            pinned |= 1 << k
    while pinned != _ALL_PINNED:
        for i in range(N_AXES):
            free = not pinned >> i & 1
            for k in range(N_AXES):
                system[i, k] = normal[i, k] if free and not pinned >> k & 1 else 0.0
            system[i, i] = normal[i, i] * (1 + damping) if free else 1.0
            left = normal[i, _PULL] - _dot(_column(normal, i), step)
            left -= damping * normal[i, i] * step[i]
            system[i, _PULL] = left if free else 0.0
        for pivot in range(N_AXES):
            for i in range(N_AXES):
                if i != pivot and not (pinned >> i | pinned >> pivot) & 1:
                    factor = system[i, pivot] / system[pivot, pivot]
                    for k in range(N_AXES + 1):
                        system[i, k] -= factor * system[pivot, k]
        more = (
            system[0, _PULL] / system[0, 0],
            system[1, _PULL] / system[1, 1],
            system[2, _PULL] / system[2, 2],
            system[3, _PULL] / system[3, 3],
        )
        length, blocking = 1.0, -1
        for k in range(N_AXES):
            room = (highest[k] if more[k] > 0 else lowest[k]) - point[k] - step[k]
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
    met = _along(earlier_pull, -1.0, _column(normal, _PULL))
    expected = (
        _dot(_column(normal, 0), step),
        _dot(_column(normal, 1), step),
        _dot(_column(normal, 2), step),
        _dot(_column(normal, 3), step),
    )
    actual, modelled = _dot(met, step), _dot(expected, step)
    if modelled > 0 and actual > 0.02 * modelled:
        for i in range(N_AXES):
            for k in range(N_AXES):
                normal[i, k] += met[i] * met[k] / actual - expected[i] * expected[k] / modelled


@inner
def _descend(
    series: np.ndarray,
    size: int,
    curve: int,
    box: Box,
    point: Point,
    held: int,
    tolerance: float,
    to_beat: float,
    scratch: Scratch,
) -> tuple[float, Point]:
    """Descend with one coordinate ``held`` (or -1), to a minimum or until ``to_beat`` is lost."""
    point = _inside(point, box)
    deviance = evaluate(series, size, curve, point, _ROUGH, scratch)
    damping, step, pull, gain = 1e-6, _NO_STEP, _NO_STEP, NO_LIMIT
    for _ in range(_MAX_STEPS if deviance < NO_LIMIT else 0):
        linearise(series, size, scratch)
        if gain < 0.02 * deviance:
            _correct_curvature(scratch.normal, step, pull)
        pull, step = _column(scratch.normal, _PULL), _propose(point, box, held, damping, scratch)
        promise = _dot(pull, step)
        if not promise > tolerance * deviance + 1e-15 or deviance - 4 * (promise + gain) > to_beat:
            break
        length = 1.0
        while True:
            trial = _inside(_along(point, length, step), box)
            gain = deviance - evaluate(series, size, curve, trial, _ROUGH, scratch)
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
    curve: int,
    box: Box,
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
                curve,
                box,
                as_point(start),
                held,
                tolerance,
                deviances[pair],
                scratch,
            )
            if deviance < deviances[pair]:
                deviances[pair] = deviance
                for k in range(N_AXES):
                    points[pair, k] = point[k]
