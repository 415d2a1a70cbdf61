"""What all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import numpy as np

from .. import container

if TYPE_CHECKING:
    from anndata import AnnData
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW, BLACK = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#000000",
)
GREY: Final = "#8C8C8C"
PM_COLOUR, MM_COLOUR = BLUE, VERMILION
MODEL_COLOURS: Final = {"none": GREY, "local": ORANGE, "global": GREEN, "sips": PURPLE}
SIGMA_LABEL: Final = "Σ, mean log₁₀ intensity of PM and MM"
DELTA_LABEL: Final = "Δ, log₁₀ PM − log₁₀ MM"


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (5.5, 4.0)) -> Axes:
    """Return ``ax``, or the Axes of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot  # Reports pass their own Axes, and so need no GUI backend.

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def titled(title: object, adata: AnnData) -> str:
    """Return a title that says so if the data are simulated."""
    return literal(title) + (" (simulated)" if container.is_simulated(adata) else "")


def rounded(value: float) -> str:
    """Write a number with three digits and no exponent."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")
