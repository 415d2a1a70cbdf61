"""Scores of any expression measure, on spike-ins and on replicates."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..errors import InputError, warn
from ..estimation.arrays import scores
from ..get.known import Comparison, compare_with_known, log2_table
from ..runtime.wording import some
from ..slots import Layer
from ._compare import compare


def assess(
    data: AnnData | pd.DataFrame,
    known: AnnData | pd.DataFrame | pd.Series | None = None,
    *,
    groups: str | Sequence[Any] | pd.Series | None = None,
    beside: AnnData | pd.DataFrame | None = None,
    bands: tuple[float, float] = (2.0, 32.0),
    min_concentration: float = 1.0,
) -> pd.Series:
    """Score estimates against known concentrations, and by how well replicates agree.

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
        ``layers["concentration"]`` of the calibrated arrays. An ordinary study, which has none,
        needs ``groups``.
    groups
        Groups of replicates, as a column of ``obs`` or a label for each array. With spikes there
        must be two: null fold changes then compare their means, and the first array of one is
        paired with the first of the other, and so on. Without, each array is paired with the next.
    beside
        Another method's log₂ values of the same arrays, such as `rma` returns.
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
    ``false_twofold``
        The number of those probesets that differ more than twofold in a pair of arrays.
    ``roc_area``
        With probesets ranked by their absolute log ratio in a pair, less its median: the mean
        share of the changed spikes that come before each of the first 100 others.
    ``doubling``
        The mean log₂ ratio of the spikes whose concentration doubles in a pair.
    ``spikes_on_top``
        The changed spikes among as many probesets with the lowest P-values from `compare`.
    ``within``, ``within_beside``
        The mean number of probesets that differ more than twofold between two arrays of a group,
        here and in ``beside``.
    ``within_matched``
        The same at the threshold where as many differ between groups as in ``beside`` at twofold.
        Shrinking all changes alike does not improve it.
    ``size``
        The median ratio of the difference between the first two groups, in sorted order, to that
        in ``beside``, where the latter is more than twofold.

    References
    ----------
    Most scores follow Cope, Irizarry, Jaffee, Wu and Speed (2004), Bioinformatics 20, 323–331.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_arrays(4, 2000)
    >>> ac.tl.calibrate(adata, K=0.002, p=200)
    >>> scores = ac.tl.assess(adata, groups="group", beside=ac.tl.rma(adata))
    >>> bool(scores["size"] > 1)
    True
    """
    if not 0 < bands[0] < bands[1]:
        raise InputError(f"bands is {bands}. Give two rising concentrations above 0, in pM.")
    has_spikes = known is not None or (
        isinstance(data, AnnData) and Layer.CONCENTRATION in data.layers
    )
    if not has_spikes and groups is not None:
        estimates = log2_table(data)
        replicates = _group_codes(data, groups, estimates.index)
        return pd.Series(_replicate_scores(estimates, replicates, beside), dtype=float)
    comparison = compare_with_known(data, known)
    codes = None if groups is None else _group_codes(data, groups, comparison.estimates.index)
    if codes is not None and codes.max() != 1:
        raise InputError(
            f"With spikes, groups must make two groups, and it has {codes.max() + 1}. "
            "Subset the arrays."
        )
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
            **_null_scores(comparison, None if codes is None else codes == 1),
            **_ranking_scores(comparison, codes),
            **_replicate_scores(comparison.estimates, codes, beside),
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


def _ranking_scores(comparison: Comparison, codes: np.ndarray | None) -> dict[str, float]:
    estimates = comparison.estimates
    nominal = comparison.known.reindex(columns=estimates.columns).to_numpy()
    rows = np.arange(len(estimates))
    sides = (rows[:-1], rows[1:]) if codes is None else (rows[codes == 0], rows[codes == 1])
    pairs = list(zip(*sides, strict=False))
    found = scores.ranking_scores(estimates.to_numpy(), nominal, pairs)
    found["spikes_on_top"] = np.nan
    if codes is not None and len(codes) > 2:
        first, second = (nominal[codes == code].mean(axis=0) for code in (0, 1))
        changed = estimates.columns[(first < second) | (first > second)]
        obs = pd.DataFrame({"group": np.array(["a", "b"], object)[codes]}, index=rows.astype(str))
        expr = AnnData(estimates.to_numpy(), obs, pd.DataFrame(index=estimates.columns.astype(str)))
        with warnings.catch_warnings(action="ignore"):
            best = compare(expr, "~ group").index[: len(changed)]
        found["spikes_on_top"] = best.isin(changed.astype(str)).sum()
    return found


def _replicate_scores(
    estimates: pd.DataFrame, codes: np.ndarray | None, beside: AnnData | pd.DataFrame | None
) -> dict[str, float]:
    other = None if beside is None else log2_table(beside)
    if other is not None:
        if codes is None:
            raise InputError("`beside` is compared on replicates, so give `groups` too.")
        for ours, theirs in ((estimates.index, other.index), (estimates.columns, other.columns)):
            if len(lacking := ours.difference(theirs)):
                raise InputError(f"`beside` must have the same names, and lacks {some(lacking)}.")
        other = other.loc[estimates.index, estimates.columns].to_numpy()
    groups = np.arange(min(len(estimates), 2)) if codes is None else codes
    return scores.replicate_scores(estimates.to_numpy(), groups, other)


def _group_codes(data: AnnData | pd.DataFrame, groups: Any, scored: pd.Index) -> np.ndarray:
    arrays = data.obs_names if isinstance(data, AnnData) else data.index
    if isinstance(groups, str):
        if not isinstance(data, AnnData) or groups not in data.obs:
            raise InputError(f"There is no obs column {groups!r}. Give a label for each array.")
        groups = data.obs[groups]
    if not (isinstance(groups, pd.Series) and scored.isin(groups.index).all()):
        if len(groups) != len(arrays):
            raise InputError(f"groups has {len(groups)} labels for {len(arrays)} arrays.")
        groups = pd.Series(list(groups), index=arrays)
    labels = groups.loc[scored]
    if labels.isna().any():
        raise InputError(
            f"groups has no label for {some(scored[labels.isna()])}. Subset the arrays."
        )
    return pd.factorize(labels.astype(str), sort=True)[0]
