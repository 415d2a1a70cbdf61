"""The usual scores of an expression measure on spike-ins."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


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
