"""A prior that outlying variances do not sway, after Phipson et al. (2016)."""

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from .blocks import trimmed_mean
from .lowess import lowess
from .prior import Prior, above_zero, fit_prior

# The shares of the log variances that are Winsorised, at the low end and at the high end.
_TAILS = np.array([0.05, 0.1])
_QUANTILES = np.array([_TAILS[0], 1 - _TAILS[1]])
_SPAN = 0.4
# These degrees of freedom stand in for infinity, which scipy's F distribution does not take.
_MOST_DF = 1e7
_LEAST_DF = 1e-2


def fit_robust_prior(variance: np.ndarray, df: np.ndarray, level: np.ndarray | None) -> Prior:
    """Match Winsorised moments of log s², and give outliers fewer prior degrees of freedom."""
    used = df > 0
    if used.sum() < 3:
        return fit_prior(variance, df, level)
    common_df = df.max()
    logs = np.log(_on_common_df(variance, df, level))
    if level is None:
        trend = np.full(len(df), trimmed_mean(logs, _TAILS[1]))
    else:
        trend = np.interp(level, *lowess(level[used], logs, _SPAN))
    residuals = logs - trend[used]
    winsorised = residuals.clip(*np.quantile(residuals, _QUANTILES))

    def misfit(log_df: float) -> float:
        return _winsorised_moments(common_df, np.exp(log_df))[1] - winsorised.var(ddof=1)

    ends = np.log([_LEAST_DF * 10, _MOST_DF])
    if misfit(ends[0]) * misfit(ends[1]) < 0:
        bulk_df = np.exp(brentq(misfit, *ends))
    else:
        bulk_df = np.exp(ends[int(misfit(ends[1]) >= 0)])
    shift = winsorised.mean() - _winsorised_moments(common_df, bulk_df)[0]
    prior_df = np.full(len(df), bulk_df)
    prior_df[used] = _df_of_each(np.exp(residuals - shift), common_df, bulk_df)
    return Prior(np.exp(trend + shift), prior_df)


def _on_common_df(variance: np.ndarray, df: np.ndarray, level: np.ndarray | None) -> np.ndarray:
    """Move each variance that gaps left fewer degrees of freedom to its quantile under the most."""
    used = df > 0
    floored = above_zero(variance[used], 1e-12)
    if (fewer := df[used] < df.max()).any():
        prior = fit_prior(variance, df, level)
        scale, prior_df = prior.variance[used][fewer], min(prior.df[0], _MOST_DF)
        own, common = stats.f(df[used][fewer], prior_df), stats.f(df.max(), prior_df)
        ratio = floored[fewer] / scale
        moved = np.where(ratio > 1, common.isf(own.sf(ratio)), common.ppf(own.cdf(ratio)))
        floored[fewer] = scale * np.where(np.isfinite(moved) & (moved > 0), moved, ratio)
    return floored


def _winsorised_moments(df: float, prior_df: float) -> tuple[float, float]:
    """Return the mean and variance of the Winsorised log F, by quadrature over its quantiles."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    half_width = np.ptp(_QUANTILES) / 2
    shares = np.r_[_QUANTILES, _QUANTILES.mean() + half_width * nodes]
    weights = np.r_[_TAILS, half_width * weights]
    logs = np.log(stats.f.ppf(shares, df, prior_df))
    mean = weights @ logs
    return mean, weights @ (logs - mean) ** 2


def _df_of_each(ratios: np.ndarray, df: float, bulk_df: float) -> np.ndarray:
    """Mix the degrees of freedom of the bulk and of outliers by the chance of being either."""
    tail = stats.f.sf(ratios, df, bulk_df)
    observed_tail = (len(ratios) - stats.rankdata(ratios) + 0.5) / len(ratios)
    typical = np.minimum(tail / observed_tail, 1)
    if bulk_df > 0.99 * _MOST_DF:
        # Variances that are all one are worth all their degrees of freedom together, and no more.
        bulk_df, outlier_df = len(ratios) * df, 0.0
    else:
        outlier_df = _df_with_median(ratios.max(), df, bulk_df)
    order = np.argsort(-ratios, kind="stable")
    mixed = (typical * bulk_df + (1 - typical) * outlier_df)[order]
    # A larger variance must never get more degrees of freedom than a smaller one.
    running_mean = np.cumsum(mixed) / np.arange(1, len(mixed) + 1)
    mixed[: running_mean.argmin() + 1] = running_mean.min()
    return np.maximum.accumulate(mixed)[np.argsort(order)]


def _df_with_median(ratio: float, df: float, most: float) -> float:
    """Return the prior degrees of freedom under which ``ratio`` is the median of F."""

    def excess(prior_df: float) -> float:
        return stats.f.sf(ratio, df, prior_df) - 0.5

    if excess(most) >= 0:
        return most
    return brentq(excess, _LEAST_DF, most) if excess(_LEAST_DF) > 0 else 0.0
