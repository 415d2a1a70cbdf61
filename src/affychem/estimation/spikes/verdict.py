"""The rule that turns many pairs' deviances into one verdict on depletion."""

from collections.abc import Mapping
from typing import Final, NamedTuple

import numpy as np
from scipy import special

from .isotherm_fit import p_value_of_gain

UNDECIDED: Final = "undecided"

LEVEL: Final = 0.02  # For each of the two kinds.
# Without depletion a pair's score is 0 or χ²₁ with equal chance, but only nearly. The margin
# keeps a whole chip's pairs from making that small error significant.
_NULL_MEAN, _NULL_VARIANCE, _MARGIN = 0.5, 1.25, 1.3
_MIN_PREFERENCE: Final = 6.0  # A likelihood ratio of 20.
MIN_UNITS: Final = 5  # To estimate a variance from.


class Verdict(NamedTuple):
    """Whether there is depletion, and of which kind."""

    regime: str
    """``"none"``, ``"local"``, ``"global"`` or ``"undecided"``."""
    depleted: bool
    """True also where depletion is found but its kind is undecided."""
    n_pairs: int
    """The pairs that could be tested."""
    n_transcripts: int
    """The transcripts that they belong to."""
    p_values: dict[str, float]
    """For each kind, the P-value against no depletion over all pairs."""
    preference: float
    """Twice the log likelihood ratio of global to local depletion; NaN without both fits."""
    preference_se: float
    """Its standard error between transcripts; 0 with fewer than five."""
    n_global_better: int
    n_local_better: int


def judge(
    deviance: Mapping[str, np.ndarray | float],
    residual_df: np.ndarray | float,
    transcripts: np.ndarray | None = None,
) -> Verdict:
    """Weigh the deviances of one or more series under ``"none"`` and either kind of depletion.

    Each pair's test of p = 0 gives a score z², and there is depletion if the mean score is too
    high for chance. The kind is that with the higher likelihood, ``Σ r ln(D_local/D_global)``, if
    it leads by 6 and by two standard errors. Pairs of one transcript share its errors of
    pipetting, so variances are taken between ``transcripts`` where there are five or more.
    """
    table = {model: np.atleast_1d(np.asarray(values, float)) for model, values in deviance.items()}
    df = np.broadcast_to(np.asarray(residual_df, float), table["none"].shape)
    tested = np.isfinite(list(table.values())).all(axis=0) & (df > 0)
    if not tested.any() or len(table) < 2:
        return Verdict(UNDECIDED, False, 0, 0, {}, np.nan, np.nan, 0, 0)
    groups = np.arange(len(df)) if transcripts is None else np.atleast_1d(transcripts)
    groups, df = np.unique(groups[tested], return_inverse=True)[1], df[tested]
    counts = len(df), int(groups.max()) + 1
    # The floor keeps rounding error in exact data from counting as evidence.
    table = {model: np.maximum(values[tested], 1e-10) for model, values in table.items()}
    without = table.pop("none")
    p_values = {
        model: _combined_p_value(p_value_of_gain(without, values, df, one_sided=True), groups)
        for model, values in table.items()
    }
    depleted = min(p_values.values()) < LEVEL
    regime = UNDECIDED if depleted else "none"
    if len(table) < 2:
        return Verdict(regime, depleted, *counts, p_values, np.nan, np.nan, 0, 0)
    leads = df * np.log(table["local"] / table["global"])
    preference, error = float(leads.sum()), float(np.sqrt(_variances_of_sum(leads, groups)[1]))
    if depleted and abs(preference) > max(_MIN_PREFERENCE, 2 * error):
        regime = "global" if preference > 0 else "local"
    wins = int((leads > 1e-4).sum()), int((leads < -1e-4).sum())
    return Verdict(regime, depleted, *counts, p_values, preference, error, *wins)


def _combined_p_value(p_values: np.ndarray, groups: np.ndarray) -> float:
    """Refer the mean score to a Gamma distribution with its moments under no depletion."""
    scores = special.ndtri(np.clip(p_values, 1e-300, 0.5)) ** 2
    independent, grouped = _variances_of_sum(scores, groups)
    n_effective = len(scores) * (independent / grouped if grouped > independent else 1)
    shape = n_effective * _NULL_MEAN**2 / _NULL_VARIANCE
    margin = 1 + (_MARGIN - 1) * (1 - 1 / len(scores))
    return float(special.gammaincc(shape, shape * scores.mean() / (_NULL_MEAN * margin)))


def _variances_of_sum(values: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
    """Estimate it between values, and between groups. Either is 0 if it has too few to go on."""
    residuals = values - values.mean()

    def variance(units: np.ndarray) -> float:
        n = len(units)
        return float((units**2).sum() * n / (n - 1)) if n >= MIN_UNITS else 0.0

    return variance(residuals), variance(np.bincount(groups, residuals))
