"""Estimates against known concentrations."""

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from .. import container
from ..errors import InputError
from ..estimation.arrays.scores import fit_line
from ..get.known import compare_with_known
from . import style

_MAX_POINTS = 20_000


def accuracy(
    data: AnnData | pd.DataFrame,
    known: AnnData | pd.DataFrame | pd.Series | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot estimated against nominal concentration for every spike above 0 pM.

    The band covers twofold either way, and the line is the one that `affychem.tl.assess` scores.

    Parameters
    ----------
    data, known
        As for `affychem.tl.assess`.
    ax
        Where to draw. By default, in a new figure.
    """
    spikes = compare_with_known(data, known).spikes()
    spikes = spikes[(spikes["nominal"] > 0) & np.isfinite(spikes["estimate"])]
    if spikes.empty:
        raise InputError("No spike above 0 pM has a finite estimate, so there is nothing to plot.")
    nominal, estimate = spikes[["nominal", "estimate"]].to_numpy().T
    ends = np.array([nominal.min() / 1.5, nominal.max() * 1.5])

    ax = style.axes_or_new(ax, (4.8, 4.4))
    ax.fill_between(ends, ends / 2, ends * 2, color="#E6E6E6", lw=0, label="within twofold")
    ax.plot(ends, ends, color=style.GREY, lw=0.8)
    shown = slice(None, None, 1 + len(nominal) // _MAX_POINTS)
    size, alpha = (16, 0.7) if len(nominal) < 1000 else (2, 0.25)
    ax.scatter(nominal[shown], 2 ** estimate[shown], size, style.BLUE, lw=0, alpha=alpha)
    slope, intercept, r2 = fit_line(np.log2(nominal), estimate)
    if np.isfinite(slope):
        label = f"slope {slope:.2f}, R² {r2:.2f}"
        ax.plot(ends, 2**intercept * ends**slope, color=style.VERMILION, label=label)
    simulated = any(isinstance(a, AnnData) and container.is_simulated(a) for a in (data, known))
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Nominal concentration, pM",
        ylabel="Estimated concentration, pM"
        if isinstance(data, AnnData)
        else "Estimate, in the method's units",
        title="Simulated targets" if simulated else "Spike-ins",
    )
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return ax
