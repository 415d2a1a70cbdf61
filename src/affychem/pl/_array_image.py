"""A picture of one array."""

import numpy as np
from anndata import AnnData
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..errors import InputError
from . import _style
from ._arrays import row_of, shortened
from ._chip import ChipImages, centred

RATIO_COLOURS = colormaps["RdBu_r"].with_extremes(bad="#BBBBBB")
INTENSITY_COLOURS = colormaps["cividis"].with_extremes(bad="#BBBBBB")
RATIO_LIMIT = 1.0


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
    values = next(chip.log2_intensities([row]))
    if relative:
        values = centred(values - chip.typical(np.delete(np.arange(adata.n_obs), row)))
    ax = _style.axes_or_new(ax, (5.2, 4.2))
    draw_image(ax, chip.image(values), chip.step, relative=relative)
    ax.set_title(_style.titled(shortened(adata.obs_names[row]), adata))
    return ax


def colour_range(image: np.ndarray, *, relative: bool) -> tuple[float, float]:
    """Return the values at the two ends of the colour scale."""
    known = image[np.isfinite(image)]
    if relative or len(known) == 0:
        return -RATIO_LIMIT, RATIO_LIMIT
    low, high = np.percentile(known, [1, 99])
    return low, max(high, low + 0.1)


def draw_image(ax: Axes, image: np.ndarray, step: int, *, relative: bool) -> None:
    """Draw block means of ``step`` cells a side, with their colour bar."""
    rows, columns = np.multiply(image.shape, step)
    low, high = colour_range(image, relative=relative)
    shown = ax.imshow(
        image,
        cmap=RATIO_COLOURS if relative else INTENSITY_COLOURS,
        vmin=low,
        vmax=high,
        extent=(0, columns, rows, 0),
        interpolation="nearest",
    )
    label = "log₂ ratio to the typical array" if relative else "log₂ intensity"
    ax.figure.colorbar(shown, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=label)
    ax.set(xlabel="x, cells", ylabel="y, cells")
