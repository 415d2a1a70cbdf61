"""Intensities laid out as they lie on the chip, averaged over square blocks of cells."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import Layer, Uns, Var
from ._arrays import spread_rows

_ROWS_AT_A_TIME = 16
_REFERENCE_ARRAYS = 15


def has_coordinates(adata: AnnData) -> bool:
    """Say whether the pairs know their cells."""
    return Var.X in adata.var and Var.Y in adata.var


class ChipImages:
    """Makes images of at most ``pixels`` a side. It reads only the rows that it is asked for."""

    def __init__(self, adata: AnnData, pixels: int) -> None:
        if not has_coordinates(adata):
            raise InputError("These data have no cell coordinates. Read them with read_cel.")
        self._adata = adata
        x, y = (np.asarray(adata.var[key], dtype=np.intp) for key in (Var.X, Var.Y))
        mm_x = np.asarray(adata.var.get(Var.MM_X, x), dtype=np.intp)
        mm_y = np.asarray(adata.var.get(Var.MM_Y, y + 1), dtype=np.intp)
        x, y = np.concatenate([x, mm_x]), np.concatenate([y, mm_y])
        rows = max(int(container.fact(adata, Uns.CHIP_ROWS, 0)), y.max() + 1)
        columns = max(int(container.fact(adata, Uns.CHIP_COLUMNS, 0)), x.max() + 1)
        self.step = math.ceil(max(rows, columns) / pixels)
        self.shape = math.ceil(rows / self.step), math.ceil(columns / self.step)
        self._blocks = y // self.step * self.shape[1] + x // self.step

    def log2_intensities(self, rows: Sequence[int] | np.ndarray) -> Iterator[np.ndarray]:
        """Yield each row's PM and then MM values, with NaN where there is no signal."""
        for start in range(0, len(rows), _ROWS_AT_A_TIME):
            chosen = np.asarray(rows[start : start + _ROWS_AT_A_TIME])
            pm, mm = self._adata.X[chosen], self._adata.layers[Layer.MM][chosen]
            cells = np.hstack([np.asarray(pm, np.float32), np.asarray(mm, np.float32)])
            cells[~(cells > 0) | np.isinf(cells)] = np.nan
            yield from np.log2(cells, out=cells)

    def typical(self, rows: np.ndarray) -> np.ndarray:
        """Return each cell's median over a sample of the rows, once they are equally bright."""
        sample = rows[spread_rows(len(rows), _REFERENCE_ARRAYS)]
        cells = np.column_stack([centred(values) for values in self.log2_intensities(sample)])
        cells.sort(axis=1)  # NaN goes last. This is many times quicker than nanmedian.
        counts = np.isfinite(cells).sum(axis=1)
        each = np.arange(len(cells))
        return (cells[each, (counts - 1) // 2] + cells[each, counts // 2]) / 2

    def image(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of each block, and NaN for a block with no probe."""
        known = np.isfinite(values)
        blocks, size = self._blocks[known], self.shape[0] * self.shape[1]
        with np.errstate(invalid="ignore"):
            means = np.bincount(blocks, values[known], size) / np.bincount(blocks, minlength=size)
        return means.reshape(self.shape)


def centred(values: np.ndarray) -> np.ndarray:
    """Take off the median of the finite values, which a sample of a large array gives as well."""
    sample = values.ravel()[:: 1 + values.size // 20_000]
    sample = sample[np.isfinite(sample)]
    return values - np.median(sample) if len(sample) else values
