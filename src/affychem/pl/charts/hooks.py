"""The hook of one array, or those of many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ... import get
from ...slots import Quality
from .. import style
from .chart import Chart, Line, array_lines
from .rows import curves_of, in_blocks

_PARAMETERS = {"α": Quality.ALPHA, "β": Quality.BETA, "log₁₀ M": Quality.LOG_M}

Curves = dict[str, np.ndarray]


def hooks_by_array(adata: AnnData, rows: np.ndarray) -> dict[str, Curves]:
    """Return the (Σ, Δ) of each curve, for those of the arrays that have any."""
    hooks: dict[str, Curves] = {}
    for block in in_blocks(rows):
        table = get.hooks(curves_of(adata, block)).dropna()
        points = table[["sigma", "delta"]].to_numpy(float)
        for (name, curve), own in table.groupby(["array", "curve"], observed=True).indices.items():
            hooks.setdefault(name, {})[curve] = points[own]
    return hooks


def hook_chart(curves: Curves, figures: pd.Series) -> Chart:
    """Describe one array's hooks, with the break and the parameters from its row of ``obs``."""
    nothing = np.empty((0, 2))
    lines = [
        Line(curves.get("raw", nothing), style.GREY, "raw", 1.2),
        Line(curves.get("corrected", nothing), style.BLUE, "corrected", 1.8),
        Line(curves.get("fitted", nothing), style.VERMILION, "fitted", style="dashed"),
    ]
    lines = [line for line in lines if len(line.points)]
    at = figures.get(Quality.BREAK if "corrected" in curves else Quality.RAW_BREAK, np.nan)
    if np.isfinite(at):
        delta = np.concatenate(list(curves.values()))[:, 1]
        ends = np.array([[at, delta.min()], [at, delta.max()]])
        lines.append(Line(ends, style.BLACK, "break", 0.8, "dotted"))
    fitted = {symbol: figures.get(key, np.nan) for symbol, key in _PARAMETERS.items()}
    note = ", ".join(f"{s} = {value:.2f}" for s, value in fitted.items() if np.isfinite(value))
    return Chart(lines, style.SIGMA_LABEL, style.DELTA_LABEL, note)


def overlay_chart(
    hooks: dict[str, Curves], names: Sequence[str], highlight: Sequence[str]
) -> Chart:
    """Describe the corrected hooks of several arrays, or the raw hook of one that has no other."""
    points = {name: c["corrected" if "corrected" in c else "raw"] for name, c in hooks.items()}
    return Chart(array_lines(points, names, highlight), style.SIGMA_LABEL, style.DELTA_LABEL)
