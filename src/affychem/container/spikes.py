"""The spiked pairs of an AnnData, read in blocks so that its matrices may be lazy."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import Layer, Var
from .values import dense

# A lazy matrix is dear to read, so it is read in slabs. Work is done in blocks that fit the cache.
_CELLS_PER_SLAB, _CELLS_PER_BLOCK = 4_000_000, 80_000


def is_dask(matrix: Any) -> bool:
    """Recognise a dask array without importing dask."""
    return hasattr(matrix, "map_blocks")


def block_width(adata: AnnData) -> int:
    """Return how many pairs a thread should work on at a time."""
    return max(_CELLS_PER_BLOCK // adata.n_obs, 100)


def slabs(adata: AnnData, pairs: np.ndarray) -> list[np.ndarray]:
    """Cut a list of pairs into runs that may be held in memory at once."""
    return blocks(pairs, _CELLS_PER_SLAB // adata.n_obs)


def columns(matrix: Any, pairs: np.ndarray) -> np.ndarray:
    """Read some pairs, in ascending order, from a NumPy, dask, Zarr, HDF5 or sparse matrix."""
    if len(pairs) and pairs[-1] - pairs[0] == len(pairs) - 1:
        block = matrix[:, int(pairs[0]) : int(pairs[-1]) + 1]
    else:
        block = matrix[:, pairs]
    return np.asarray(dense(block), dtype=float)


def blocks(pairs: np.ndarray, size: int) -> list[np.ndarray]:
    """Cut a list of pairs into runs of at most ``size``."""
    return [pairs[start : start + max(size, 1)] for start in range(0, len(pairs), max(size, 1))]


def pair_labels(adata: AnnData, pairs: np.ndarray) -> pd.DataFrame:
    """Return the probeset and probe of some pairs, also from a ``var`` that is lazy.

    If ``var`` does not name the probes, they are numbered from 1 within each probeset.
    """
    labels = {Var.PROBESET: np.asarray(adata.var[Var.PROBESET])[pairs]}
    if Var.PROBE in adata.var:
        labels[Var.PROBE] = np.asarray(adata.var[Var.PROBE])[pairs]
    else:
        codes = pd.Series(container.probeset_codes(adata)[0])
        labels[Var.PROBE] = codes.groupby(codes).cumcount().to_numpy()[pairs] + 1
    return pd.DataFrame(labels, adata.var_names[pairs]).astype({Var.PROBESET: object})


def spiked_pairs(adata: AnnData) -> np.ndarray:
    """Return the positions of the pairs whose concentration is known on some array."""
    container.check_pairs(adata)
    known = adata.layers.get(Layer.CONCENTRATION)
    lowest, highest = (np.array([np.nan]),) * 2 if known is None else _extremes(adata, known)
    for pair in np.flatnonzero((lowest < 0) | (highest == np.inf))[:1]:
        x = columns(known, np.array([pair]))[:, 0]
        array = np.argmax((x < 0) | (x == np.inf))
        raise InputError(
            f"The concentration of pair {adata.var_names[pair]!r} on array "
            f"{adata.obs_names[array]!r} is {x[array]:g} pM. Give a number that is not negative, "
            "or NaN if it is unknown."
        )
    if np.isnan(lowest).all():
        raise InputError(
            "No concentration is known, so there is no isotherm to fit. Read a spike table, or "
            "CEL files with a sample sheet that has a column of pM for each spiked probeset. "
            "For arrays without spikes, use calibrate."
        )
    return np.flatnonzero(~np.isnan(lowest))


def _extremes(adata: AnnData, known: Any) -> np.ndarray:
    """Return each pair's lowest and highest concentration, in one pass over the matrix."""
    if is_dask(known):
        import dask.array

        folded = dask.array.reduction(
            known, _ends, _ends, axis=0, keepdims=True, output_size=2, dtype=float, meta=np.empty(0)
        )
        return folded.compute()
    return np.hstack(
        [_ends(columns(known, pairs)) for pairs in slabs(adata, np.arange(adata.n_vars))]
    )


def _ends(x: Any, **_: Any) -> np.ndarray:
    x = np.asarray(dense(x), dtype=float)
    return np.stack([np.fmin.reduce(x), np.fmax.reduce(x)])


def read_series(
    adata: AnnData, pairs: np.ndarray, scales: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the concentration, PM and MM of some pairs, with intensities divided by ``scales``."""
    pm, mm = columns(adata.X, pairs), columns(adata.layers[Layer.MM], pairs)
    known = adata.layers.get(Layer.CONCENTRATION)
    x = np.full(pm.shape, np.nan) if known is None else columns(known, pairs)
    return (x, pm, mm) if scales is None else (x, pm / scales[:, None], mm / scales[:, None])


def has_unknown_arrays(adata: AnnData) -> bool:
    """Say whether a spiked pair was measured on some array without a known concentration."""
    series = (read_series(adata, pairs) for pairs in slabs(adata, spiked_pairs(adata)))
    return any((np.isnan(x) & (pm > 0)).any() for x, pm, _ in series)


def evenly_spaced(pairs: np.ndarray, at_most: int) -> np.ndarray:
    """Thin a list of pairs, for estimates that a few thousand settle."""
    if len(pairs) <= at_most:
        return pairs
    return pairs[np.linspace(0, len(pairs) - 1, at_most).round().astype(int)]


def sample_transcripts(adata: AnnData, at_most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Thin the spiked transcripts. Return their pairs, each pair's transcript, and their names."""
    pairs = spiked_pairs(adata)
    if not (isinstance(at_most, Integral) and at_most >= 1):
        raise InputError(f"max_transcripts is {at_most!r}. Give 1 or more.")
    transcripts, names = pd.factorize(pair_labels(adata, pairs)[Var.PROBESET].to_numpy())
    chosen = evenly_spaced(np.arange(len(names)), at_most)
    kept = np.isin(transcripts, chosen)
    return pairs[kept], np.searchsorted(chosen, transcripts[kept]), names[chosen]
