"""A linear model for every probeset, with weights, gaps and correlation within blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

# A batch holds about this many numbers, so that it stays in the processor's cache.
_BATCH_SIZE = 2**18
# A direction of the design with less than this share of the most information has none.
_NO_INFORMATION = 1e-11


@dataclass(frozen=True)
class Observations:
    """Log values and their weights, arrays × probesets. NaN in either marks a gap."""

    values: np.ndarray
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Batch:
    """Regressions whose rows are scaled by the roots of their weights, and are zero at gaps.

    The first axis runs over designs. Either all the probesets share one, or each has its own.
    """

    probesets: np.ndarray
    design: np.ndarray  # designs × arrays × coefficients
    values: np.ndarray  # designs × arrays × probesets of that design
    seen: np.ndarray  # designs × arrays × 1

    def solve(self) -> "Solution":
        """Fit by least squares."""
        transposed = self.design.swapaxes(1, 2)
        information = transposed @ self.design
        if self.seen.all():
            inverse = np.linalg.inv(information)
            rank = np.full(len(information), information.shape[1])
        else:
            sizes, axes = np.linalg.eigh(information)
            known = sizes > _NO_INFORMATION * sizes[:, -1:]
            reciprocals = np.divide(1, sizes, out=np.zeros_like(sizes), where=known)
            inverse, rank = (axes * reciprocals[:, None]) @ axes.swapaxes(1, 2), known.sum(axis=1)
        coefficients = inverse @ (transposed @ self.values)
        residuals = self.values - self.design @ coefficients
        df = self.seen.sum(axis=(1, 2)) - rank
        return Solution(coefficients, residuals, information, inverse, df)

    def flat(self, results: np.ndarray) -> np.ndarray:
        """Turn designs × probesets of that design (or × 1) into a value for each probeset."""
        return np.broadcast_to(results, self.values.shape[::2]).ravel()


@dataclass(frozen=True)
class Solution:
    """The fits of a `Batch`. ``inverse`` is the generalised inverse of ``information``, XᵀX."""

    coefficients: np.ndarray
    residuals: np.ndarray
    information: np.ndarray
    inverse: np.ndarray
    df: np.ndarray


@dataclass(frozen=True)
class Fits:
    """What each probeset says by itself. A contrast that its gaps leave open is NaN."""

    estimates: np.ndarray  # probesets × contrasts
    unscaled_variance: np.ndarray  # of the first contrast, for a residual variance of 1
    explained: np.ndarray  # the sum of squares of all the contrasts together
    variance: np.ndarray
    df: np.ndarray


def batches(observed: Observations, basis: np.ndarray, width: int = 0) -> Iterator[Batch]:
    """Split the probesets into batches. ``width`` is the columns that the caller will add."""
    values, weights = observed.values, observed.weights
    n_arrays, n_coefficients = basis.shape
    plain = ~np.isnan(values).any(axis=0) & (weights is None)
    for chosen in _parts(np.flatnonzero(plain), _BATCH_SIZE // n_arrays):
        yield Batch(chosen, basis[None], values[None, :, chosen], np.ones((1, n_arrays, 1), bool))
    size = _BATCH_SIZE // (n_arrays * (n_coefficients + width))
    for chosen in _parts(np.flatnonzero(~plain), size):
        logs = np.ascontiguousarray(values[:, chosen].T)[..., None]
        roots = 1.0 if weights is None else np.sqrt(weights[:, chosen].T)[..., None]
        seen = ~np.isnan(logs) & (roots > 0)
        roots = np.where(seen, roots, 0)
        yield Batch(chosen, roots * basis, roots * np.where(seen, logs, 0), seen)


def _parts(positions: np.ndarray, size: int) -> list[np.ndarray]:
    size = max(size, 1)
    return [positions[start : start + size] for start in range(0, len(positions), size)]


def fit_contrasts(
    observed: Observations,
    design: np.ndarray,
    contrasts: np.ndarray,
    blocks: np.ndarray | None = None,
    correlation: float = 0.0,
) -> Fits:
    """Estimate ``contrasts`` (contrasts × coefficients) by generalised least squares.

    ``blocks`` (arrays × blocks) is 1 where an array is in a block, and any two arrays of a block
    have the given ``correlation``.
    """
    # In an orthonormal basis, the normal equations lose no precision to the units of a covariate.
    basis, triangle = np.linalg.qr(design)
    contrasts = np.linalg.solve(triangle.T, contrasts.T).T
    n_probesets = observed.values.shape[1]
    estimates = np.empty((n_probesets, len(contrasts)))
    unscaled, explained, squares, df = np.empty((4, n_probesets))
    for batch in batches(observed, basis):
        if blocks is not None:
            batch = _decorrelate(batch, blocks, correlation)
        fit, at = batch.solve(), batch.probesets
        projected = contrasts @ fit.inverse
        # A contrast can be estimated if it lies in the span of the rows that were seen.
        lost = np.abs(projected @ fit.information - contrasts).max(axis=2)
        is_open = (lost > 1e-4 * np.abs(contrasts).max(axis=1)).any(axis=1)[:, None, None]
        covariance = np.where(is_open, np.eye(len(contrasts)), projected @ contrasts.T)
        found = np.where(is_open, np.nan, contrasts @ fit.coefficients)
        estimates[at] = found.swapaxes(1, 2).reshape(len(at), -1)
        unscaled[at] = batch.flat(covariance[:, :1, 0])
        explained[at] = batch.flat((found * (np.linalg.inv(covariance) @ found)).sum(axis=1))
        squares[at] = batch.flat(np.einsum("dap,dap->dp", fit.residuals, fit.residuals))
        df[at] = batch.flat(fit.df[:, None])
    variance = np.divide(squares, df, out=np.full(n_probesets, np.nan), where=df > 0)
    return Fits(estimates, unscaled, explained, variance, df)


def _decorrelate(batch: Batch, blocks: np.ndarray, correlation: float) -> Batch:
    """Make the errors independent, by taking a share of each block's mean from its arrays."""
    sizes = np.maximum(blocks.T @ batch.seen, 1)
    share = 1 - np.sqrt((1 - correlation) / (1 + (sizes - 1) * correlation))
    block_of = blocks.argmax(axis=1)

    def whiten(columns: np.ndarray) -> np.ndarray:
        common = (share / sizes * (blocks.T @ columns))[:, block_of]
        return batch.seen * (columns - common) / np.sqrt(1 - correlation)

    return Batch(batch.probesets, whiten(batch.design), whiten(batch.values), batch.seen)
