"""The hook of one array, or those of many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from ..errors import InputError
from ..slots import Quality
from . import style
from ._arrays import curves_of, in_blocks, overlay_rows, row_of
from ._chart import Chart, Line, array_lines, draw, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARAMETERS = {"α": Quality.ALPHA, "β": Quality.BETA, "log₁₀ M": Quality.LOG_M}

Curves = dict[str, np.ndarray]


def hook(
    adata: AnnData,
    array: str | int | None = None,
    *,
    highlight: str | Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Plot the hook: Δ = log₁₀ PM − log₁₀ MM against Σ, their mean.

    One array shows its raw hook, the hook corrected for the probes' sequences, the fitted
    theoretical hook, and the break below which probesets are absent. Several arrays show their
    corrected hooks over each other.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate` or `affychem.pp.raw_hook`.
    array
        Name or position of one array. By default all are drawn, or an even sample of 600.
    highlight
        Arrays to pick out in colour when several are drawn.
    ax
        Where to draw. By default, in a new figure.
    """
    rows, highlight = overlay_rows(adata, highlight)
    if array is None and len(rows) > 1:
        hooks = hooks_by_array(adata, rows)
        if not hooks:
            raise InputError("None of these arrays has a hook. Their flags in obs say why.")
        kind = "Corrected" if any("corrected" in curves for curves in hooks.values()) else "Raw"
        chart = overlay_chart(hooks, list(adata.obs_names[rows]), highlight)
        return draw(chart, style.titled(f"{kind} hooks", adata), ax)
    row = row_of(adata, array)
    name, figures = adata.obs_names[row], adata.obs.iloc[row]
    curves = hooks_by_array(adata, np.array([row])).get(name)
    if curves is None:
        raise InputError(f"Array {name!r} has no hook: {figures.get(Quality.FLAGS, 'no signal')}.")
    return draw(hook_chart(curves, figures), style.titled(shortened(name), adata), ax)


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
