"""The hook of one array, or those of many."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from ..errors import InputError
from ..slots import Quality
from . import _style
from ._arrays import draw_lines, overlay_rows, row_of, shortened

_CURVES = {
    "raw": {"color": _style.GREY, "lw": 1.2},
    "corrected": {"color": _style.BLUE, "lw": 1.8},
    "fitted": {"color": _style.VERMILION, "lw": 1.4, "ls": "--"},
}
_PARAMETERS = {"α": Quality.ALPHA, "β": Quality.BETA, "log₁₀ M": Quality.LOG_M}


def hook(
    adata: AnnData,
    array: str | int | None = None,
    *,
    highlight: Sequence[str] = (),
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
    if array is None and adata.n_obs > 1:
        ax = _overlay(adata, [highlight] if isinstance(highlight, str) else list(highlight), ax)
    else:
        ax = _single(adata[[row_of(adata, array)]], ax)
    ax.set(xlabel=_style.SIGMA_LABEL, ylabel=_style.DELTA_LABEL)
    return ax


def _single(adata: AnnData, ax: Axes | None) -> Axes:
    name, figures = adata.obs_names[0], adata.obs.iloc[0]
    hooks = get.hooks(adata).dropna()
    if hooks.empty:
        raise InputError(f"Array {name!r} has no hook: {figures.get(Quality.FLAGS, 'no signal')}.")
    ax = _style.axes_or_new(ax)
    for curve, style in _CURVES.items():
        points = hooks[hooks["curve"] == curve]
        if len(points):
            ax.plot(points["sigma"], points["delta"], label=curve, **style)
    for key in (Quality.BREAK, Quality.RAW_BREAK):
        if np.isfinite(figures.get(key, np.nan)):
            ax.axvline(figures[key], color=_style.BLACK, lw=0.8, ls=":", label="break")
            break
    fitted = [
        f"{symbol} = {figures[key]:.2f}"
        for symbol, key in _PARAMETERS.items()
        if np.isfinite(figures.get(key, np.nan))
    ]
    ax.legend(
        loc="lower center",
        ncols=2,
        frameon=False,
        fontsize="small",
        title=", ".join(fitted),
        title_fontsize="small",
    )
    ax.set_title(_style.titled(shortened(name), adata))
    return ax


def _overlay(adata: AnnData, highlight: list[str], ax: Axes | None) -> Axes:
    hooks = get.hooks(adata[overlay_rows(adata, highlight)]).dropna()
    if hooks.empty:
        raise InputError("None of these arrays has a hook. Their flags in obs say why.")
    # An array that was refused on the way has only its raw hook.
    corrected = hooks["curve"] == "corrected"
    raw_only = (hooks["curve"] == "raw") & ~hooks["array"].isin(hooks.loc[corrected, "array"])
    chosen = hooks[corrected | raw_only]
    points = chosen[["sigma", "delta"]].to_numpy()
    groups = chosen.groupby("array", observed=True, sort=False).indices
    ax = _style.axes_or_new(ax)
    draw_lines(ax, {str(name): points[rows] for name, rows in groups.items()}, highlight)
    ax.set_title(_style.titled("Corrected hooks" if corrected.any() else "Raw hooks", adata))
    return ax
