"""Hooks drawn from numbers alone. The defaults are those of Burden and Binder's figures."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import physics
from . import style
from ._families import MODEL_TITLES, coloured, legend_beside
from ._theoretical_isotherms import SUPPLIES, supplies

_SIGMA_LABEL = "Σ, mean log₁₀ coverage of PM and MM"


def affinity_hooks(
    x_over_p: ArrayLike = SUPPLIES,
    *,
    model: str = "global",
    s: float = 10.0,
    X_N: float = 1e-3,
    ax: Axes | None = None,
) -> Axes:
    """Plot the hooks that ever stronger probes trace at fixed concentrations. A + marks each end.

    Local depletion gives each concentration below p a hook of its own. Global depletion cuts one
    common hook short.

    Parameters
    ----------
    x_over_p
        Target concentration over probe concentration, one value for each hook.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    s
        The ratio K_pm / K_mm.
    X_N
        Non-specific binding strength.
    ax
        Where to draw. By default, in a new figure.
    """
    strength = np.geomspace(1e-7, 1e9, 800)
    hooks = [
        (x, colour, physics.affinity_hook(strength / x, x, 1, s=s, model=model, X_N=X_N))
        for x, colour in supplies(x_over_p, s)
    ]
    ax = style.axes_or_new(ax)
    for rank, (x, colour, hook) in enumerate(hooks):
        # Shorter hooks lie on top of the longer ones that they would hide under.
        ax.plot(hook.sigma, hook.delta, color=colour, label=f"{x:g}", zorder=2 + 1 / (rank + 2))
        ax.plot(*hook.end, "+", color=colour, ms=11, mew=1.8, zorder=3 + 1 / (rank + 2))
    ax.set(xlabel=_SIGMA_LABEL, ylabel=style.DELTA_LABEL, title=MODEL_TITLES[model])
    legend_beside(ax, "x / p")
    return ax


def concentration_hooks(
    p: ArrayLike = (0, 50, 200, 500, 2000),
    *,
    model: str = "global",
    K: ArrayLike = (5e-3, 5e-4),
    X_N: ArrayLike = 1e-3,
    w_S: ArrayLike = (0.5, 0.2),
    w_N: ArrayLike = 0.1,
    mark: float | None = 100.0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the hooks that one probe pair traces, after washing, as the concentration rises.

    Parameters
    ----------
    p
        Effective probe concentration in pM, one value for each hook.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    K
        ``[K_pm, K_mm]``, 1/pM.
    X_N
        Non-specific binding strength: one number, or one for PM and one for MM.
    w_S, w_N
        The shares of specific and non-specific duplexes that survive washing, likewise.
    mark
        A concentration in pM to show as a dot on each hook, or None.
    ax
        Where to draw. By default, in a new figure.
    """

    def trace(x: ArrayLike, probes: float) -> physics.TheoreticalHook:
        return physics.concentration_hook(x, K, probes, model=model, X_N=X_N, w_S=w_S, w_N=w_N)

    family = coloured(p, "p")
    hooks = [trace(np.geomspace(1e-6, 1e10, 1600), probes) for probes, _ in family]
    ax = style.axes_or_new(ax)
    # Lines thin out along the family, so that hooks which coincide can all be seen.
    widths = np.linspace(3.0, 1.0, len(family))
    for (probes, colour), hook, width in zip(family, hooks, widths, strict=True):
        ax.plot(hook.sigma, hook.delta, color=colour, lw=width, label=f"{probes:g}")
        if mark is not None:
            ax.plot(*trace(mark, probes)[:2], "o", color=colour, mec="white", ms=8, zorder=3)
    if mark is not None:
        ax.plot([], [], "o", color=style.GREY, label=f"x = {mark:g} pM")
    ax.set(xlabel=_SIGMA_LABEL, ylabel=style.DELTA_LABEL, title=MODEL_TITLES[model])
    legend_beside(ax, "p (pM)")
    return ax
