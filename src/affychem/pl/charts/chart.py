"""What a line chart shows, apart from how it is drawn.

The plots draw a chart with matplotlib. The calibration report draws it as SVG, because importing
and running matplotlib would take longer than calibrating a small study.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, SKY, BLACK)


class Line(NamedTuple):
    """Rows of (x, y). A line with a ``label`` is in the legend, and ``name`` is its array."""

    points: np.ndarray
    colour: str
    label: str = ""
    width: float = 1.4
    style: Literal["solid", "dashed", "dotted", "none"] = "solid"
    dots: float = 0.0
    opacity: float = 1.0
    name: str = ""


class Chart(NamedTuple):
    """Lines on labelled axes. ``note`` heads the legend, and ``log`` holds for both axes."""

    lines: list[Line]
    xlabel: str
    ylabel: str
    note: str = ""
    log: bool = False
    xticks: dict[float, str] | None = None


def array_lines(
    points: dict[str, np.ndarray], names: Sequence[str], highlight: Sequence[str], dots: float = 0.0
) -> list[Line]:
    """Return a line for each array: a few in colour and named, over a grey crowd.

    ``names`` also lists the arrays without points, so that each has one colour in all charts.
    """
    few = len(names) <= len(_COLOURS)
    marked = names if few else highlight
    lines = []
    for crowd, colour, kind in (
        ([name for name in points if name not in marked], GREY, "other" if marked else ""),
        ([name for name in marked[len(_COLOURS) :] if name in points], ORANGE, "more highlighted"),
    ):
        label = " ".join(f"{len(crowd)} {kind} array{'s' * (len(crowd) > 1)}".split())
        opacity = float(np.clip(10 / max(len(crowd), 1), 0.15, 0.8))
        lines += [
            Line(points[name], colour, label * (name == crowd[0]), 0.8, opacity=opacity, name=name)
            for name in crowd
        ]
    for name, colour in zip(marked, _COLOURS, strict=False):
        if name in points:
            width = 2.4 if few and name in highlight else 1.4
            lines.append(Line(points[name], colour, shortened(name), width, dots=dots, name=name))
    return lines


def draw(chart: Chart, title: str, ax: Axes | None) -> Axes:
    """Draw a chart with matplotlib."""
    ax = axes_or_new(ax)
    legend = []
    for line in chart.lines:
        (drawn,) = ax.plot(
            *line.points.T,
            color=line.colour,
            label=literal(line.label),
            lw=line.width,
            ls=line.style,
            marker="o" if line.dots else "",
            ms=line.dots,
            alpha=line.opacity,
        )
        if line.label:
            legend.append((drawn, literal(line.label)))
    if chart.log:
        ax.set(xscale="log", yscale="log")
        ax.yaxis.set_major_formatter("{x:g}")
    if chart.xticks:
        ax.set_xticks([], minor=True)
        ax.set_xticks(list(chart.xticks), list(chart.xticks.values()))
    ax.set(xlabel=chart.xlabel, ylabel=chart.ylabel, title=title)
    # Labels given outright are shown even if they start with an underscore.
    handles, labels = zip(*legend, strict=True)
    columns = 2 if max(map(len, labels)) == 1 else 1
    note = chart.note.replace(", ", "\n") or None
    box = ax.legend(
        handles,
        labels,
        title=note,
        ncols=columns,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
    )
    for sample in box.get_lines():
        sample.set_alpha(1)
    return ax


def shortened(name: str, width: int = 32) -> str:
    """Cut the middle out of a name that would not fit into a plot."""
    return name if len(name) <= width else f"{name[: width // 2]}…{name[1 - width // 2 :]}"
