"""The prior distribution of the probesets' variances, after Smyth (2004), section 6.2."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma

# Variances are kept above this share of their median, so that a zero has a logarithm.
_FLOOR = 1e-5


@dataclass(frozen=True)
class Prior:
    """For each probeset, a variance s₀² that counts as ``df`` degrees of freedom, d₀."""

    variance: np.ndarray
    df: np.ndarray

    def moderate(self, variance: np.ndarray, df: np.ndarray) -> np.ndarray:
        """Return the posterior variance (d₀s₀² + ds²) / (d₀ + d). d₀ may be infinite."""
        own_share = np.divide(df, df + self.df, out=np.zeros(len(df)), where=df > 0)
        return own_share * np.nan_to_num(variance) + (1 - own_share) * self.variance


def fit_prior(variance: np.ndarray, df: np.ndarray, level: np.ndarray | None) -> Prior:
    """Match the mean and variance of log s² to those of a scaled F distribution.

    With ``level``, the mean follows a natural cubic spline in it.
    """
    used = df > 0
    if used.sum() == 1:
        return Prior(np.full(len(df), variance[used][0]), np.zeros(len(df)))
    floored, half = above_zero(variance[used], _FLOOR), df[used] / 2
    unbiased = np.log(floored) - digamma(half) + np.log(half)
    basis = np.ones((len(df), 1)) if level is None else _spline_basis(level, level[used])
    coefficients, _, rank, _ = np.linalg.lstsq(basis[used], unbiased, rcond=None)
    mean = basis @ coefficients
    scatter = ((unbiased - mean[used]) ** 2).sum() / (used.sum() - rank)
    halves, counts = np.unique(half, return_counts=True)
    excess = scatter - np.average(polygamma(1, halves), weights=counts)
    if excess <= 0:
        # The variances differ no more than by chance, so they are all one.
        common = np.exp(mean) if basis.shape[1] > 1 else np.full(len(df), floored.mean())
        return Prior(common, np.full(len(df), np.inf))
    prior_half = _inverse_trigamma(excess)
    return Prior(np.exp(mean + digamma(prior_half)) / prior_half, np.full(len(df), 2 * prior_half))


def above_zero(variance: np.ndarray, share: float) -> np.ndarray:
    """Raise variances to a share of their median."""
    return np.maximum(variance, share * (np.median(variance) or 1.0))


def _spline_basis(level: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Return the truncated-power basis of a natural spline with knots at quantiles of ``fitted``.

    It has four knots, or fewer for under 30 probesets.
    """
    n_knots = 1 + sum(len(fitted) >= least for least in (3, 6, 30))
    n_knots = min(n_knots, len(np.unique(fitted)))
    knots = np.unique(np.quantile(fitted, np.linspace(0, 1, n_knots)))
    if len(knots) < 2:
        return np.ones((len(level), 1))
    x, knots = ((points - knots[0]) / np.ptp(knots) for points in (level[:, None], knots))
    cubes = np.maximum(x - knots, 0) ** 3
    divided = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return np.hstack([np.ones_like(x), x, divided[:, :-1] - divided[:, -1:]])


def _inverse_trigamma(value: float) -> float:
    """Solve ψ′(x) = value by Newton's method on 1/ψ′, which is almost a straight line."""
    x = 0.5 + 1 / value
    for _ in range(100):
        trigamma = polygamma(1, x)
        step = trigamma * (1 - trigamma / value) / polygamma(2, x)
        x += step
        if abs(step) < 1e-10 * x:
            break
    return float(x)
