"""The hybridisation controls of each array."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, StrMethodFormatter

from .. import container
from ..errors import InputError
from ..estimation.controls import NOMINAL_PM, find_controls
from ..slots import Expression
from . import _style
from ._arrays import draw_lines, overlay_rows


def controls(adata: AnnData, *, highlight: Sequence[str] = (), ax: Axes | None = None) -> Axes:
    """Plot the estimates of the hybridisation controls bioB, bioC, bioD and cre on each array.

    They should rise in that order, and agree between arrays. Their nominal concentrations are
    those of Affymetrix's standard mix, which not every laboratory used.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate`. Of more than 600, an even sample is drawn.
    highlight
        Arrays to pick out in colour.
    ax
        Where to draw. By default, in a new figure.
    """
    highlight = [highlight] if isinstance(highlight, str) else list(highlight)
    levels = control_levels(adata, overlay_rows(adata, highlight)).dropna(how="all")
    if levels.empty:
        raise InputError("No array has an estimate for a control probeset such as AFFX-BioB-3_at.")
    nominal = np.array([NOMINAL_PM[name] for name in levels.columns])
    lines = {str(name): np.column_stack([nominal, row]) for name, row in levels.iterrows()}
    ax = _style.axes_or_new(ax)
    ax.set(xscale="log", yscale="log")
    ax.plot(nominal, nominal, color=_style.BLACK, lw=0.8, ls=":")
    draw_lines(ax, lines, highlight, marker="o")
    ax.set_xticks(nominal, [f"{name}\n{NOMINAL_PM[name]:g}" for name in levels.columns])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set(
        xlabel="Nominal concentration, pM",
        ylabel="Estimated concentration, pM",
        title=_style.titled("Hybridisation controls", adata),
    )
    return ax


def control_levels(adata: AnnData, rows: np.ndarray) -> pd.DataFrame:
    """Return arrays × controls: the geometric mean in pM of each control's probesets."""
    if Expression.CONCENTRATION not in adata.obsm:
        raise InputError("These arrays have no concentrations yet. Run affychem.tl.calibrate.")
    found = find_controls(container.fact(adata, Expression.PROBESETS).index)
    columns = [column for positions in found.values() for column in positions]
    values = np.asarray(adata.obsm[Expression.CONCENTRATION][:, columns][rows])
    logs = pd.DataFrame(np.log(values), index=adata.obs_names[rows], columns=columns)
    return pd.DataFrame({name: np.exp(logs[own].mean(axis=1)) for name, own in found.items()})
