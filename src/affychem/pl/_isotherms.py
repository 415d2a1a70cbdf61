"""A probeset's intensities and fitted isotherms."""

from difflib import get_close_matches

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from .. import container
from ..container.fits import array_scales, curves, fitted_models, main_model
from ..container.spikes import pair_labels, read_series
from ..errors import InputError
from ..slots import FitColumn, Var, fit_key
from . import style
from .style import rounded

_MOST_IN_LEGEND = 20
_LINE_STYLES = ("-", "--")


def isotherms(
    adata: AnnData,
    probeset: str,
    *,
    probe: int | str | None = None,
    model: str | None = None,
    log: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot a probeset's intensities against concentration, with the fitted curves.

    PM is filled and solid, and MM is open and dashed. If the fits scaled the arrays, so are the
    points.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms`.
    probeset
        Its name. Each of its pairs gets a colour.
    probe
        Draw only this pair, and give each model a colour instead.
    model
        By default, the main model for a probeset, and all that were fitted for one pair.
    log
        Use logarithmic axes, with 0 pM at the left. Linear ones show an S-shaped MM best.
    ax
        Where to draw. By default, in a new figure.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(2)
    >>> ac.tl.fit_isotherms(adata, models=("none", "global", "sips"))
    >>> ax = ac.pl.isotherms(adata, "simulated_1_at", probe=3, log=False)
    """
    main = main_model(adata, model)
    pairs, probes = _find_pairs(adata, probeset, probe)
    x, *observed = read_series(adata, pairs, array_scales(adata))
    if not (x > 0).any():
        raise InputError(f"The probeset {probeset!r} has no known concentration above 0 pM.")
    lowest, highest = x[x > 0].min(), np.nanmax(x)
    steps = np.linspace(0, highest, 150), np.geomspace(lowest / 10, highest, 100)
    grid = np.union1d(*steps)[:, None]
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(pairs)))

    ax = style.axes_or_new(ax, (6.0, 4.2))
    for y, filled in zip(observed, (True, False), strict=True):
        edges = np.tile(colours, (len(x), 1)).tolist() if probe is None else style.BLACK
        faces = edges if filled else "none"
        ax.scatter(x, np.where(y > 0, y, np.nan), 12, facecolors=faces, edgecolors=edges, lw=0.6)
    legend = [
        Line2D([], [], c="k", lw=1, ls="-", marker="o", ms=4, label="PM"),
        Line2D([], [], c="k", lw=1, ls="--", marker="o", ms=4, mfc="w", label="MM"),
    ]
    for name in fitted_models(adata) if probe is not None and model is None else [main]:
        table = adata.varm[fit_key(name)].iloc[pairs]
        for i, mean in enumerate(curves(table, name).intensity(grid).transpose(1, 2, 0)):
            if probe is None:
                colour, label = colours[i], style.literal(probes[i])
            else:
                colour, label = style.MODEL_COLOURS[name], _label(name, table.iloc[0])
            for y, dashes in zip(np.where(mean > 0, mean, np.nan), _LINE_STYLES, strict=True):
                ax.plot(grid, y, color=colour, ls=dashes, lw=0.9 if probe is None else 1.5)
            if len(pairs) <= _MOST_IN_LEGEND:
                legend.append(Line2D([], [], color=colour, label=label))

    if log:
        ax.set_xscale("symlog", linthresh=lowest, linscale=0.5)
        ax.set_xlim(-lowest / 3, highest * 1.4)
        decades = np.arange(np.ceil(np.log10(lowest)), np.floor(np.log10(highest)) + 1)
        ticks = [0, *(10**decades if len(decades) > 1 else (lowest, highest))]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        if np.diff(np.log10(ax.get_ylim())) > 1:
            ax.yaxis.set_minor_formatter(NullFormatter())
    elif probe is not None:  # Room for the legend.
        ax.set_ylim(0, 1.35 * ax.get_ylim()[1])
    title = f"{probeset}, model {main}" if probe is None else f"{probeset}, pair {probe}"
    ax.set(
        xlabel="Concentration, pM",
        ylabel="Intensity, scanner units",
        title=style.titled(title, adata),
    )
    beside = {"bbox_to_anchor": (1, 1), "ncols": 1 + (len(legend) > 14)} if probe is None else {}
    ax.legend(handles=legend, loc="upper left", frameon=False, fontsize="x-small", **beside)
    return ax


def _label(model: str, fit: pd.Series) -> str:
    label = f"{model}: {fit[FitColumn.STATUS]}"
    if fit[FitColumn.P] > 0:
        label += f", p = {rounded(fit[FitColumn.P])} pM"
    if fit.get(FitColumn.EXPONENT, 0) > 0:
        label += f", exponent {rounded(fit[FitColumn.EXPONENT])}"
    return label


def _find_pairs(
    adata: AnnData, probeset: str, probe: int | str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the pairs to draw, and the names of their probes."""
    codes, names = container.probeset_codes(adata)
    if probeset not in names:
        close = get_close_matches(str(probeset), map(str, names), 1)
        advice = f"Did you mean {close[0]!r}?" if close else "affychem.get.fits lists them."
        raise InputError(f"There is no probeset {probeset!r}. {advice}")
    pairs = np.flatnonzero(codes == names.get_loc(probeset))
    probes = pair_labels(adata, pairs)[Var.PROBE].to_numpy().astype(str)
    if probe is None:
        return pairs, probes
    if str(probe) not in probes:
        raise InputError(f"{probeset} has no pair {probe!r}. Choose from {', '.join(probes)}.")
    return pairs[probes == str(probe)], probes[probes == str(probe)]
