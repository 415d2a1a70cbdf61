"""The pictures of how the probes bound, which each method of calibration has its own of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from anndata import AnnData

from .. import container, get
from ..container.calibration import has_hooks
from ..pl.charts.hooks import Curves, hook_chart, hooks_by_array, overlay_chart
from ..pl.charts.profiles import BINDINGS, profile_chart
from ..pl.charts.rows import curves_of
from ..pl.charts.spread import spread_chart, spread_curves, spread_overlay
from ..slots import ArrayCurves, Quality
from ._svg import Drawing, drawing, limits, pixels

_SKETCH_SIZE = np.array([100, 100])
_SKETCH_POINTS = 34


class BindingPictures(NamedTuple):
    """One chart of all arrays, some for each array in detail, and a sketch for each, by its row.

    A sketch maps CSS classes to the ``points`` of polylines, in a square of 100 without axes.
    """

    title: str
    overview: Drawing
    overview_caption: str
    details: dict[int, list[Drawing]]
    details_caption: str
    sketches: dict[int, dict[str, str]]
    sketches_caption: str


def binding_pictures(
    adata: AnnData, rows: np.ndarray, detailed: list[int], highlight: Sequence[str]
) -> BindingPictures | None:
    """Draw what the method has left in the data. A method with a picture of its own goes here."""
    if has_hooks(adata):
        return _hook_pictures(adata, rows, detailed, highlight)
    if ArrayCurves.SPREAD_CURVE in adata.obsm:
        return _spread_pictures(adata, rows, detailed, highlight)
    return None


def _spread_pictures(
    adata: AnnData, rows: np.ndarray, detailed: list[int], highlight: Sequence[str]
) -> BindingPictures | None:
    curves, names = spread_curves(adata, rows), adata.obs_names
    if not curves:
        return None
    levels = container.in_memory(adata.obs)[[Quality.LOG_NONSPECIFIC, Quality.LOG_M]].to_numpy()
    drawn = {row: curves[names[row]] for row in rows.tolist() if names[row] in curves}
    low, high = limits(np.concatenate(list(drawn.values())))
    return BindingPictures(
        "Spread of probes",
        drawing(spread_overlay(curves, list(names[rows]), highlight), 460, 270),
        "Without MM probes there is no hook, and this curve stands in for it. The probes of a dim "
        "probeset are alike, those of a brighter one spread out with their affinities, and they "
        "draw together again as they saturate. Point at a line to see its array.",
        {
            row: [drawing(spread_chart(drawn[row], *levels[row]), 270, 200)] if row in drawn else []
            for row in detailed
        },
        "The spread of probes, between the non-specific signal and the saturation level.",
        {
            row: {"corrected": " ".join(pixels(c, low, high, _SKETCH_SIZE))}
            for row, c in drawn.items()
        },
        f"The spread of each array's probes, for mean log₁₀ signals from {low[0]:.1f} to "
        f"{high[0]:.1f}.",
    )


def _hook_pictures(
    adata: AnnData, rows: np.ndarray, detailed: list[int], highlight: Sequence[str]
) -> BindingPictures | None:
    hooks, names = hooks_by_array(adata, rows), adata.obs_names
    if not hooks:
        return None
    obs, profiles = container.in_memory(adata.obs), get.profiles(curves_of(adata, detailed))
    details: dict[int, list[Drawing]] = {row: [] for row in detailed}
    for row, drawings in details.items():
        if curves := hooks.get(names[row]):
            drawings.append(drawing(hook_chart(curves, obs.iloc[row]), 270, 200))
        if len(profiles):
            own = profiles[profiles["array"].to_numpy() == names[row]]
            charts = (profile_chart(own, binding, "PM") for binding in BINDINGS)
            drawings += [drawing(chart, 190, 200) for chart in charts if chart]
    sketched = {row: _sketched(hooks[names[row]]) for row in rows.tolist() if names[row] in hooks}
    low, high = limits(np.concatenate([c for curves in sketched.values() for c in curves.values()]))
    return BindingPictures(
        "Hooks",
        drawing(overlay_chart(hooks, list(names[rows]), highlight), 460, 270),
        "A good hook starts flat where probesets are absent, climbs as specific binding sets the "
        "PM above the MM, and falls again as both saturate. Point at a line to see its array.",
        details,
        "The hook with its fit"
        + ", and what each base adds to non-specific and to specific binding" * (len(profiles) > 0)
        + ".",
        {
            row: {kind: " ".join(pixels(c, low, high, _SKETCH_SIZE)) for kind, c in curves.items()}
            for row, curves in sketched.items()
        },
        f"Each corrected hook (blue) with its fit (dashed), for Σ from {low[0]:.1f} to "
        f"{high[0]:.1f} and Δ from {low[1]:.1f} to {high[1]:.1f}.",
    )


def _sketched(curves: Curves) -> Curves:
    """Return a few points of the corrected and the fitted hook, or else of the raw one."""
    return {
        kind: points[:: 1 + len(points) // _SKETCH_POINTS]
        for kind, points in curves.items()
        if (kind == "raw") == (len(curves) == 1)
    }
