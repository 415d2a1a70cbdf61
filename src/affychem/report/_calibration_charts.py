"""The charts of the calibration report."""

import numpy as np
import pandas as pd

from ..pl import style
from ..pl.charts.chart import Chart, Line
from ..pl.charts.hooks import Curves, hook_chart
from ..pl.charts.profiles import BINDINGS, profile_chart
from ._quality import Review
from ._svg import Drawing, drawing, limits, pixels

_SKETCH_SIZE = np.array([100, 100])
_SKETCH_POINTS = 34


def detail(curves: Curves | None, figures: pd.Series, profiles: pd.DataFrame) -> list[Drawing]:
    """Draw one array's hook and its two PM profiles, as far as it has them."""
    charts = (profile_chart(profiles, binding, "PM") for binding in BINDINGS)
    hook = [drawing(hook_chart(curves, figures), 270, 200)] if curves else []
    return hook + [drawing(chart, 190, 200) for chart in charts if chart]


def trends(review: Review, rows: np.ndarray) -> list[Drawing]:
    """Draw each quality figure against the arrays' order, where a batch shows as a step."""
    rows = rows[~review.refused[rows]]
    size = 3.5 if len(rows) < 100 else 2
    drawings = []
    for figure, values in review.values.items():
        if len(np.unique(values[rows][np.isfinite(values[rows])])) > 1:
            points, odd = np.column_stack([rows + 1, values[rows]]), review.departs[figure][rows]
            lines = [
                Line(points[~odd], style.BLUE, style="none", dots=size),
                Line(points[odd], style.VERMILION, style="none", dots=6),
            ]
            percent = figure.format.endswith("%")
            if percent:
                lines = [line._replace(points=line.points * [1, 100]) for line in lines]
            chart = Chart(lines, "Array number", figure.label + ", %" * percent)
            drawings.append(drawing(chart, 200, 100))
    return drawings


class HookSketches:
    """Small hooks without axes, all to the same scale."""

    def __init__(self, hooks: dict[str, Curves]) -> None:
        self._hooks = {
            name: {kind: points for kind, points in c.items() if (kind == "raw") == (len(c) == 1)}
            for name, c in hooks.items()
        }
        points = [own for curves in self._hooks.values() for own in curves.values()]
        self.low, self.high = limits(np.concatenate(points or [np.eye(2)]))

    def polylines(self, array: str) -> dict[str, str]:
        """Return the ``points`` of an array's corrected and fitted hooks, or else its raw one."""
        return {
            kind: " ".join(
                pixels(
                    points[:: 1 + len(points) // _SKETCH_POINTS], self.low, self.high, _SKETCH_SIZE
                )
            )
            for kind, points in self._hooks.get(array, {}).items()
        }
