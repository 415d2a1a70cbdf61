"""The arrays' images, and the blemishes that they show."""

import math
from typing import Any

import numpy as np
from anndata import AnnData

from ..estimation.arrays.outliers import FEWEST_TO_COMPARE, blemished_share
from ..pl.charts.chip import ChipImages, centred, colour_scale
from ..runtime.parallel import map_in_threads
from ._svg import image_source

_LARGE, _SMALL = 120, 40  # Pixels a side, at most.
_CELLS_IN_A_PIXEL = 8  # With fewer, a layout that covers part of the chip leaves holes.


class Surfaces:
    """Images relative to the typical array, or plain ones if too few arrays were calibrated."""

    def __init__(self, adata: AnnData, calibrated: np.ndarray) -> None:
        finest = math.ceil(math.sqrt(2 * adata.n_vars / _CELLS_IN_A_PIXEL))
        self._chip = ChipImages(adata, min(_LARGE, finest))
        self.relative = len(calibrated) >= FEWEST_TO_COMPARE
        self._typical = self._chip.typical(calibrated) if self.relative else np.zeros(0)

    def _image(self, row: int) -> np.ndarray:
        image = self._chip.image(row)
        return centred(image - self._typical) if self.relative else image

    def survey(self, rows: list[int], n_jobs: int | None) -> dict[int, tuple[str, float]]:
        """Return each array's thumbnail, and the share of it that is blemished."""

        def look(row: int) -> tuple[str, float]:
            small = _coarsened(self._image(row))
            share = blemished_share(small) if self.relative else np.nan
            return image_source(small, relative=self.relative), share

        found = map_in_threads(look, rows, n_jobs=n_jobs, progress="Drawing the arrays")
        return dict(zip(rows, found, strict=True))

    def picture(self, row: int) -> dict[str, Any]:
        """Return a finer image of one array, with what its colour bar shows."""
        image = self._image(row)
        colours, low, high, label = colour_scale(image, relative=self.relative)
        ends = [f"{end:.1f}".replace("-", "−") for end in (low, high)]
        source = image_source(image, relative=self.relative)
        return {"source": source, "colours": colours, "ends": ends, "label": label}


def _coarsened(image: np.ndarray) -> np.ndarray:
    step = math.ceil(max(image.shape) / _SMALL)

    def block_sums(values: np.ndarray) -> np.ndarray:
        for axis, length in enumerate(image.shape):
            values = np.add.reduceat(values, range(0, length, step), axis, float)
        return values

    with np.errstate(invalid="ignore"):
        return block_sums(np.nan_to_num(image)) / block_sums(np.isfinite(image))
