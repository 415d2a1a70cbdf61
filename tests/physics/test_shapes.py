import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from affychem import physics


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def curvature(Kp, s, model):
    """Second differences of both scaled isotherms, on a grid that is fine near the origin."""
    Kx = np.geomspace(1e-3, 10, 2000) * (1 + Kp)
    slopes = np.diff(physics.scaled_isotherms(Kx, Kp, s, model=model), axis=0).T / np.diff(Kx)
    return Kx[1:-1], np.diff(slopes)


@given(decades(-2, 2), st.floats(1.1, 50))
def test_inflection_criterion_agrees_with_second_differences(Kp, s):
    assume(abs(Kp * (s - 1) - 1) > 0.05)
    Kx, (pm, mm) = curvature(Kp, s, "global")
    assert (pm < 0).all()
    assert (curvature(Kp, s, "local")[1] < 0).all()
    K = 0.03
    point = physics.inflection_point(K, K / s, Kp / K)
    assert physics.has_inflection(K, K / s, Kp / K) == (mm > 0).any() == np.isfinite(point)
    if np.isfinite(point):
        assert_allclose(K * point, Kx[mm > 0].max(), rtol=0.01)


def test_no_inflection_unless_pm_is_the_stronger():
    assert not physics.has_inflection([1, 1, 0, 1], [1, 5, 1, 0], 100).any()


@given(decades(-3, 4), decades(-4, 1), st.floats(1, 100), decades(-1, 3), decades(-5, 0))
def test_correction_inverts_the_global_model(x, K_pm, s, p, X_N):
    K = [K_pm, K_pm / s]
    theta = physics.coverage(x, K, p, X_N=X_N).total
    x_eff = physics.free_target(x, K, p, X_N=X_N)[0]
    corrected = physics.correct_concentration(x_eff, *theta, p, X_N)
    assert_allclose(corrected, x, rtol=1e-12, atol=1e-15 * p)


@pytest.mark.parametrize("model", physics.MODELS)
def test_effective_K_is_the_slope_at_the_origin(model):
    K = [0.05, 0.01]
    slope = physics.coverage(1e-9, K, 200, model=model).specific / 1e-9
    assert_allclose(physics.effective_K(K, 200, model=model), slope, rtol=1e-8)


def test_scaled_isotherms_without_depletion_are_hyperbolas():
    assert_allclose(physics.scaled_isotherms([1, 4], 0, 4), [[1 / 2, 1 / 5], [4 / 5, 1 / 2]])
