"""What the fits of all pairs say about p."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..container.fits import depletion_model, fixed_p, main_model, stored, well_determined
from ..errors import InputError
from ..slots import ChipP, FitColumn, FitStep, fit_key
from . import style
from .style import rounded

_P_LABEL, _COUNT_LABEL = "Effective probe concentration p, pM", "Number of pairs"
_ABOVE: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": "x-small"}
_N_BARS, _PALE = 25, "#C8C8C8"


def p_histogram(
    adata: AnnData, *, model: str | None = None, split: float | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a histogram of p over the physical fits, with the well-determined ones set apart.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms` with p free.
    model
        ``"local"`` or ``"global"``; by default, the main model of the fits.
    split
        Set apart the pairs whose PM has a K above this value, in 1/pM, instead.
    ax
        Where to draw. By default, in a new figure.
    """
    model, table = _free_fits(adata, model)
    table = table[table[FitColumn.PHYSICAL]]
    p = table[FitColumn.P].to_numpy()
    apart, names = well_determined(table), ("well determined", "others")
    if split is not None:
        apart = table[FitColumn.K[0]].to_numpy() > split
        names = (f"PM's K > {split:.3g} /pM", f"PM's K ≤ {split:.3g} /pM")
    positive = p[p > 0]
    # A few wild values would squeeze the rest into one bar, so the last bar collects them.
    top = min(1.05 * p.max(), 2.5 * np.quantile(positive, 0.75)) if len(positive) else 1.0
    width = top / _N_BARS
    edges = np.arange(-2, _N_BARS + 1) * width  # p = 0 has a bar of its own, and then a gap.
    placed = np.where(p > 0, np.minimum(p, top - width / 2), -1.5 * width)

    ax = style.axes_or_new(ax)
    stacked = np.zeros(len(edges) - 1)
    colours = style.MODEL_COLOURS[model], _PALE
    for members, name, colour in zip((apart, ~apart), names, colours, strict=True):
        below, stacked = stacked, stacked + np.histogram(placed[members], edges)[0]
        label = f"{name} ({members.sum():,})"
        ax.stairs(stacked, edges, baseline=below, fill=True, color=colour, label=label)
    hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": style.GREY, "hatch": "////"}
    ax.bar(-1.5 * width, stacked[0], width, label=f"p = 0 ({stacked[0]:,.0f})", **hatched)
    if len(positive):
        median = np.median(positive)
        label = f"median p > 0: {rounded(median)}"
        ax.axvline(median, ymax=0.72, color=style.BLACK, ls="--", lw=1, label=label)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(0, max(1.05 * stacked[0], 1.45 * stacked[1:].max(), 1))
    ax.set(xlabel=_P_LABEL, ylabel=_COUNT_LABEL)
    if (p > top).any():
        ax.annotate(f"≥ {rounded(top - width)}", (top - width / 2, stacked[-1]), **_ABOVE)
    ax.set_title(style.titled(f"Each pair's p, {model}", adata))
    ax.legend(loc="upper right", frameon=False, fontsize="x-small")
    return ax


def p_values(
    adata: AnnData, *, model: str | None = None, physical: bool = False, ax: Axes | None = None
) -> Axes:
    """Plot a histogram of the P-values of the test of p = 0, beside what chance would give.

    Without depletion, half of the pairs fit to p = 0 and get P = 1, and the rest spread evenly
    from 0 to 0.5.

    Parameters
    ----------
    adata, model, ax
        As for `p_histogram`.
    physical
        Count only the pairs with p > 0 whose fits are physical with and without depletion, as
        Burden and Binder do.
    """
    model, table = _free_fits(adata, model)
    chance = np.r_[np.full(10, 0.05), np.zeros(9), 0.5]
    if physical:
        without = adata.varm[fit_key(main_model(adata, "none"))][FitColumn.PHYSICAL]
        table = table[without & table[FitColumn.PHYSICAL] & (table[FitColumn.P] > 0)]
        chance = 2 * chance[:10]
    values, edges = table[FitColumn.P_VALUE].dropna(), np.arange(len(chance) + 1) / 20
    n_low = (values < 0.05).sum()
    label = f"{n_low:,} of {len(values):,} ({n_low / max(len(values), 1):.0%}) below 0.05"

    ax = style.axes_or_new(ax)
    counts = np.histogram(values, edges)[0]
    ax.stairs(counts, edges, fill=True, color=style.MODEL_COLOURS[model], label=label)
    label = "expected without depletion"
    ax.stairs(len(values) * chance, edges, color=style.BLACK, ls="--", label=label)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="P-value of p = 0 against p > 0", ylabel=_COUNT_LABEL)
    ax.set_title(style.titled(f"Tests of depletion, {model}", adata))
    ax.legend(loc="upper center", frameon=False, fontsize="x-small")
    return ax


def p_profile(adata: AnnData, *, ax: Axes | None = None) -> Axes:
    """Plot the summed deviance against one p that all pairs share, with both estimates marked.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.chip_p`.
    ax
        Where to draw. By default, in a new figure.
    """
    result = stored(adata, ChipP.KEY, FitStep.CHIP_P)
    p, deviance = result[ChipP.PROFILE][[ChipP.P, ChipP.DEVIANCE]].to_numpy().T
    if not len(p):
        raise InputError("No pair has enough points for a fit, so there is no profile to plot.")
    shared, median = result[ChipP.SHARED], result[ChipP.MEDIAN]
    # Far beyond both estimates the deviance soars, and would flatten the part of interest.
    shown = slice(np.searchsorted(p, np.nanmax([2 * shared, 1.2 * median, p[-1] / 20])) + 1)
    ax = style.axes_or_new(ax)
    ax.plot(p[shown], deviance[shown], color=style.MODEL_COLOURS[result[ChipP.MODEL]])
    ax.axhline(deviance[0], color=style.GREY, lw=0.8, label="no depletion")
    ax.plot(
        shared, deviance.min(), "o", color=style.BLACK, label=f"best shared p, {rounded(shared)}"
    )
    if np.isfinite(median):
        label = f"median of well determined, {rounded(median)}"
        ax.axvline(median, color=style.BLACK, ls="--", lw=1, label=label)
    ax.set(xlabel=_P_LABEL, ylabel="Deviance, summed over pairs")
    ax.set_title(style.titled(f"One p for all pairs, {result[ChipP.MODEL]}", adata))
    ax.legend(loc="best", edgecolor="none", fontsize="x-small")
    return ax


def _free_fits(adata: AnnData, model: str | None) -> tuple[str, pd.DataFrame]:
    model = depletion_model(adata, model)
    if (p := fixed_p(adata)) is not None:
        raise InputError(
            f"The fits held p at {p:g} pM. Fit again without p to estimate and test it."
        )
    return model, adata.varm[fit_key(model)]
