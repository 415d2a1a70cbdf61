"""How far an array's hook leans to its bright end, and how far simulated hooks do.

A curve is Σ, Δ and a count of probesets at each point, as `smooth_hook` gives it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from .... import physics
from .curve import HookPoints, smooth_hook

Floats = NDArray[np.float64]

# Up to this far above the break, the scatter of absent probesets shapes the hook.
_MARGIN = 0.15
_MIN_POINTS = 20
# These only weight the fits: one probeset's scatter in Δ, and the least error of a curve.
_POINT_SD, _CURVE_SD = 0.15, 0.02
# The probes of a set differ in log₁₀ K by about 0.3, which rounds off whatever shape a hook has.
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_AFFINITIES = 10 ** (0.3 * _NODES)
# Removing the background and the sequence effects bends even an ideal array's hook a little.
_LEAST_BEND, _N_WAVES = 0.01, 6


class ArrayHook(NamedTuple):
    """An array's corrected curve, its break, and the parameters of its symmetric fit."""

    curve: Floats
    sigma_break: float
    sigma_0: float
    delta_0: float
    alpha: float
    log_m: float

    @property
    def climbed(self) -> NDArray[np.bool_]:
        """Which points of the curve specific binding rules."""
        return self.curve[0] > self.sigma_break + _MARGIN

    @property
    def usable(self) -> bool:
        """Whether enough of the curve lies above the break to have a shape."""
        return bool(np.isfinite(self[1:]).all() and self.climbed.sum() >= _MIN_POINTS)


def asymmetry(hook: ArrayHook) -> tuple[float, float]:
    """Return the lean γ of a hook, and the root mean square of what its fit leaves over.

    The fit is ``Δ = Δ_sym(Σ) (1 + γ u)``, where Δ_sym is Langmuir's symmetric hook, with a free
    start, height and end, and u runs from −1 at its start to 1 at its end.
    """
    ratios = np.concatenate([[0], np.logspace(-1.5, 5, 80)])

    def leaning(start: float, alpha: float, end: float, lean: float) -> tuple[Floats, Floats]:
        sigma, delta = physics.array_hook(
            ratios, sigma_0=start, delta_0=hook.delta_0, alpha=alpha, beta=end - start
        )
        return sigma, delta * (1 + lean * (2 * sigma - start - end) / (end - start))

    values, misfit = _fit(hook, leaning, n_extra=1)
    return float(values[-1]), misfit


def simulate_asymmetry(
    hook: ArrayHook, Kp: float, scatter: float, n_simulations: int, seed: int
) -> tuple[Floats, Floats]:
    """Return the leans of hooks like this one: symmetric, and under local depletion with ``Kp``.

    Each model is first fitted to the hook. Simulated probesets then take the real ones' places
    along Σ, and scatter in Δ by ``scatter``. No real hook follows theory exactly, so each simulated
    one is also bent at random, by as much as the real one departs from its best fit.
    """
    shapes = [partial(_mean_hook, delta_0=hook.delta_0, Kp=strength) for strength in (0, Kp)]
    fits = [_fit(hook, shape) for shape in shapes]
    bend = max(_LEAST_BEND, min(asymmetry(hook)[1], *(misfit for _, misfit in fits)))
    grid, _, counts = hook.curve
    places, step = np.repeat(grid, counts.astype(int)), grid[1] - grid[0]
    waves = np.cos(np.outer(np.arange(1, _N_WAVES + 1), np.linspace(0, np.pi, len(grid))))
    rng = np.random.default_rng(seed)

    def lean(expected: tuple[Floats, Floats]) -> float:
        sigma = places + rng.uniform(-step / 2, step / 2, len(places))
        curve = smooth_hook(HookPoints(sigma, rng.normal(np.interp(sigma, *expected), scatter)))
        curve[1] += rng.normal(0, bend * np.sqrt(2 / _N_WAVES), _N_WAVES) @ waves
        return asymmetry(hook._replace(curve=curve))[0]

    curves = [shape(*values) for shape, (values, _) in zip(shapes, fits, strict=True)]
    symmetric, local = (np.array([lean(curve) for _ in range(n_simulations)]) for curve in curves)
    return symmetric, local


def probeset_scatter(pm: Floats, mm: Floats, probesets: np.ndarray) -> float:
    """Return the standard deviation of Δ among the brightest tenth of probesets, at equal Σ."""
    sigma, delta = physics.hook_coordinates(pm, mm)
    seen = np.isfinite(delta)
    sizes = np.bincount(probesets[seen])
    sigma, delta = (
        np.bincount(probesets[seen], values[seen])[sizes > 0] / sizes[sizes > 0]
        for values in (sigma, delta)
    )
    bright = delta[np.argsort(sigma)[-(len(sigma) // 10) :]]
    return float(np.diff(bright).std() / np.sqrt(2))


def _mean_hook(
    start: float, alpha: float, end: float, *, delta_0: float, Kp: float
) -> tuple[Floats, Floats]:
    """Return the hook of the average probeset under local depletion, with K_pm = 1."""
    # Local depletion lowers a hook. This ratio K_pm / K_mm gives it back the height α.
    s = 10 ** (alpha + delta_0) * (1 + Kp) - Kp
    x = (1 + Kp) * np.concatenate([[0], np.logspace(start - end - 1.5, 3 + np.log10(s), 150)])
    K = _AFFINITIES[:, None] / [1, s]
    X_N = 10 ** (start - end + np.array([0.5, -0.5]) * delta_0)
    theta = physics.coverage(x[:, None, None], K, Kp, model="local", X_N=X_N).total
    sigma, delta = np.average(
        physics.hook_coordinates(theta[..., 0], theta[..., 1]), axis=-1, weights=_NODE_WEIGHTS
    )
    return end + sigma, delta


def _fit(
    hook: ArrayHook, shape: Callable[..., tuple[Floats, Floats]], n_extra: int = 0
) -> tuple[Floats, float]:
    """Fit a shape's start, height, end and further parameters. Return them and the misfit."""
    sigma, delta, counts = hook.curve[:, hook.climbed]
    counts = np.convolve(counts, np.ones(5) / 5, mode="same")
    weight = 1 / np.hypot(_CURVE_SD, _POINT_SD / np.sqrt(counts + 0.05))
    guess = np.array([hook.sigma_0, hook.alpha, hook.log_m, *[0.0] * n_extra])
    shift = (hook.log_m - hook.sigma_0) / 4
    reach = np.array([shift, hook.alpha + min(hook.delta_0, 0), shift, *[1.0] * n_extra])

    def residuals(free: Floats) -> Floats:
        # tanh keeps each parameter within reach of the guess, more cheaply than bounds do.
        return weight * (np.interp(sigma, *shape(*guess + reach * np.tanh(free))) - delta)

    best = least_squares(residuals, np.zeros_like(guess), method="lm", x_scale=1.0, ftol=1e-4)
    return guess + reach * np.tanh(best.x), float(np.sqrt(2 * best.cost / (weight**2).sum()))
