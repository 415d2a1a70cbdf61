"""A picture of one array."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from ..errors import InputError
from . import style
from .charts.chart import ColourScale, draw_image, shortened
from .charts.chip import (
    RATIO_SCALE,
    RESIDUAL_SCALE,
    ChipImages,
    centred,
    intensity_scale,
    residual_image,
)
from .charts.rows import row_of


def array_image(
    adata: AnnData,
    array: str | int | None = None,
    *,
    relative: bool = False,
    residuals: bool = False,
    pixels: int = 180,
    ax: Axes | None = None,
) -> Axes:
    """Show an array's intensities where they lie on the chip.

    Grey marks the parts of the chip that are masked or hold no probe of the layout.

    Parameters
    ----------
    adata
        Arrays with cell coordinates. They need not be calibrated.
    array
        Name or position of the array. It may be left out if there is only one.
    relative
        Divide by the median of the other arrays (at most 15, evenly spaced). The pattern of the
        probes then cancels, and bubbles, scratches and gradients stand out.
    residuals
        Show instead what calibration's model leaves unexplained, as the report does. The tiles
        are calibration's own, so ``relative`` and ``pixels`` play no part.
    pixels
        Most pixels a side. Each is the mean of a square block of cells.
    ax
        Where to draw. By default, in a new figure.
    """
    row = row_of(adata, array)
    title = style.titled(shortened(adata.obs_names[row]), adata)
    if residuals:
        image = residual_image(adata, row)
        if image is None:
            raise InputError(
                f"Array {adata.obs_names[row]!r} has no residual image. affychem.tl.calibrate "
                "makes them; without `residuals`, the intensities are shown."
            )
        return _show(image, RESIDUAL_SCALE, 1, "tiles", title, ax)
    if relative and adata.n_obs < 2:
        raise InputError("A relative image needs other arrays to compare with.")
    if pixels < 1:
        raise InputError(f"pixels is {pixels}. Give 1 or more.")
    chip = ChipImages(adata, pixels)
    image = chip.image(row)
    if relative:
        image = centred(image - chip.typical(np.delete(np.arange(adata.n_obs), row)))
    scale = RATIO_SCALE if relative else intensity_scale(image)
    return _show(image, scale, chip.step, "cells", title, ax)


def _show(
    image: np.ndarray, scale: ColourScale, step: int, unit: str, title: str, ax: Axes | None
) -> Axes:
    rows, columns = np.multiply(image.shape, step)
    ax = style.axes_or_new(ax, (5.2, 4.2))
    draw_image(ax, image, scale, extent=(0, columns, rows, 0))
    ax.set(xlabel=f"x, {unit}", ylabel=f"y, {unit}", title=title)
    return ax
