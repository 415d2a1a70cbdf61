import numpy as np
import pytest

from affychem import physics
from affychem.estimation.arrays.hook.asymmetry import ArrayHook, asymmetry, probeset_scatter


def lean(model, p, w_S=1.0):
    x = np.geomspace(1e-3, 1e6, 1000)
    hook = physics.concentration_hook(x, [5e-3, 5e-4], p, model=model, w_S=w_S, w_N=0.2)
    sigma = np.linspace(hook.start[0], hook.end[0] - 0.1, 100)
    curve = np.array([sigma, np.interp(sigma, hook.sigma, hook.delta), np.geomspace(500, 1, 100)])
    return asymmetry(ArrayHook(curve, sigma[0], sigma[0], 0.0, curve[1].max(), hook.end[0]))[0]


@pytest.mark.parametrize("w_S", [1.0, [0.5, 0.2]])
def test_neither_global_depletion_nor_washing_makes_a_hook_lean(w_S):
    assert lean("global", 2000, w_S) == pytest.approx(0, abs=0.005)


def test_local_depletion_does_by_its_strength():
    assert 0.02 < lean("local", 200) < lean("local", 600) < lean("local", 2000)


def test_scatter_ignores_the_hooks_trend_and_missing_pairs():
    rng = np.random.default_rng(0)
    sigma = rng.uniform(2, 4, 10_000)
    delta = rng.normal(4 - sigma, 0.1)
    pm, mm = (np.repeat(10 ** (sigma + sign * delta / 2), 3) for sign in (1, -1))
    pm[::7], mm[:3] = np.nan, 0
    assert probeset_scatter(pm, mm, np.arange(30_000) // 3) == pytest.approx(0.1, rel=0.08)
