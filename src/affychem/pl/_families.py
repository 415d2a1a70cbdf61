"""Families of curves that differ in one ordered quantity."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ..errors import InputError
from .style import BLACK

PM_LINE, MM_LINE = "-", "--"
MODEL_TITLES = {
    "none": "No depletion",
    "local": "Local depletion",
    "global": "Global depletion",
    "sips": "Sips's isotherm",
}


def coloured(values: ArrayLike, name: str) -> list[tuple[float, np.ndarray]]:
    """Pair each value with a colour that lightens along the family."""
    members = np.ravel(values)
    numbers = members.size and members.dtype.kind in "iuf"
    if not numbers or not (np.isfinite(members) & (members >= 0)).all():
        raise InputError(f"{name} must be one or more numbers that are finite and not negative.")
    colours = colormaps["viridis"](np.linspace(0, 0.88, len(members)))
    return list(zip(members.astype(float).tolist(), colours, strict=True))


def feature_keys(markers: Sequence[str] = ("", "")) -> list[Line2D]:
    """Return legend entries that tell PM from MM."""
    return [
        Line2D([], [], color=BLACK, lw=1, ls=line, marker=marker, label=label)
        for label, line, marker in zip(("PM", "MM"), (PM_LINE, MM_LINE), markers, strict=True)
    ]


def legend_beside(ax: Axes, title: str, extra: Sequence[Line2D] = ()) -> None:
    """Put the legend to the right of the Axes, where no choice of numbers can run into it."""
    ax.legend(
        handles=[*ax.get_legend_handles_labels()[0], *extra],
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
    )
