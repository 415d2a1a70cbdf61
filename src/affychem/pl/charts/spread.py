"""How a probeset's probes spread from dim to bright, which stands in for the hook without MM."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from ...slots import ArrayCurves
from .. import style
from .chart import Chart, Line, array_lines

_AXES = "Mean log₁₀ signal of the probeset", "SD of its probes' log₁₀ signals"


def spread_curves(adata: AnnData, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return the points of each array that has a curve, by its name."""
    curves = np.asarray(adata.obsm[ArrayCurves.SPREAD_CURVE][rows]).reshape(len(rows), 2, -1)
    named = zip(adata.obs_names[rows], curves, strict=True)
    return {name: curve.T for name, curve in named if np.isfinite(curve).all()}


def spread_chart(curve: np.ndarray, log_nonspecific: float, log_m: float) -> Chart:
    """Show one array's curve between its non-specific signal and its saturation level."""
    top = 1.1 * curve[:, 1].max()
    lines = [Line(curve, style.BLUE)]
    for level, colour, label in (
        (log_nonspecific, style.GREY, "non-specific"),
        (log_m, style.VERMILION, "saturation M"),
    ):
        if np.isfinite(level):
            lines.append(Line(np.array([[level, 0], [level, top]]), colour, label, style="dashed"))
    return Chart(lines, *_AXES)


def spread_overlay(
    curves: dict[str, np.ndarray], names: Sequence[str], highlight: Sequence[str]
) -> Chart:
    """Show the curves of many arrays."""
    return Chart(array_lines(curves, names, highlight), *_AXES)
