"""Choosing and colouring the arrays of a plot."""

from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .. import container
from ..errors import InputError
from ._style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, literal

MAX_LINES = 600
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, SKY, BLACK)


def row_of(adata: AnnData, array: str | int | None) -> int:
    """Return the row of an array that is given by name or position, or of the only one."""
    container.check_pairs(adata)
    names = adata.obs_names
    if array is None:
        if len(names) == 1:
            return 0
        raise InputError(f"There are {len(names)} arrays. Name one, such as {names[0]!r}.")
    if isinstance(array, Integral):
        if not -len(names) <= array < len(names):
            raise InputError(f"There is no array at position {array}: there are {len(names)}.")
        return int(array) % len(names)
    if array not in names:
        near = get_close_matches(str(array), names[:5000], n=1, cutoff=0)[0]
        raise InputError(f"There is no array named {array!r}. Did you mean {near!r}?")
    return int(np.argmax(names == array))


def spread_rows(count: int, limit: int) -> np.ndarray:
    """Return at most ``limit`` evenly spaced rows."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(int)


def overlay_rows(adata: AnnData, highlight: Sequence[str]) -> np.ndarray:
    """Return the rows to draw over each other: the highlighted ones, and a sample of the rest."""
    container.check_pairs(adata)
    marked = np.flatnonzero(adata.obs_names.isin(highlight))
    for name in set(highlight).difference(adata.obs_names[marked]):
        row_of(adata, name)
    return np.union1d(marked, spread_rows(adata.n_obs, MAX_LINES))


def draw_lines(
    ax: Axes, lines: dict[str, np.ndarray], highlight: Sequence[str], marker: str = ""
) -> None:
    """Draw a line of (x, y) rows for each array: a few in colour and named, the rest in grey."""
    few = len(lines) <= len(_COLOURS) and not highlight
    marked = [name for name in (lines if few else highlight) if name in lines]
    named, unnamed = marked[: len(_COLOURS)], marked[len(_COLOURS) :]
    handles, labels = [], []
    for names, colour, label in (
        (sorted(set(lines).difference(marked)), GREY, "other arrays" if marked else "arrays"),
        (unnamed, ORANGE, "more highlighted"),
    ):
        if names:
            opacity = float(np.clip(10 / len(names), 0.15, 0.8))
            crowd = LineCollection([lines[n] for n in names], colors=colour, lw=0.8, alpha=opacity)
            ax.add_collection(crowd)
            handles += ax.plot([], [], color=colour, lw=0.8)
            labels.append(f"{len(names)} {label}")
    for name, colour in zip(named, _COLOURS, strict=False):
        handles += ax.plot(*lines[name].T, color=colour, lw=1.4, marker=marker, ms=4)
        labels.append(literal(shortened(name)))
    ax.autoscale_view()
    ax.legend(handles, labels, frameon=False, fontsize="small")


def shortened(name: str, width: int = 32) -> str:
    """Cut the middle out of a name that would not fit into a plot."""
    return name if len(name) <= width else f"{name[: width // 2]}…{name[1 - width // 2 :]}"
