"""Gamma fits of PM and MM isotherms to spike-in series, pair by pair."""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from scipy import special

from .coverage_kernels import EXPONENT_AXIS, P_AXIS
from .isotherm_search import Optimum, profile_limit, search, search_fixed_p, search_langmuir
from .models import LANGMUIR, REGISTRY, Constants, IsothermModel, P, has_p
from .pair_fits import OPEN_END, FitStatus, PairFits, describe
from .pooled_series import PooledSeries, pool

LEVEL: Final = 0.95


def fit_pairs(
    concentration: np.ndarray,
    pm: np.ndarray,
    mm: np.ndarray,
    models: Sequence[str],
    *,
    p: float | None = None,
    intervals: bool = True,
) -> dict[str, PairFits]:
    """Fit each model to matrices of arrays × pairs, with p free or fixed."""
    series = pool(concentration, pm, mm)
    results = {model: PairFits.blank(len(series.top), FitStatus.TOO_FEW_POINTS) for model in models}
    for fits in results.values():
        fits.n_points[:] = series.counts.sum(axis=(1, 2))
    rows = np.flatnonzero(has_enough_points(series, n_further=0))
    series = series.take(rows)
    langmuir = search_langmuir(series)
    plain = describe(series, LANGMUIR, langmuir.points, None)
    for name, fits in results.items():
        model = REGISTRY[name]
        if model is LANGMUIR or (has_p(name) and p == 0):
            fits.put(rows, plain)
        elif has_p(name) and p is not None:
            points = search_fixed_p(series, model, langmuir, p / series.top).points
            fixed = describe(series, model, points, None)
            fixed.p[:] = p
            fits.put(rows, fixed)
        else:
            enough = np.flatnonzero(has_enough_points(series, n_further=1))
            fitted = _fit_further(
                series.take(enough), model, langmuir.take(enough), plain.take(enough), intervals
            )
            fits.put(rows[enough], fitted)
    return results


def has_enough_points(series: PooledSeries, *, n_further: int) -> np.ndarray:
    """Say which pairs have a concentration for each parameter of a curve, and a spare point.

    ``n_further`` counts the parameters beside A, B and K.
    """
    levels = (series.counts > 0).sum(axis=2).min(axis=1)
    return (levels >= 3 + n_further) & (series.counts.sum(axis=(1, 2)) > 6 + n_further)


def p_value_of_gain(
    without: np.ndarray, deviance: np.ndarray, residual_df: np.ndarray, *, one_sided: bool
) -> np.ndarray:
    """Test one parameter by F = (D₀ − D₁)/(D₁/r). If its null is a boundary, halve the tail."""
    with np.errstate(divide="ignore", invalid="ignore"):
        F = (without - deviance) / (deviance / residual_df)
    return np.where(without <= deviance, 1.0, special.fdtrc(1, residual_df, F) / (1 + one_sided))


def false_discovery_rate(p_values: np.ndarray) -> np.ndarray:
    """Adjust P-values by Benjamini and Hochberg's rule, passing over NaN."""
    tested = np.flatnonzero(~np.isnan(p_values))
    descending = tested[np.argsort(-p_values[tested])]
    adjusted = np.full(len(p_values), np.nan)
    factors = len(tested) / np.arange(len(tested), 0, -1)
    adjusted[descending] = np.minimum.accumulate(p_values[descending] * factors)
    return adjusted


def allowed_rise(deviance: np.ndarray, residual_df: np.ndarray) -> np.ndarray:
    """Return the rise in deviance that bounds a profile-likelihood interval."""
    distinct, position = np.unique(residual_df, return_inverse=True)
    critical = special.fdtri(1, distinct, LEVEL)[position]
    return np.maximum(critical * deviance / residual_df, 1e-12)


def _fit_further(
    series: PooledSeries, model: IsothermModel, langmuir: Optimum, plain: PairFits, intervals: bool
) -> PairFits:
    """Fit a model's one further parameter. Where it gains nothing, the fit is ``plain``."""
    (parameter,) = model.bounds
    points, deviance = search(series, [model.name], langmuir)[model.name]
    rows = np.flatnonzero(deviance < langmuir.deviance)
    fits, without = plain, plain.deviance.copy()
    fits.residual_df -= 1
    for errors in (fits.A_se, fits.B_se, fits.K_se):
        errors *= np.sqrt(1 + 1 / fits.residual_df)[:, None]
    fits.put(rows, describe(series.take(rows), model, points[rows], parameter))
    fits.p_value = p_value_of_gain(
        without, fits.deviance, fits.residual_df, one_sided=parameter == P
    )
    if parameter == P:
        fits.p_value[~(fits.p > 0)] = 1.0
    if intervals:
        allowance = allowed_rise(fits.deviance, fits.residual_df)
        profile = _Profile(series, model, points, fits.deviance - series.scatter, allowance)
        if parameter == P:
            _add_depletion_limits(fits, profile, without)
        else:
            _add_exponent_limits(fits, profile)
    return fits


class _Profile(NamedTuple):
    """The deviance about each pair's best point."""

    series: PooledSeries
    model: IsothermModel
    points: np.ndarray
    minimum: np.ndarray
    allowance: np.ndarray

    def limit(
        self, rows: np.ndarray, axis: int, reach: np.ndarray, *, upward: bool
    ) -> tuple[Constants, np.ndarray]:
        """Return the constants at one end of some pairs' intervals, and whether it is open."""
        ends = profile_limit(
            self.series.take(rows), self.model, self.points[rows], self.minimum[rows],
            self.allowance[rows], axis=axis, upward=upward, reach=reach[rows],
        )  # fmt: skip
        return self.model.from_point(ends), ends[:, axis] == self.model.box[upward][axis]


def _add_exponent_limits(fits: PairFits, profile: _Profile) -> None:
    rows = np.arange(len(fits.p))
    reach = np.fmin(2 * fits.exponent_se / (1 + fits.exponent) ** 2, 0.1)
    lower, is_open = profile.limit(rows, EXPONENT_AXIS, reach, upward=False)
    fits.exponent_low = np.where(is_open, 0.0, lower.exponent)
    upper, is_open = profile.limit(rows, EXPONENT_AXIS, reach, upward=True)
    fits.exponent_high = np.where(is_open, np.inf, upper.exponent)


def _add_depletion_limits(fits: PairFits, profile: _Profile, without: np.ndarray) -> None:
    top, position = profile.series.top, profile.points[:, P_AXIS]
    reach = 2 * fits.p_se / top * (1 - position) ** 2
    rows = np.arange(len(top))
    upper, is_open = profile.limit(rows, P_AXIS, np.where(reach < 0.3, reach, 0.05), upward=True)
    fits.p_high = np.where(is_open, np.inf, upper.p * top)

    fits.p_low[:] = 0
    rows = np.flatnonzero(without - fits.deviance > profile.allowance)
    lower, _ = profile.limit(rows, P_AXIS, np.fmin(reach, position / 2), upward=False)
    fits.p_low[rows] = lower.p * top[rows]

    shared, titrated = profile.model.shares_target, fits.K * fits.p[:, None] > OPEN_END
    for axis in (0,) if shared else (0, 1):
        features = [0, 1] if shared else [axis]
        rows = np.flatnonzero(titrated[:, features].any(axis=1))
        lower, _ = profile.limit(rows, axis, position / 10, upward=False)
        K = np.stack(lower[:2], axis=-1) / top[rows, None]
        fits.K_low[rows[:, None], features] = K[:, features]
    fits.K_low[~titrated] = np.nan
