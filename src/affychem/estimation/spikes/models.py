"""The registry of isotherm models: each one's curve, parameters, bounds and nesting.

All constants here are free of units: concentrations are shares of the largest in the series.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

import numpy as np

from ...errors import InputError
from .coverage_kernels import EXPONENT_AXIS, LONE, P_AXIS, SHARED, SIPS, SIPS_LONE, SIPS_SHARED
from .descent_kernels import Box

P: Final = "p"
EXPONENT: Final = "exponent"
AXES: Final = {P: P_AXIS, EXPONENT: EXPONENT_AXIS}

# K p at a start near titration. The other minima lie where the probes fill up between two
# concentrations, and a descent from the Langmuir fit does not cross over to them.
TIGHT: Final = 300.0
_ANY_P = (0.0, 1e5 - 1)
_FLATTEST, _STEEPEST = 0.2, 5.0
_POWERS_OF_K = SIPS, SIPS_SHARED  # The curves whose coordinates hold K to the exponent.


class Constants(NamedTuple):
    """What shapes a pair's two curves. The fields are numbers or arrays, and they broadcast."""

    K_pm: Any
    K_mm: Any
    p: Any = 0.0
    exponent: Any = 1.0


@dataclass(frozen=True)
class IsothermModel:
    """One explanation of a pair's isotherms. Every model has A, B and K for each feature."""

    name: str
    title: str
    curve: int
    """The kernel that gives its coverages: see `coverage_kernels`."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Its further parameters, with their ranges. Without them p is 0 and the exponent 1."""
    nests: tuple[str, ...] = ()
    """The models that are special cases of it. Their fits are starts, and it never fits worse."""
    starts: Callable[[Constants], list[Constants]] = lambda langmuir: []
    """Its other starts, given Langmuir's fit."""

    @property
    def shares_target(self) -> bool:
        """Whether PM and MM draw on one pool."""
        return self.curve in (SHARED, SIPS_SHARED)

    @property
    def box(self) -> Box:
        """The corners of the part of the cube that is searched."""
        p, exponent = self.bounds.get(P, (0, 0)), self.bounds.get(EXPONENT, (1, 1))
        lowest, highest = (
            (K, K, _squeezed(p[end]), _squeezed(exponent[end]))
            for end, K in enumerate((1e-7, 1 - 1e-8))
        )
        return lowest, highest

    def to_point(self, constants: Constants) -> np.ndarray:
        """Return the kernels' coordinates, along a new last axis."""
        first, second, p, exponent = np.broadcast_arrays(*constants)
        if self.curve in _POWERS_OF_K:
            first, second = first**exponent, second**exponent
        if self.shares_target:
            total = first + second
            affinities = _squeezed(total ** (1 / exponent)), first / total
        else:
            affinities = _squeezed(first), _squeezed(second)
        return np.stack([*affinities, _squeezed(p), _squeezed(exponent)], axis=-1)

    def from_point(self, points: np.ndarray) -> Constants:
        """Return the constants at some points: `to_point` inverted."""
        first, second, p, exponent = np.moveaxis(points / (1 - points), -1, 0)
        root = 1 / exponent if self.curve in _POWERS_OF_K else 1
        if self.shares_target:
            share = points[..., 1]
            return Constants(first * share**root, first * (1 - share) ** root, p, exponent)
        return Constants(first**root, second**root, p, exponent)

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Clip points to the `box`."""
        return np.ascontiguousarray(np.clip(points, *self.box))


def _squeezed(value: Any) -> Any:
    return value / (1 + value)


def _depleted(p: float, tightness: float, ratio: float) -> Constants:
    """Make a start from p, K_pm p and K_pm/K_mm."""
    return Constants(tightness / p, tightness / p / ratio, p)


def _local_starts(langmuir: Constants) -> list[Constants]:
    alike = (1, TIGHT, 1), (0.25, TIGHT, 10), (0.03, TIGHT, 1), (2, 2, 1)
    return [
        *(_depleted(*start) for start in alike),
        # One feature may be titrated while the other is not.
        *(Constants(TIGHT / p, langmuir.K_mm, p) for p in (1.0, 0.4)),
        Constants(langmuir.K_pm, TIGHT, 1.0),
    ]


def _global_starts(langmuir: Constants) -> list[Constants]:
    starts = (0.5, TIGHT, 1.5), (0.125, TIGHT, 5), (0.015, TIGHT, 3), (2, 2, 1.5)
    return [_depleted(*start) for start in starts]


def _sips_starts(exponent: float) -> Callable[[Constants], list[Constants]]:
    return lambda langmuir: [Constants(1 + langmuir.K_pm, 1 + langmuir.K_mm, 0.0, exponent)]


def _flattened_starts(langmuir: Constants) -> list[Constants]:
    return [start._replace(exponent=0.7) for start in _global_starts(langmuir)[1:]]


REGISTRY: Final = {
    model.name: model
    for model in (
        IsothermModel("none", "Langmuir's isotherm", LONE),
        IsothermModel("local", "local depletion", LONE, {P: _ANY_P}, ("none",), _local_starts),
        IsothermModel("global", "global depletion", SHARED, {P: _ANY_P}, ("none",), _global_starts),
        IsothermModel(
            "sips",
            "Sips's isotherm",
            SIPS,
            {EXPONENT: (_FLATTEST, _STEEPEST)},
            ("sips_flat", "sips_steep"),
        ),
        IsothermModel(
            "sips_flat",
            "Sips, exponent ≤ 1",
            SIPS,
            {EXPONENT: (_FLATTEST, 1.0)},
            ("none",),
            _sips_starts(0.5),
        ),
        IsothermModel(
            "sips_steep",
            "Sips, exponent ≥ 1",
            SIPS,
            {EXPONENT: (1.0, _STEEPEST)},
            ("none",),
            _sips_starts(2.0),
        ),
        IsothermModel(
            "sips_local",
            "Sips with local depletion",
            SIPS_LONE,
            {P: _ANY_P, EXPONENT: (_FLATTEST, _STEEPEST)},
            ("local", "sips"),
            _flattened_starts,
        ),
        IsothermModel(
            "sips_global",
            "Sips with global depletion",
            SIPS_SHARED,
            {P: _ANY_P, EXPONENT: (_FLATTEST, _STEEPEST)},
            ("global", "sips"),
            _flattened_starts,
        ),
    )
}
LANGMUIR: Final = REGISTRY["none"]
# The models whose fits users can ask for, with errors and intervals. The rest serve the contest.
OFFERED: Final = ("none", "local", "global", "sips")


def check_offered(name: object) -> None:
    """Refuse a name that is not that of a model which users can fit."""
    if name not in OFFERED:
        raise InputError(f"Unknown model {name!r}. Choose from {', '.join(map(repr, OFFERED))}.")


def has_p(name: str) -> bool:
    """Say whether a model allows for depletion."""
    return P in REGISTRY[name].bounds


def main_of(names: list[str]) -> str:
    """Return the last of some models that has a p, or else the last."""
    return [*names, *filter(has_p, names)][-1]
