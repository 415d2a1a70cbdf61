"""The main model's curves at each known concentration, as layers."""

from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData

from ..container.spikes import block_width, blocks, columns, is_dask
from ..estimation.spikes.isotherm_curves import Curves
from ..runtime.parallel import map_in_threads
from ..slots import FitLayer, Layer

# Only under local depletion has the MM a free target of its own.
NAMES = (*FitLayer.INTENSITY, *FitLayer.COVERAGE, FitLayer.X_EFF, FitLayer.X_EFF_MM)


def fitted_layers(
    adata: AnnData, pairs: np.ndarray, curves: Curves, scales: np.ndarray, n_jobs: int | None
) -> dict[str, Any]:
    """Evaluate the ``curves`` of some ``pairs``. Layers of dask matrices are lazy too."""
    names = NAMES if curves.model == "local" else NAMES[:-1]
    known, dtype = adata.layers[Layer.CONCENTRATION], np.result_type(adata.X.dtype, np.float32)
    if is_dask(known) or is_dask(adata.X):
        import dask.array

        if not is_dask(known):
            known = dask.array.from_array(known, chunks=adata.X.chunks)
        stack = known.map_blocks(
            partial(_evaluate_chunk, pairs=pairs, curves=curves, scales=scales),
            new_axis=0,
            chunks=((len(NAMES),), *known.chunks),
            meta=np.empty((0, 0, 0)),
        )
        return {name: stack[i].astype(dtype) for i, name in enumerate(names)}

    layers = {name: np.full(adata.shape, np.nan, dtype=dtype) for name in names}

    def fill(rows: np.ndarray) -> None:
        values = _evaluate(curves.take(rows), columns(known, pairs[rows]), scales)
        for layer, block in zip(layers.values(), values, strict=False):
            layer[:, pairs[rows]] = block

    list(map_in_threads(fill, blocks(np.arange(len(pairs)), block_width(adata)), n_jobs=n_jobs))
    return layers


def _evaluate(curves: Curves, x: np.ndarray, scales: np.ndarray) -> list[np.ndarray]:
    """Return a matrix for each of `NAMES`."""
    theta = curves.coverage(x)
    z = curves.free_target(x, theta)
    intensity = (curves.A + curves.B * theta) * scales[:, None, None]
    return [matrix[..., feature] for matrix in (intensity, theta, z) for feature in (0, 1)]


def _evaluate_chunk(
    x: Any, *, pairs: np.ndarray, curves: Curves, scales: np.ndarray, block_info: Any = None
) -> np.ndarray:
    arrays, (start, stop) = block_info[0]["array-location"]
    rows = np.arange(*np.searchsorted(pairs, (start, stop)))
    stack, places = np.full((len(NAMES), *x.shape), np.nan), pairs[rows] - start
    stack[..., places] = _evaluate(curves.take(rows), columns(x, places), scales[slice(*arrays)])
    return stack
