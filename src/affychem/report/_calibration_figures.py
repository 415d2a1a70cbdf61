"""The figures of the calibration report. Fixed margins draw in half the time of a layout engine."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from anndata import AnnData
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .. import pl
from ..errors import InputError
from ..pl import _style
from ..pl._array_image import draw_image
from ._page import embedded
from ._quality import Review

_WIDTH = 12.0
_DPI = 90
_MAX_DOTS = 5000


def overview(adata: AnnData, highlight: Sequence[str]) -> tuple[str, list[str]]:
    """Draw all hooks and the controls, and return the picture and the names of its panels."""
    figure = Figure(figsize=(_WIDTH, 4.2))
    drawn: list[str] = []
    for name, plot in {"hooks": pl.hook, "controls": pl.controls}.items():
        ax = figure.add_axes((0.06 + 0.5 * len(drawn), 0.16, 0.42, 0.76))
        try:
            plot(adata, highlight=highlight, ax=ax)
            drawn.append(name)
        except InputError:  # There is nothing to draw, and the page says so.
            ax.remove()
    return embedded(figure, dpi=_DPI) if drawn else "", drawn


def quality_figures(review: Review) -> str:
    """Draw each quality figure against the arrays' order, where a batch shows as a step."""
    figures = [f for f, values in review.values.items() if np.nanmax(values) > np.nanmin(values)]
    if not figures:
        return ""
    height = 1.75 * math.ceil(len(figures) / 4) + 0.5
    figure = Figure(figsize=(_WIDTH, height))
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.55 / height, "top": 1 - 0.1 / height}
    figure.subplots_adjust(**margins, wspace=0.36, hspace=0.25)
    numbers = np.arange(1, len(review.names) + 1)
    for panel, column in enumerate(figures, 1):
        ax = _style.axes_or_new(figure.add_subplot(math.ceil(len(figures) / 4), 4, panel))
        values, odd = np.where(review.refused, np.nan, review.values[column]), review.departs[column]
        size = 4 if len(numbers) < 100 else 2 if len(numbers) < _MAX_DOTS else 0.5
        ax.plot(numbers[~odd], values[~odd], "o", color=_style.BLUE, ms=size, mew=0)
        ax.plot(numbers[odd], values[odd], "^", color=_style.VERMILION, ms=max(size, 2) + 3, mew=0)
        ax.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        ax.yaxis.set_major_locator(MaxNLocator(3))
        if column.format.endswith("%"):
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(ylabel=column.label, xlabel="Array number" if panel > len(figures) - 4 else "")
    return embedded(figure, dpi=_DPI)


def detail(array: AnnData, image: np.ndarray | None, step: int, *, relative: bool) -> str:
    """Draw one array's hook, its two PM profiles and its image, as far as it has them."""
    figure = Figure(figsize=(_WIDTH + 2.5, 3.3))
    left = 0.045
    panels = (
        (0.235, pl.hook, {}),
        (0.17, pl.profiles, {"binding": "nonspecific"}),
        (0.17, pl.profiles, {"binding": "specific"}),
    )
    for width, plot, options in panels:
        ax = figure.add_axes((left, 0.16, width, 0.8))
        with suppress(InputError):
            plot(array, ax=ax, **options)
            ax.set_title("")
            left += width + 0.058
        if not ax.has_data():
            ax.remove()
    if image is not None:
        ax = figure.add_axes((left - 0.008, 0.16, 0.16, 0.8))
        draw_image(ax, image, step, relative=relative)
    return embedded(figure, dpi=_DPI) if figure.axes else ""
