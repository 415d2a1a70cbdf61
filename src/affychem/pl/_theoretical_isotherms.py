"""Isotherms drawn from numbers alone. The defaults are those of Burden and Binder's figures."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import physics
from ..errors import InputError
from ..physics.arguments import check_ratio
from . import style
from ._families import MM_LINE, MODEL_TITLES, PM_LINE, coloured, feature_keys, legend_beside

SUPPLIES = (0.01, 0.1, 0.5, 1, 2, 10, 100)
_STRENGTH_LABEL = "$K^{PM} x$, binding strength (no unit)"


def affinity_isotherms(
    x_over_p: ArrayLike = SUPPLIES,
    *,
    model: str = "global",
    s: float = 10.0,
    X_N: float = 1e-3,
    ax: Axes | None = None,
) -> Axes:
    """Plot coverage against binding strength as the probes get stronger at a fixed concentration.

    The horizontal axis is in effect a scale of probe length.

    Parameters
    ----------
    x_over_p
        Target concentration over probe concentration, one value for each pair of curves.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    s
        The ratio K_pm / K_mm.
    X_N
        Non-specific binding strength.
    ax
        Where to draw. By default, in a new figure.
    """
    strength = np.geomspace(1e-5, 1e4, 300)
    curves = [
        (x, colour, physics.coverage(x, strength[:, None] / [x, x * s], 1, model=model, X_N=X_N))
        for x, colour in supplies(x_over_p, s)
    ]
    ax = style.axes_or_new(ax)
    for x, colour, theta in curves:
        _draw_pair(ax, strength, theta.total, colour, x)
    ax.set(xscale="log", yscale="log", xlabel=_STRENGTH_LABEL, title=MODEL_TITLES[model])
    ax.set_ylabel("θ, coverage (share of probes)")
    legend_beside(ax, "x / p", feature_keys())
    return ax


def scaled_isotherms(
    Kp: ArrayLike = (0, 0.1, 1, 3, 10),
    *,
    model: str = "global",
    s: float = 10.0,
    Kx_max: float = 40.0,
    ax: Axes | None = None,
) -> Axes:
    """Plot isotherms in units that leave only two parameters, and mark their inflection points.

    Parameters
    ----------
    Kp
        The strength of depletion, K_pm p, one value for each pair of curves.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    s
        The ratio K_pm / K_mm.
    Kx_max
        Where the horizontal axis ends.
    ax
        Where to draw. By default, in a new figure.
    """
    strength = np.linspace(0, Kx_max, 500)
    family = coloured(Kp, "Kp")
    curves = [physics.scaled_isotherms(strength, value, s, model=model) for value, _ in family]
    ax = style.axes_or_new(ax)
    for (value, colour), theta in zip(family, curves, strict=True):
        _draw_pair(ax, strength, theta, colour, value)
    depletion = np.array([value for value, _ in family])
    points = physics.inflection_point(1, 1 / s, depletion)
    shown = points <= Kx_max
    if model == "global" and shown.any():
        height = physics.scaled_isotherms(points[shown], depletion[shown], s)[:, 1]
        ax.plot(points[shown], height, "o", color=style.VERMILION, ms=4, label="inflection")
    ax.set(xlabel=_STRENGTH_LABEL, xlim=(0, Kx_max), ylim=(0, 1), title=MODEL_TITLES[model])
    ax.set_ylabel("Θ = (I − A) / B (share of saturation)")
    legend_beside(ax, "$K^{PM} p$", feature_keys())
    return ax


def effective_concentration(
    Kp: ArrayLike = (0, 1, 3, 10, 30, 100),
    *,
    model: str = "global",
    s: float = 5.0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the concentration that a PM probe meets against the true one, both times K_pm.

    Below the horizontal line the two are nearly in proportion, so that depletion passes for a
    Langmuir isotherm with `affychem.physics.effective_K`. The vertical line is at K_pm x = 10.

    Parameters
    ----------
    Kp
        The strength of depletion, K_pm p, one value for each curve.
    model
        ``"none"``, ``"local"`` or ``"global"``.
    s
        The ratio K_pm / K_mm.
    ax
        Where to draw. By default, in a new figure.
    """
    check_ratio(s)
    strength = np.geomspace(1e-2, 1e4, 400)
    curves = [
        (value, colour, physics.free_target(strength[:, None], [1, 1 / s], value, model=model))
        for value, colour in coloured(Kp, "Kp")
    ]
    ax = style.axes_or_new(ax)
    for value, colour, free in curves:
        ax.plot(strength, free[:, 0], color=colour, label=f"{value:g}")
    ax.axhline(1, color=style.BLACK, lw=0.8, ls=":")
    ax.axvline(10, color=style.BLACK, lw=0.8, ls=":")
    ax.set(xscale="log", yscale="log", xlabel=_STRENGTH_LABEL, title=MODEL_TITLES[model])
    ax.set_ylabel(r"$K^{PM} x_\mathrm{eff}$, effective binding strength (no unit)")
    legend_beside(ax, "$K^{PM} p$")
    return ax


def supplies(x_over_p: ArrayLike, s: float) -> list[tuple[float, np.ndarray]]:
    """Check and colour the concentrations of a plot in which the affinity varies."""
    check_ratio(s)
    family = coloured(x_over_p, "x_over_p")
    if not all(x for x, _ in family):
        raise InputError("x_over_p must be above zero: without target there is no curve.")
    return family


def _draw_pair(
    ax: Axes, x: np.ndarray, theta: np.ndarray, colour: np.ndarray, value: float
) -> None:
    ax.plot(x, theta[:, 0], PM_LINE, color=colour, label=f"{value:g}")
    ax.plot(x, theta[:, 1], MM_LINE, color=colour)
