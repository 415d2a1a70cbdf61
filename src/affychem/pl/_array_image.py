"""A picture of one array."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ..errors import InputError
from . import style
from .charts.chart import shortened
from .charts.chip import GAP_COLOUR, ChipImages, centred, colour_scale
from .charts.rows import row_of


def array_image(
    adata: AnnData,
    array: str | int | None = None,
    *,
    relative: bool = False,
    pixels: int = 180,
    ax: Axes | None = None,
) -> Axes:
    """Show an array's PM and MM intensities where they lie on the chip.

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
    pixels
        Most pixels a side. Each is the mean of a square block of cells.
    ax
        Where to draw. By default, in a new figure.
    """
    row = row_of(adata, array)
    if relative and adata.n_obs < 2:
        raise InputError("A relative image needs other arrays to compare with.")
    if pixels < 1:
        raise InputError(f"pixels is {pixels}. Give 1 or more.")
    chip = ChipImages(adata, pixels)
    image = chip.image(row)
    if relative:
        image = centred(image - chip.typical(np.delete(np.arange(adata.n_obs), row)))
    colours, low, high, label = colour_scale(image, relative=relative)
    rows, columns = np.multiply(image.shape, chip.step)
    ax = style.axes_or_new(ax, (5.2, 4.2))
    shown = ax.imshow(
        image,
        cmap=LinearSegmentedColormap.from_list(label, colours).with_extremes(bad=GAP_COLOUR),
        vmin=low,
        vmax=high,
        extent=(0, columns, rows, 0),
        interpolation="nearest",
    )
    ax.figure.colorbar(shown, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=label)
    title = style.titled(shortened(adata.obs_names[row]), adata)
    ax.set(xlabel="x, cells", ylabel="y, cells", title=title)
    return ax
