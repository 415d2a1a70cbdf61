"""Intensities laid out as they lie on the chip, averaged over square blocks of cells."""

import math

import numpy as np
from anndata import AnnData

from ... import container
from ...errors import InputError
from ...slots import Layer, Uns, Var
from .rows import spread_rows

_REFERENCE_ARRAYS = 15
_RATIO_COLOURS = ("#053061", "#4393C3", "#F7F7F7", "#D6604D", "#67001F")
_INTENSITY_COLOURS = ("#00224E", "#7D7C78", "#FEE838")
GAP_COLOUR = "#BBBBBB"


def has_cells(adata: AnnData) -> bool:
    """Say whether the data hold raw intensities, and know where they lie."""
    return Var.X in adata.var and Var.Y in adata.var and Layer.MM in adata.layers


class ChipImages:
    """Makes images of at most ``pixels`` a side. It reads only the rows that it is asked for."""

    def __init__(self, adata: AnnData, pixels: int) -> None:
        if not has_cells(adata):
            raise InputError(
                "An image needs raw intensities and their cells, as affychem.read_cel gives them."
            )
        self._matrices = adata.X, adata.layers[Layer.MM]
        x, y = (np.asarray(adata.var[key], dtype=np.intp) for key in (Var.X, Var.Y))
        x = np.concatenate([x, np.asarray(adata.var.get(Var.MM_X, x), dtype=np.intp)])
        y = np.concatenate([y, np.asarray(adata.var.get(Var.MM_Y, y + 1), dtype=np.intp)])
        rows = max(int(container.fact(adata, Uns.CHIP_ROWS, 0)), y.max() + 1)
        columns = max(int(container.fact(adata, Uns.CHIP_COLUMNS, 0)), x.max() + 1)
        self.step = math.ceil(max(rows, columns) / pixels)
        self.shape = math.ceil(rows / self.step), math.ceil(columns / self.step)
        self._blocks = y // self.step * self.shape[1] + x // self.step
        self._counts = np.bincount(self._blocks, minlength=math.prod(self.shape))

    def image(self, row: int) -> np.ndarray:
        """Return each block's mean log2 intensity, and NaN for a block without signal."""
        cells = np.concatenate([np.ravel(m[row]) for m in self._matrices], dtype=np.float32)
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = np.flatnonzero(~np.isfinite(np.log2(cells, out=cells)))
            cells[gaps] = 0
            counts = self._counts - np.bincount(self._blocks[gaps], minlength=len(self._counts))
            return (np.bincount(self._blocks, cells, len(counts)) / counts).reshape(self.shape)

    def typical(self, rows: np.ndarray) -> np.ndarray:
        """Return the median image of a sample of the rows, once they are equally bright."""
        sample = rows[spread_rows(len(rows), _REFERENCE_ARRAYS)].tolist()
        images = np.ma.masked_invalid([centred(self.image(row)) for row in sample])
        return np.ma.median(images, axis=0).filled(np.nan)


def centred(image: np.ndarray) -> np.ndarray:
    """Take off the median of the finite values."""
    known = image[np.isfinite(image)]
    return image - np.median(known) if len(known) else image


def colour_scale(image: np.ndarray, *, relative: bool) -> tuple[tuple[str, ...], float, float, str]:
    """Return evenly spaced colours, the values at their two ends, and what the values are."""
    if relative:
        return _RATIO_COLOURS, -1.0, 1.0, "log₂ ratio to the typical array"
    known = image[np.isfinite(image)]
    low, high = np.percentile(known, [1, 99]) if len(known) else (0.0, 1.0)
    return _INTENSITY_COLOURS, low, max(high, low + 0.1), "log₂ intensity"
