"""Fitted binding constants against the free energies of their probes."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from ..container.free_energy import energies_and_constants
from ..physics.arguments import Duplex
from . import style
from ._families import MODEL_TITLES


def free_energy(
    adata: AnnData,
    *,
    model: str | None = None,
    duplex: Duplex = "rna/dna",
    celsius: float = 45.0,
    ax: Axes | None = None,
) -> Axes:
    """Plot each PM's fitted K against its ΔG, without depletion and with it.

    The pairs, the lines and the rank correlations ρ are those of `affychem.get.free_energy_trend`.
    Stronger duplexes lie to the left, so in solution the lines would fall.

    Parameters
    ----------
    adata
        Probe pairs with ``var["sequence"]``, after `affychem.tl.fit_isotherms`.
    model
        The model to set beside ``"none"``. By default, the main model of the fits.
    duplex, celsius
        As in `affychem.physics.duplex_free_energy`.
    ax
        Where to draw. By default, in a new figure.
    """
    energy, constants = energies_and_constants(adata, model, duplex, celsius)
    trends = get.free_energy_trend(
        adata, model=model, duplex=duplex, celsius=celsius, n_resamples=1
    )
    ax = style.axes_or_new(ax)
    ends = np.array([energy.min(), energy.max()])
    for name, line in trends.iterrows():
        colour, marker = style.MODEL_COLOURS[name], "x" if name == "none" else "o"
        label = f"{MODEL_TITLES[name]}, ρ = {line.correlation:+.2f}"
        ax.plot(energy, constants[name], marker, color=colour, ms=4, alpha=0.7, label=label)
        ax.plot(ends, 10 ** (line.intercept + line.slope * ends), color=colour)
    ax.set(yscale="log", ylabel="Fitted $K^{PM}$ (1/pM)")
    ax.set_xlabel(f"ΔG of the {duplex.upper()} duplex at {celsius:g} °C (kcal/mol)")
    ax.set_title(style.titled(f"{len(energy):,} probe pairs", adata))
    ax.legend(fontsize="small")
    return ax
