import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from affychem import AffychemError, physics

AMOUNTS = [0, 1e-6, 0.1, 200, 400, 1e6]
CONSTANTS = [1e-8, 1e-3, 1, 1e4]


def powers(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


def precise_coverages(x, constants, p, first_X_N):
    """Solve the mass balance with a bracketing method, in 60 digits."""
    x, p = mpmath.mpf(x), mpmath.mpf(p)
    backgrounds = [first_X_N] + [0.01] * (len(constants) - 1)
    effective = [K / (1 + mpmath.mpf(X_N)) for K, X_N in zip(constants, backgrounds, strict=True)]

    def thetas(z):
        return [K * z / (1 + K * z) for K in effective]

    low, high = x * mpmath.mpf(10) ** -15, x
    for _ in range(130):
        middle = mpmath.sqrt(low * high)
        low, high = (low, middle) if middle + p * sum(thetas(middle)) > x else (middle, high)
    return low, thetas(low)


@pytest.fixture(autouse=True)
def sixty_digits():
    with mpmath.workdps(60):
        yield


@pytest.mark.parametrize("shares", [[1], [1, 0.2], [1, 1, 0.3]])
def test_ten_digits_hold_at_every_corner(shares):
    model = "local" if len(shares) == 1 else "global"
    corners = [*itertools.product(AMOUNTS, AMOUNTS, CONSTANTS), (1e6, 1e6 / len(shares), 1e4)]
    for x, p, K in corners:
        constants = K * np.array(shares)
        z, thetas = precise_coverages(x, constants, p, 0.01)
        arguments = {"x": x, "K": constants, "p": p, "model": model, "X_N": 0.01}
        np.testing.assert_allclose(physics.free_target(**arguments), float(z), rtol=1e-11)
        ours = physics.coverage(**arguments).specific
        np.testing.assert_allclose(ours, np.array(thetas, float), rtol=1e-11)


@given(powers(-6, 6), st.lists(powers(-8, 4), min_size=1, max_size=22), powers(-6, 6))
def test_target_is_conserved(x, constants, p):
    z = physics.free_target(x, constants, p)
    bound = p * physics.coverage(x, constants, p).specific.sum()
    np.testing.assert_allclose(z + bound, x, rtol=1e-12)
    np.testing.assert_allclose(physics.total_target(z, constants, p), x, rtol=1e-12)


@given(st.sampled_from(physics.MODELS), powers(-2, 4), powers(-4, 0), powers(-2, 3))
def test_intensity_inverts(model, x, K, p):
    options = {
        "model": model,
        "X_N": [0.01, 0.02],
        "a": 50,
        "b": 1e4,
        "w_S": [0.6, 0.3],
        "w_N": 0.1,
    }
    observed = physics.intensity(x, [K, K / 5], p, **options)
    recovered = physics.invert_intensity(observed, [K, K / 5], p, **options)
    np.testing.assert_allclose(recovered, x, rtol=1e-7)


def test_an_intensity_off_the_isotherm_has_no_concentration():
    x = physics.invert_intensity([40, 50, 1050, 2000], 0.1, 10, model="local", a=50, b=1000)
    np.testing.assert_array_equal(x, [np.nan, 0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("x", "K", "p"), [(30, 0.05, 200), (1e6, 1e4, 1e6), (1e-3, 1e-8, 1e6), (1, 1e4, 1e6)]
)
@pytest.mark.parametrize("shares", [[1], [1, 0.2]])
def test_derivatives_match_differences_in_high_precision(x, K, p, shares):
    constants = [K * share for share in shares]
    model = "local" if len(shares) == 1 else "global"
    ours = physics.coverage_derivatives(x, constants, p, model=model, X_N=0.01)

    def difference(moved, value):
        step = mpmath.mpf(value) * mpmath.mpf(10) ** -14
        ahead, behind = (precise_coverages(*moved(value + s))[1] for s in (step, -step))
        return np.array([(a - b) / (2 * step) for a, b in zip(ahead, behind, strict=True)], float)

    by_K = difference(lambda v: (x, [v, *constants[1:]], p, 0.01), K)
    by_X_N = difference(lambda v: (x, constants, p, v), 0.01)
    np.testing.assert_allclose(ours.x, difference(lambda v: (v, constants, p, 0.01), x), rtol=1e-10)
    np.testing.assert_allclose(ours.p, difference(lambda v: (x, constants, v, 0.01), p), rtol=1e-10)
    np.testing.assert_allclose(np.atleast_2d(ours.K)[:, 0], by_K, rtol=1e-10)
    np.testing.assert_allclose(np.atleast_2d(ours.X_N)[:, 0], by_X_N, rtol=1e-10)


def test_without_probes_every_model_is_langmuir():
    x, K = np.geomspace(0.1, 1000, 5)[:, None], np.array([0.1, 0.02])
    for model in physics.MODELS:
        theta = physics.coverage(x, K, 0, model=model, X_N=0.1)
        np.testing.assert_allclose(theta.total, (0.1 + K * x) / (1.1 + K * x))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": -1, "K": 1}, "x must be finite and not negative"),
        ({"x": 1, "K": 1, "model": "Global"}, "Unknown model"),
        ({"x": [1, 2], "K": [1, 0.1], "p": 5}, "share one x"),
        ({"x": [1, 2, 3], "K": [1, 0.1]}, "do not broadcast"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(AffychemError, match=message):
        physics.coverage(**arguments)
