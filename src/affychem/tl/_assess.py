"""Scores of any expression measure against known concentrations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..errors import InputError, warn
from ..estimation.arrays import scores
from ..get.known import Comparison, compare_with_known


def assess(
    data: AnnData | pd.DataFrame,
    known: AnnData | pd.DataFrame | pd.Series | None = None,
    *,
    groups: str | Sequence[Any] | pd.Series | None = None,
    bands: tuple[float, float] = (2.0, 32.0),
    min_concentration: float = 1.0,
) -> pd.Series:
    """Score estimates against known concentrations.

    The line ``log₂ estimate = intercept + slope × log₂ nominal`` is fitted by least squares to
    every spike above 0 pM on every array. A slope of 1 means that fold changes have their true
    size.

    Parameters
    ----------
    data
        Calibrated arrays, the result of `affychem.get.expression`, or any method's log₂ values
        as a DataFrame of arrays × probesets.
    known
        Nominal pM, matched to ``data`` by name: a DataFrame of arrays × probesets with NaN where
        unknown, a Series by probeset that holds for every array, or a spike table. By default,
        ``layers["concentration"]`` of the calibrated arrays.
    groups
        Two groups of arrays, as a column of ``obs`` or a label for each array. Null fold changes
        then compare the groups' means. By default they compare each array with the next.
    bands
        The highest pM that counts as low, and the highest that counts as middle.
    min_concentration
        The lowest pM that enters the scores of absolute error.

    Returns
    -------
    A Series, with NaN for a score that the data do not give:

    ``n_spikes``
        Points on the line.
    ``slope``, ``r2``, and both with ``_low``, ``_middle`` and ``_high``
        The line over all spikes, and in each band.
    ``bias``, ``median_error``
        Median of log₂(estimate / nominal), and of its absolute value.
    ``within_twofold``
        Share of the estimates between half and twice the nominal concentration.
    ``within_twofold_rescaled``
        The same once the bias is taken off, which suits a method that does not work in pM.
    ``null_iqr``
        Interquartile range of the log₂ fold changes of the probesets that are not spiked, or are
        known to be the same on every array.
    ``null_iqr_present``
        The same among those called present on at least half of the arrays.
    """
    if not 0 < bands[0] < bands[1]:
        raise InputError(f"bands is {bands}. Give two rising concentrations above 0, in pM.")
    comparison = compare_with_known(data, known)
    spikes = comparison.spikes()
    spikes = spikes[spikes["nominal"] > 0]
    usable = np.isfinite(spikes["estimate"])
    if not usable.any():
        raise InputError("No spike above 0 pM has a finite estimate, so there is nothing to score.")
    if not usable.all():
        message = (
            f"{(~usable).sum()} of {len(spikes)} spikes have no finite estimate, and are left out."
        )
        warn(message)
    estimate, nominal = spikes.loc[usable, ["estimate", "nominal"]].to_numpy().T
    errors = (estimate - np.log2(nominal))[nominal >= min_concentration]
    return pd.Series(
        {
            "n_spikes": len(nominal),
            **scores.signal_scores(estimate, nominal, bands),
            **scores.error_scores(errors),
            **_null_scores(comparison, _second_group(data, groups, comparison.estimates.index)),
        },
        dtype=float,
    )


def _null_scores(comparison: Comparison, in_second_group: np.ndarray | None) -> dict[str, float]:
    known, estimates = comparison.known, comparison.estimates
    varies = (known != known.iloc[0]).any()  # A gap counts as a change.
    null = ~estimates.columns.isin(known.columns[varies])
    values = estimates.to_numpy()
    among_present = np.nan
    if comparison.present is not None:
        present = comparison.present.mean(axis=0) >= 0.5
        among_present = scores.null_spread(values[:, null & present], in_second_group)
    return {
        "null_iqr": scores.null_spread(values[:, null], in_second_group),
        "null_iqr_present": among_present,
    }


def _second_group(data: AnnData | pd.DataFrame, groups: Any, scored: pd.Index) -> np.ndarray | None:
    if groups is None:
        return None
    arrays = data.obs_names if isinstance(data, AnnData) else data.index
    if isinstance(groups, str):
        if not isinstance(data, AnnData) or groups not in data.obs:
            raise InputError(f"There is no obs column {groups!r}. Give a label for each array.")
        groups = data.obs[groups]
    if not (isinstance(groups, pd.Series) and scored.isin(groups.index).all()):
        if len(groups) != len(arrays):
            raise InputError(f"groups has {len(groups)} labels for {len(arrays)} arrays.")
        groups = pd.Series(list(groups), index=arrays)
    codes, levels = pd.factorize(groups.loc[scored])
    if len(levels) != 2 or (codes < 0).any():
        raise InputError(
            f"groups must put every array into one of two groups, but it has {len(levels)} "
            f"groups and {(codes < 0).sum()} arrays without one. Subset the arrays."
        )
    return codes == 1
