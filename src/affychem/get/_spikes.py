"""The spiked pairs of an AnnData, read in blocks so that its matrices may be lazy."""

from typing import Any

import numpy as np
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import Layer

_CELLS_PER_READ = 4_000_000


def columns(matrix: Any, pairs: np.ndarray) -> np.ndarray:
    """Read some pairs, in ascending order, from a NumPy, dask, Zarr, HDF5 or sparse matrix."""
    if len(pairs) and pairs[-1] - pairs[0] == len(pairs) - 1:
        block = matrix[:, int(pairs[0]) : int(pairs[-1]) + 1]
    else:
        block = matrix[:, pairs]
    return np.asarray(block.toarray() if hasattr(block, "toarray") else block, dtype=float)


def blocks(pairs: np.ndarray, size: int) -> list[np.ndarray]:
    """Cut a list of pairs into runs of at most ``size``."""
    return [pairs[start : start + max(size, 1)] for start in range(0, len(pairs), max(size, 1))]


def spiked_pairs(adata: AnnData) -> np.ndarray:
    """Return the positions of the pairs whose concentration is known on some array."""
    container.check_pairs(adata)
    spiked = []
    if Layer.CONCENTRATION in adata.layers:
        for pairs in blocks(np.arange(adata.n_vars), _CELLS_PER_READ // adata.n_obs):
            x = columns(adata.layers[Layer.CONCENTRATION], pairs)
            for array, pair in np.argwhere((x < 0) | np.isinf(x))[:1]:
                raise InputError(
                    f"The concentration of pair {adata.var_names[pairs[pair]]!r} on array "
                    f"{adata.obs_names[array]!r} is {x[array, pair]:g} pM. Give a number that is "
                    "not negative, or NaN if it is unknown."
                )
            spiked.append(pairs[~np.isnan(x).all(axis=0)])
    if not sum(map(len, spiked)):
        raise InputError(
            "No concentration is known, so there is no isotherm to fit. Read a spike table, or "
            "CEL files with a sample sheet that has a column of pM for each spiked probeset. "
            "For arrays without spikes, use calibrate."
        )
    return np.concatenate(spiked)


def read_series(
    adata: AnnData, pairs: np.ndarray, scales: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the concentration, PM and MM of some pairs, with intensities divided by ``scales``."""
    pm, mm = columns(adata.X, pairs), columns(adata.layers[Layer.MM], pairs)
    known = adata.layers.get(Layer.CONCENTRATION)
    x = np.full(pm.shape, np.nan) if known is None else columns(known, pairs)
    return (x, pm, mm) if scales is None else (x, pm / scales[:, None], mm / scales[:, None])


def evenly_spaced(pairs: np.ndarray, at_most: int) -> np.ndarray:
    """Thin a list of pairs, for estimates that a few thousand settle."""
    if len(pairs) <= at_most:
        return pairs
    return pairs[np.linspace(0, len(pairs) - 1, at_most).round().astype(int)]
