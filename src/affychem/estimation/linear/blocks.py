"""The correlation between repeated measures, after Smyth, Michaud and Scott (2005).

Each probeset's correlation is estimated by residual maximum likelihood (REML), and one consensus
serves them all.
"""

import numpy as np

from .least_squares import Batch, Observations, batches

_TRIMMED = 0.15
# Estimates keep this far from the values at which the covariance matrix is singular.
_MARGIN = 0.01
_BISECTIONS = 22
_ZERO = 1e-8


def consensus_correlation(observed: Observations, design: np.ndarray, blocks: np.ndarray) -> float:
    """Return the trimmed mean of the probesets' correlations on Fisher's z scale, or NaN."""
    basis = np.linalg.qr(design)[0]
    found = [_correlations(batch, blocks) for batch in batches(observed, basis, blocks.shape[1])]
    z = np.arctanh(np.concatenate(found))
    z = z[~np.isnan(z)]
    return float(np.tanh(trimmed_mean(z, _TRIMMED))) if len(z) else np.nan


def trimmed_mean(values: np.ndarray, share: float) -> float:
    """Return the mean without the given share of the values at each end."""
    cut = int(share * len(values))
    return float(np.sort(values)[cut : len(values) - cut].mean())


def _correlations(batch: Batch, blocks: np.ndarray) -> np.ndarray:
    """Maximise each probeset's residual likelihood, with its variance profiled out.

    With Z for the blocks and H for the hat matrix, the residuals have independent components along
    the eigenvectors of Zᵀ(I − H)Z. One with the eigenvalue λ has the variance σ²(1 + (λ − 1)ρ),
    and λ is 0 for what varies only within blocks.
    """
    fit = batch.solve()
    sizes = blocks.T @ batch.seen
    overlap = blocks.T @ batch.design
    unexplained = sizes * np.eye(blocks.shape[1]) - overlap @ fit.inverse @ overlap.swapaxes(1, 2)
    eigenvalues, axes = np.linalg.eigh(unexplained)
    eigenvalues = eigenvalues[..., None]
    between = eigenvalues > _ZERO
    squares = (axes.swapaxes(1, 2) @ (blocks.T @ fit.residuals)) ** 2
    squares *= between / np.maximum(eigenvalues, _ZERO)
    total = (fit.residuals**2).sum(axis=1, keepdims=True)
    df = fit.df[:, None, None]

    # One more component stands for all those within blocks.
    within = np.maximum(total - squares.sum(axis=1, keepdims=True), 0)
    squares = np.concatenate([squares, within], axis=1)
    counts = np.concatenate([between, df - between.sum(axis=1, keepdims=True)], axis=1)
    slopes = np.concatenate([eigenvalues * between, np.zeros_like(df)], axis=1) - 1

    low = np.full(total.shape, _MARGIN - 1 / (blocks.sum(axis=0).max() - 1))
    high = np.full(total.shape, 1 - _MARGIN)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        precisions = 1 / (1 + slopes * middle)
        scaled, rates = squares * precisions, slopes * precisions
        rising = df * _sum(scaled * rates) > _sum(scaled) * _sum(counts * rates)
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)

    # Only components of unlike variance can tell ρ from σ².
    spread = _sum(counts * (slopes - _sum(counts * slopes) / np.maximum(df, 1)) ** 2)
    varies = total > 1e-24 * _sum(batch.values**2)
    repeats = _sum(np.maximum(sizes - 1, 0))
    usable = (df > 2) & (repeats > 1) & (spread > _ZERO) & varies
    return batch.flat(np.where(usable, (low + high) / 2, np.nan)[:, 0])


def _sum(components: np.ndarray) -> np.ndarray:
    return components.sum(axis=1, keepdims=True)
