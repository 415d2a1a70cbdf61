"""The comparisons of the contest between depletion and Sips's isotherm."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from ..estimation.spikes.contest import MARGIN
from ..estimation.spikes.models import REGISTRY
from ..slots import Contest
from . import style


def contest(adata: AnnData, *, left_out: bool = False, ax: Axes | None = None) -> Axes:
    """Plot each model's gain over its opponents, with 95% intervals from resampled probesets.

    A gain is clear if its whole interval lies to the right of the black mark.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.contest`.
    left_out
        Show the gains on the concentrations that were left out. Chance gains nothing there.
    ax
        Where to draw. By default, in a new figure.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(7, n_pairs=4)
    >>> ac.tl.contest(adata)
    >>> ax = ac.pl.contest(adata)
    """
    comparisons = get.contest(adata).comparisons
    columns = list(Contest.LEFT_OUT_GAIN if left_out else Contest.GAIN)
    ax = style.axes_or_new(ax, (7.5, 4.8))
    ax.axvline(0, color=style.GREY, lw=0.8)
    for scaled, shift, colour, marker, label in (
        (False, -0.15, style.ORANGE, "s", "without array scales"),
        (True, 0.15, style.BLUE, "o", "with array scales"),
    ):
        table = comparisons.xs(scaled, level=Contest.SCALED)
        rows, (gain, low, high) = np.arange(len(table)), table[columns].to_numpy().T
        ax.hlines(rows + shift, low, high, color=colour)
        ax.plot(gain, rows + shift, marker, color=colour, ms=4, label=label)
    if not left_out:
        needed = MARGIN * table[Contest.CHANCE]
        ax.vlines(needed, rows - 0.35, rows + 0.35, color=style.BLACK, label="gain needed")
    labels = [
        f"{REGISTRY[model].title}\nover {REGISTRY[opponent].title}"
        for model, opponent in table.index
    ]
    ax.set_yticks(rows, labels, fontsize="x-small")
    ax.set_ylim(len(rows) - 0.4, -1.5)  # The first row is on top, under the legend.
    ax.set(xlabel="Mean gain of a pair, in twice the log likelihood", ylabel="Comparison")
    ax.set_title(style.titled(f"{'Left-out' if left_out else 'Fitted'} concentrations", adata))
    ax.legend(loc="upper center", ncols=3, edgecolor="none", framealpha=1, fontsize="x-small")
    return ax
