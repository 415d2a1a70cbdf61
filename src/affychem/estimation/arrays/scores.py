"""The usual scores of an expression measure on spike-ins and on replicates."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FALSE_ONES = 100
# Of more pairs of arrays than this, an even sample is compared.
_MOST_PAIRS = 300


def signal_scores(
    estimate: Floats, nominal: Floats, bands: tuple[float, float]
) -> dict[str, float]:
    """Regress log2 estimates on log2 nominal pM: over all spikes, then in three bands.

    Low is up to and including ``bands[0]``, and high is above ``bands[1]``.
    """
    selections = {
        "": np.ones(len(nominal), bool),
        "_low": nominal <= bands[0],
        "_middle": (nominal > bands[0]) & (nominal <= bands[1]),
        "_high": nominal > bands[1],
    }
    scores = {}
    for suffix, chosen in selections.items():
        slope, _, r2 = fit_line(np.log2(nominal[chosen]), estimate[chosen])
        scores[f"slope{suffix}"], scores[f"r2{suffix}"] = slope, r2
    return scores


def fit_line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Return the least-squares slope, intercept and R², or NaN if the points do not give them."""
    if len(x) < 3 or np.ptp(x) == 0:
        return np.nan, np.nan, np.nan
    (xx, xy), (_, yy) = np.cov(x, y)
    slope = xy / xx
    return float(slope), float(y.mean() - slope * x.mean()), float(slope * xy / yy) if yy else 0.0


def error_scores(errors: Floats) -> dict[str, float]:
    """Summarise log2(estimate / nominal), as it stands and after taking off its median."""
    if len(errors) == 0:
        errors = np.array([np.nan])
    bias = np.median(errors)
    return {
        "bias": float(bias),
        "median_error": float(np.median(np.abs(errors))),
        "within_twofold": _share_within_twofold(errors),
        "within_twofold_rescaled": _share_within_twofold(errors - bias),
    }


def _share_within_twofold(errors: Floats) -> float:
    return np.nan if np.isnan(errors).any() else float(np.mean(np.abs(errors) <= 1))


def null_spread(estimates: Floats, in_second_group: NDArray[np.bool_] | None) -> float:
    """Return the interquartile range of the log2 fold changes of unchanged probesets.

    ``estimates`` is arrays × probesets. With groups, a fold change compares their means.
    Without, each array is compared with the next, and the median range is returned.
    """
    if in_second_group is None:
        changes = np.diff(estimates, axis=0)
    else:
        second, first = estimates[in_second_group], estimates[~in_second_group]
        changes = (second.mean(axis=0) - first.mean(axis=0))[None]
    finite = (row[np.isfinite(row)] for row in changes)
    ranges = [np.ptp(np.percentile(row, [25, 75])) for row in finite if len(row)]
    return float(np.median(ranges)) if ranges else np.nan


def ranking_scores(
    estimates: Floats, nominal: Floats, pairs: Sequence[tuple[int, int]]
) -> dict[str, float]:
    """Score pairs of arrays as one would who ranks probesets by their fold change.

    ``nominal`` is shaped like ``estimates``, with NaN for a probeset that is not spiked.
    """
    false_twofold, areas, doublings = [], [], []
    for first, second in pairs:
        ratio, (before, after) = estimates[second] - estimates[first], nominal[[first, second]]
        unspiked = np.isnan(before) & np.isnan(after)
        null, changed = unspiked | (before == after), (before < after) | (before > after)
        false_twofold.append(np.count_nonzero(np.abs(ratio[null]) > 1))
        size = np.nan_to_num(np.abs(ratio - np.nanmedian(ratio)))
        if changed.any() and null.any():
            worst = np.sort(size[null])[-_FALSE_ONES:]
            areas.append(np.mean(size[changed, None] > worst))
        doubled, halved = (
            np.isclose(a, 2 * b) & (b > 0) for a, b in ((after, before), (before, after))
        )
        doublings += [*ratio[doubled], *-ratio[halved]]
    found = {"roc_area": areas, "false_twofold": false_twofold, "doubling": doublings}
    return {key: float(np.mean(values)) if values else np.nan for key, values in found.items()}


def replicate_scores(
    estimates: Floats, groups: NDArray[np.integer], beside: Floats | None
) -> dict[str, float]:
    """Count the probesets in which replicates differ, also beside another method's values.

    Groups are numbered from 0, and the size of changes compares the first two.
    """
    pairs = list(combinations(range(len(groups)), 2))
    within = _some([(a, b) for a, b in pairs if groups[a] == groups[b]])
    between = _some([(a, b) for a, b in pairs if groups[a] != groups[b]])
    scores = {"within": _mean_count(estimates, within, 1)}
    scores |= dict.fromkeys(("within_beside", "within_matched", "size"), np.nan)
    if beside is None or not between:
        return scores
    scores["within_beside"] = _mean_count(beside, within, 1)
    n_found = round(_mean_count(beside, between, 1) * len(between))
    ours = np.concatenate(list(_differences(estimates, between)))
    threshold = -np.partition(-ours, min(n_found, len(ours) - 1))[min(n_found, len(ours) - 1)]
    scores["within_matched"] = _mean_count(estimates, within, threshold)
    ours, theirs = (v[groups == 1].mean(0) - v[groups == 0].mean(0) for v in (estimates, beside))
    if (clear := np.abs(theirs) > 1).any():
        scores["size"] = float(np.median(ours[clear] / theirs[clear]))
    return scores


def _some(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    return pairs[:: 1 + len(pairs) // _MOST_PAIRS]


def _differences(values: Floats, pairs: list[tuple[int, int]]) -> Iterator[Floats]:
    return (np.nan_to_num(np.abs(values[a] - values[b])) for a, b in pairs)


def _mean_count(values: Floats, pairs: list[tuple[int, int]], threshold: float) -> float:
    counts = [np.count_nonzero(each > threshold) for each in _differences(values, pairs)]
    return float(np.mean(counts)) if counts else np.nan
