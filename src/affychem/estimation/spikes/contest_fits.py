"""The fits on which the contest between depletion and Sips's isotherm rests."""

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

import numpy as np

from .array_scales import fit_array_scales
from .isotherm_curves import Curves
from .isotherm_search import search, search_langmuir
from .models import REGISTRY
from .pair_fits import PairFits, describe
from .pooled_series import PooledSeries, pool

# The joint model needs five concentrations, and one more is left out.
MIN_LEVELS: Final = 6
N_FOLDS: Final = 4
# Rounding error in exact data must not count as evidence.
_LEAST_DEVIANCE = 1e-10


class Scores(NamedTuple):
    """How each model does on each pair, for one scaling of the arrays."""

    deviance: dict[str, np.ndarray]
    left_out: dict[str, np.ndarray]  # The deviance at concentrations that the fit did not see.
    fits: dict[str, PairFits]


def joint_model(kind: str) -> str:
    """Return the model that has both Sips's exponent and a kind of depletion."""
    return next(name for name, model in REGISTRY.items() if {kind, "sips"} <= set(model.nests))


def can_compete(series: PooledSeries) -> np.ndarray:
    """Say which pairs have PM and MM at enough concentrations for every model."""
    return _complete_levels(series).sum(axis=1) >= MIN_LEVELS


def better_kind(series: PooledSeries) -> str:
    """Return the kind of depletion with the higher likelihood, and global in a tie."""
    kinds = "global", "local"
    found = search(series, kinds, search_langmuir(series))
    return min(kinds, key=lambda kind: np.log(_whole(series, found[kind].deviance)).sum())


def neutral_scales(x: np.ndarray, pm: np.ndarray, mm: np.ndarray, kind: str) -> np.ndarray:
    """Return array scales that favour neither side: those of the model that has both."""
    model, series = REGISTRY[joint_model(kind)], pool(x, pm, mm)
    points = search(series, [model.name], search_langmuir(series))[model.name].points

    def refit(pm: np.ndarray, mm: np.ndarray) -> Curves:
        scaled = pool(x, pm, mm)
        points[:] = scaled.descend(model, points[:, None], tolerance=1e-5)[0]
        return describe(scaled, model, points, None).curves(model.name)

    return np.nan_to_num(fit_array_scales(x, pm, mm, refit, tolerance=1e-3), nan=1.0)


def score(series: PooledSeries, names: Sequence[str], mapper: Callable = map) -> Scores:
    """Fit some models to all concentrations, and afresh with every fourth one left out in turn.

    The lowest and the highest concentration always stay in, so that no curve is extrapolated.
    """
    complete = _complete_levels(series)
    rank = np.cumsum(complete, axis=1)
    inner = complete & (rank > 1) & (rank < rank[:, -1:])

    def leave_out(fold: int) -> list[np.ndarray]:
        hidden = inner & (rank % N_FOLDS == fold)
        seen, unseen = series.only(~hidden), series.only(hidden)
        found = search(seen, names, search_langmuir(seen))
        return [seen.misfit(REGISTRY[name], found[name].points, unseen) for name in names]

    left_out = np.sum(list(mapper(leave_out, range(N_FOLDS))), axis=0)
    found = search(series, names, search_langmuir(series))
    return Scores(
        {name: _whole(series, found[name].deviance) for name in names},
        dict(zip(names, _whole(series, left_out), strict=True)),
        {name: describe(series, REGISTRY[name], found[name].points, None) for name in names},
    )


def _complete_levels(series: PooledSeries) -> np.ndarray:
    return series.counts.min(axis=1) > 0


def _whole(series: PooledSeries, deviance: np.ndarray) -> np.ndarray:
    """Add the scatter of replicates to the deviance of their means."""
    return np.maximum(deviance + series.scatter, _LEAST_DEVIANCE)
