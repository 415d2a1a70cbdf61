"""Gamma fits of PM and MM isotherms to spike-in series, pair by pair."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Final

import numpy as np
from scipy import special

from ... import physics
from . import isotherm_kernels as kernels
from .descent_kernels import HIGHEST, LOWEST
from .isotherm_search import profile_limit, search_fixed_p, search_free_p, search_langmuir
from .pooled_series import P_AXIS, PooledSeries, from_point, pool

LEVEL: Final = 0.95
# Beyond this factor from its natural scale, K no longer shows in the curve.
_OPEN_END: Final = 1e3


class FitStatus:
    """What became of a fit."""

    OK: Final = "ok"
    TITRATED: Final = "titrated"
    SATURATED: Final = "saturated"
    UNSATURATED: Final = "unsaturated"
    NON_PHYSICAL: Final = "non-physical"
    TOO_FEW_POINTS: Final = "too few points"
    NOT_SPIKED: Final = "not spiked"
    PHYSICAL: Final = (OK, TITRATED, SATURATED)
    ALL: Final = (*PHYSICAL, UNSATURATED, NON_PHYSICAL, TOO_FEW_POINTS, NOT_SPIKED)


@dataclass
class PairFits:
    """One model's fits. A, B, K and their errors are pairs × (PM, MM); the rest are vectors."""

    status: np.ndarray  # positions in FitStatus.ALL
    n_points: np.ndarray
    residual_df: np.ndarray
    A: np.ndarray
    B: np.ndarray
    K: np.ndarray
    A_se: np.ndarray
    B_se: np.ndarray
    K_se: np.ndarray
    K_low: np.ndarray
    p: np.ndarray
    p_se: np.ndarray
    p_low: np.ndarray
    p_high: np.ndarray
    deviance: np.ndarray
    p_value: np.ndarray

    @classmethod
    def blank(cls, n_pairs: int, status: str) -> "PairFits":
        """Make a table with nothing but a status."""
        values = {
            field.name: np.full((n_pairs, 2) if field.name[0] in "ABK" else n_pairs, np.nan)
            for field in fields(cls)
        }
        values["status"] = np.full(n_pairs, FitStatus.ALL.index(status), dtype=np.int8)
        values["n_points"] = np.zeros(n_pairs, dtype=np.int32)
        return cls(**values)

    def put(self, rows: np.ndarray, other: "PairFits") -> None:
        """Copy another table into some rows."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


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
    rows = np.flatnonzero(has_enough_points(series, free_p=False))
    series = series.take(rows)
    langmuir, deviance = search_langmuir(series)
    plain = _describe(series, "none", langmuir, free_p=False)
    for model, fits in results.items():
        if model == "none" or p == 0:
            fits.put(rows, plain)
        elif p is not None:
            points, _ = search_fixed_p(series, model == "global", langmuir, p / series.top)
            fixed = _describe(series, model, points, free_p=False)
            fixed.p[:] = p
            fits.put(rows, fixed)
        else:
            enough = np.flatnonzero(has_enough_points(series, free_p=True))
            fitted = _fit_depletion(
                series.take(enough),
                model,
                langmuir[enough],
                deviance[enough],
                PairFits(*(getattr(plain, field.name)[enough] for field in fields(plain))),
                intervals,
            )
            fits.put(rows[enough], fitted)
    return results


def has_enough_points(series: PooledSeries, *, free_p: bool) -> np.ndarray:
    """Say which pairs have a concentration for each parameter of a curve, and a spare point."""
    levels = (series.counts > 0).sum(axis=2).min(axis=1)
    return (levels >= 3 + free_p) & (series.counts.sum(axis=(1, 2)) > 6 + free_p)


def p_value_of_depletion(
    without: np.ndarray, with_depletion: np.ndarray, residual_df: np.ndarray
) -> np.ndarray:
    """Test p = 0 against p > 0 by F = (D₀ − D₁)/(D₁/r), halving the tail as p = 0 is a boundary."""
    with np.errstate(divide="ignore", invalid="ignore"):
        F = (without - with_depletion) / (with_depletion / residual_df)
    return np.where(without <= with_depletion, 1.0, special.fdtrc(1, residual_df, F) / 2)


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


def _fit_depletion(
    series: PooledSeries,
    model: str,
    langmuir: np.ndarray,
    langmuir_deviance: np.ndarray,
    plain: PairFits,
    intervals: bool,
) -> PairFits:
    """Fit p too. Where depletion gains nothing, the fit is ``plain``, the one without it."""
    shared = model == "global"
    to_beat = langmuir_deviance * (1 - 1e-8) - 1e-12
    points, deviance = search_free_p(series, shared, langmuir, to_beat)
    rows = np.flatnonzero(deviance < to_beat)
    fits, without = plain, plain.deviance.copy()
    fits.residual_df -= 1
    for errors in (fits.A_se, fits.B_se, fits.K_se):
        errors *= np.sqrt(1 + 1 / fits.residual_df)[:, None]
    fits.put(rows, _describe(series.take(rows), model, points[rows], free_p=True))
    fits.p_value = np.where(
        fits.p > 0, p_value_of_depletion(without, fits.deviance, fits.residual_df), 1.0
    )
    if intervals:
        _add_intervals(fits, series, shared, points, without)
    return fits


def _add_intervals(
    fits: PairFits, series: PooledSeries, shared: bool, points: np.ndarray, without: np.ndarray
) -> None:
    allowance = allowed_rise(fits.deviance, fits.residual_df)
    minimum = fits.deviance - series.scatter
    reach = 2 * fits.p_se / series.top * (1 - points[:, P_AXIS]) ** 2

    def limit(rows: np.ndarray, axis: int, upward: bool, reach: np.ndarray) -> np.ndarray:
        return profile_limit(
            series.take(rows), shared, points[rows], minimum[rows], allowance[rows],
            axis=axis, upward=upward, reach=reach,
        )  # fmt: skip

    rows = np.arange(len(points))
    upper = limit(rows, P_AXIS, True, np.where(reach < 0.3, reach, 0.05))
    bounded = upper[:, P_AXIS] < HIGHEST[P_AXIS]
    fits.p_high = np.where(bounded, from_point(shared, upper)[2] * series.top, np.inf)

    fits.p_low[:] = 0
    rows = np.flatnonzero(without - fits.deviance > allowance)
    lower = limit(rows, P_AXIS, False, np.fmin(reach, points[:, P_AXIS] / 2)[rows])
    fits.p_low[rows] = from_point(shared, lower)[2] * series.top[rows]

    titrated = fits.K * fits.p[:, None] > _OPEN_END
    for axis in (0,) if shared else (0, 1):
        features = [0, 1] if shared else [axis]
        rows = np.flatnonzero(titrated[:, features].any(axis=1))
        lower = limit(rows, axis, False, points[rows, P_AXIS] / 10)
        K = np.stack(from_point(shared, lower)[:2], axis=-1) / series.top[rows, None]
        fits.K_low[rows[:, None], features] = K[:, features]
    fits.K_low[~titrated] = np.nan


def _describe(series: PooledSeries, model: str, points: np.ndarray, *, free_p: bool) -> PairFits:
    """Turn points of the search into parameters in the user's units, with errors and a status."""
    shared = model == "global"
    lines, information = series.finish(shared, points)
    K_pm, K_mm, p = from_point(shared, points)
    K = np.stack([K_pm, K_mm], axis=-1)
    fits = PairFits.blank(len(points), FitStatus.OK)
    fits.n_points[:] = series.counts.sum(axis=(1, 2))
    fits.residual_df = fits.n_points - (6.0 + free_p)
    fits.A = lines[..., kernels.INTERCEPT] * series.brightness
    fits.B = lines[..., kernels.SLOPE] * series.brightness
    fits.K, fits.p = K / series.top[:, None], p * series.top
    fits.deviance = np.maximum(lines[..., kernels.DEVIANCE].sum(axis=1), 0) + series.scatter

    on_floor = points <= np.add(LOWEST, 1e-12)
    on_ceiling = points >= np.subtract(HIGHEST, 1e-12)
    unsaturated = physics.coverage(1.0, K, p[:, None], model=model).specific < 1 / _OPEN_END
    if shared:
        unsaturated |= np.stack([on_floor[:, 1], on_ceiling[:, 1]], axis=-1)
    titrated = K * p[:, None] > _OPEN_END
    saturated = (K * series.bottom[:, None] > _OPEN_END) & ~titrated
    for status, applies in (  # The last that applies is the status.
        (FitStatus.SATURATED, saturated),
        (FitStatus.TITRATED, titrated),
        (FitStatus.UNSATURATED, unsaturated),
        (FitStatus.NON_PHYSICAL, ~((fits.A > 0) & (fits.B > 1e-9 * fits.A))),
    ):
        fits.status[applies.any(axis=1)] = FitStatus.ALL.index(status)

    free = ~(on_floor | on_ceiling)
    free[:, P_AXIS] &= free_p
    _add_standard_errors(fits, series, shared, points, lines, _inverse(information, free))
    fits.K_se[unsaturated | titrated | saturated] = np.nan
    fits.K_se[shared & on_ceiling[:, 0]] = np.nan
    fits.B_se[unsaturated] = np.nan
    fits.p_se[~free[:, P_AXIS]] = np.nan
    return fits


def _inverse(information: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Invert 3 × 3 matrices over their free coordinates, and give the others no variance."""
    both = free[:, :, None] & free[:, None, :]
    matrix = np.where(both, information, np.eye(3))
    cofactors = np.cross(matrix[:, [1, 2, 0]], matrix[:, [2, 0, 1]])
    determinant = (matrix[:, 0] * cofactors[:, 0]).sum(axis=1)
    return both * cofactors / np.where(determinant > 0, determinant, np.nan)[:, None, None]


def _add_standard_errors(
    fits: PairFits,
    series: PooledSeries,
    shared: bool,
    points: np.ndarray,
    lines: np.ndarray,
    covariance: np.ndarray,
) -> None:
    """Carry the coordinates' covariance over to each parameter, with dispersion D/r."""
    dispersion = (fits.deviance / fits.residual_df)[:, None]

    def error(gradient: np.ndarray, own_variance: np.ndarray | float = 0.0) -> np.ndarray:
        variance = own_variance + ((gradient @ covariance) * gradient).sum(axis=-1)
        return np.sqrt(dispersion * np.where(variance >= 0, variance, np.nan))

    by_A, by_B = (lines[..., k : k + 3] for k in (kernels.INTERCEPT_SHIFT, kernels.SLOPE_SHIFT))
    fits.A_se = error(by_A, lines[..., kernels.INTERCEPT_VARIANCE]) * series.brightness
    fits.B_se = error(by_B, lines[..., kernels.SLOPE_VARIANCE]) * series.brightness
    gradient = np.eye(3) / (1 - points[:, None]) ** 2
    if shared:
        total, share, by_total = points[:, 0] / (1 - points[:, 0]), points[:, 1], gradient[:, 0, 0]
        gradient[:, :2, 0] = np.stack([share, 1 - share], axis=-1) * by_total[:, None]
        gradient[:, :2, 1] = np.stack([total, -total], axis=-1)
    errors = error(gradient)
    fits.K_se, fits.p_se = errors[:, :2] / series.top[:, None], errors[:, 2] * series.top
