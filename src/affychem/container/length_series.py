"""Reading a probe-length series."""

import numpy as np
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..estimation.spikes.length_series import Series, average_logs
from ..slots import Layer, LengthSeries
from .spikes import columns


def series_of(adata: AnnData) -> Series:
    """Average the logs over all arrays and pairs that share a concentration and a length."""
    container.check_pairs(adata)
    if LengthSeries.LENGTH not in adata.var or Layer.CONCENTRATION not in adata.layers:
        raise InputError(
            f"A length series needs var[{LengthSeries.LENGTH!r}] and "
            f"layers[{Layer.CONCENTRATION!r}]. Make one with affychem.read_length_series."
        )
    matrices = adata.layers[Layer.CONCENTRATION], adata.X, adata.layers[Layer.MM]
    length, pairs = np.asarray(adata.var[LengthSeries.LENGTH], float), np.arange(adata.n_vars)
    return average_logs(length, *(columns(matrix, pairs) for matrix in matrices))
