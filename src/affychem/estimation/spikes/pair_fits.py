"""The fits of many pairs under one model, in the user's units."""

from dataclasses import dataclass, fields
from typing import Final

import numpy as np

from .coverage_kernels import (
    DEVIANCE,
    EXPONENT_AXIS,
    INTERCEPT,
    INTERCEPT_SHIFT,
    INTERCEPT_VARIANCE,
    N_AXES,
    P_AXIS,
    SLOPE,
    SLOPE_SHIFT,
    SLOPE_VARIANCE,
)
from .isotherm_curves import Curves
from .models import AXES, EXPONENT, IsothermModel, P
from .pooled_series import PooledSeries

# Beyond this factor from its natural scale, K no longer shows in the curve.
OPEN_END: Final = 1e3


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
    exponent: np.ndarray
    exponent_se: np.ndarray
    exponent_low: np.ndarray
    exponent_high: np.ndarray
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

    def take(self, rows: np.ndarray) -> "PairFits":
        """Return some of the pairs."""
        return PairFits(*(getattr(self, field.name)[rows] for field in fields(self)))

    def curves(self, model: str) -> Curves:
        """Return the fitted isotherms."""
        return Curves(model, self.A, self.B, self.K, self.p, self.exponent)

    @property
    def physical(self) -> np.ndarray:
        """Whether each fit has a chemical meaning."""
        return self.status < len(FitStatus.PHYSICAL)


def describe(
    series: PooledSeries, model: IsothermModel, points: np.ndarray, fitted: str | None
) -> PairFits:
    """Turn points of the search into parameters in the user's units, with errors and a status.

    ``fitted`` names the parameter that was free beside A, B and K, if one was.
    """
    lines, information = series.finish(model, points)
    K_pm, K_mm, p, exponent = model.from_point(points)
    K = np.stack([K_pm, K_mm], axis=-1)
    fits = PairFits.blank(len(points), FitStatus.OK)
    fits.n_points[:] = series.counts.sum(axis=(1, 2))
    fits.residual_df = fits.n_points - (6.0 + bool(fitted))
    fits.A = lines[..., INTERCEPT] * series.brightness
    fits.B = lines[..., SLOPE] * series.brightness
    fits.K, fits.p, fits.exponent = K / series.top[:, None], p * series.top, exponent
    fits.deviance = np.maximum(lines[..., DEVIANCE].sum(axis=1), 0) + series.scatter

    lowest, highest = model.box
    on_floor = points <= np.add(lowest, 1e-12)
    on_ceiling = points >= np.subtract(highest, 1e-12)
    unsaturated = fits.curves(model.name).coverage(series.top[None])[0] < 1 / OPEN_END
    if model.shares_target:
        unsaturated |= np.stack([on_floor[:, 1], on_ceiling[:, 1]], axis=-1)
    titrated = K * p[:, None] > OPEN_END
    saturated = ((K * series.bottom[:, None]) ** exponent[:, None] > OPEN_END) & ~titrated
    for status, applies in (  # The last that applies is the status.
        (FitStatus.SATURATED, saturated),
        (FitStatus.TITRATED, titrated),
        (FitStatus.UNSATURATED, unsaturated),
        (FitStatus.NON_PHYSICAL, ~((fits.A > 0) & (fits.B > 1e-9 * fits.A))),
    ):
        fits.status[applies.any(axis=1)] = FitStatus.ALL.index(status)

    axes = np.array([0, 1, AXES[fitted or P]])
    free = ~(on_floor | on_ceiling)[:, axes]
    free[:, 2] &= bool(fitted)
    covariance = np.zeros_like(information)
    block = np.ix_(np.arange(len(points)), axes, axes)
    covariance[block] = _inverse(information[block], free)
    _add_standard_errors(fits, series, model, points, lines, covariance)
    fits.K_se[unsaturated | titrated | saturated] = np.nan
    fits.K_se[model.shares_target & on_ceiling[:, 0]] = np.nan
    fits.B_se[unsaturated] = np.nan
    fits.p_se[~free[:, 2] | (fitted != P)] = np.nan
    fits.exponent_se[~free[:, 2] | (fitted != EXPONENT)] = np.nan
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
    model: IsothermModel,
    points: np.ndarray,
    lines: np.ndarray,
    covariance: np.ndarray,
) -> None:
    """Carry the coordinates' covariance over to each parameter, with dispersion D/r."""
    dispersion = (fits.deviance / fits.residual_df)[:, None]

    def error(gradient: np.ndarray, own_variance: np.ndarray | float = 0.0) -> np.ndarray:
        variance = own_variance + ((gradient @ covariance) * gradient).sum(axis=-1)
        return np.sqrt(dispersion * np.where(variance >= 0, variance, np.nan))

    by_A, by_B = (lines[..., k : k + N_AXES] for k in (INTERCEPT_SHIFT, SLOPE_SHIFT))
    fits.A_se = error(by_A, lines[..., INTERCEPT_VARIANCE]) * series.brightness
    fits.B_se = error(by_B, lines[..., SLOPE_VARIANCE]) * series.brightness
    gradient = np.eye(N_AXES) / (1 - points[:, None]) ** 2
    if model.shares_target:
        total, share, by_total = points[:, 0] / (1 - points[:, 0]), points[:, 1], gradient[:, 0, 0]
        gradient[:, :2, 0] = np.stack([share, 1 - share], axis=-1) * by_total[:, None]
        gradient[:, :2, 1] = np.stack([total, -total], axis=-1)
    elif EXPONENT in model.bounds:  # The coordinates hold K to the power of the exponent.
        K, exponent = fits.K * series.top[:, None], fits.exponent[:, None]
        gradient[:, :2] *= (K ** (1 - exponent) / exponent)[..., None]
        gradient[:, :2, EXPONENT_AXIS] = -K * np.log(K) / exponent * (1 + exponent) ** 2
    errors = error(gradient)
    fits.exponent_se = errors[:, EXPONENT_AXIS]
    fits.K_se, fits.p_se = errors[:, :2] / series.top[:, None], errors[:, P_AXIS] * series.top
