import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from affychem import physics
from affychem.errors import InputError

T = np.geomspace(0.1, 1000, 13)
positive = st.floats(-2, 2).map(lambda exponent: 10**exponent)


@given(positive, positive, positive, positive, positive)
def test_corrected_model_is_local_depletion(N, p, k_b, k_d, k_n):
    li = physics.li_coverage(T, N, p, k_b=k_b, k_d=k_d, k_n=k_n)
    local = physics.coverage(T, k_b / k_d, p, model="local", X_N=N * k_b / k_n)
    assert_allclose(li, local, rtol=1e-10, atol=1e-14)


@given(positive, positive, positive, positive, positive)
def test_published_model_solves_its_equations(N, p, k_b, k_d, k_n):
    alpha, beta = physics.li_coverage(T, N, p, k_b=k_b, k_d=k_d, k_n=k_n, corrected=False)
    z = T - alpha * p
    assert_allclose(alpha, 1 / (1 + k_d * (1 / k_b + (1 / k_n + 1 / k_b) * N / z)), rtol=1e-6)
    assert_allclose(beta, k_d * N * alpha / (k_n * z), rtol=1e-6)


@pytest.mark.parametrize("p", [0, 200])
def test_published_model_ignores_concentration_without_background(p):
    rates = {"k_b": 1, "k_d": 3, "k_n": 50}
    assert_allclose(physics.li_coverage(T, 0, p, **rates, corrected=False).specific, 0.25)
    assert (np.diff(physics.li_coverage(T, 0, p, **rates).specific) > 0).all()


def test_a_rate_of_zero_is_refused():
    with pytest.raises(InputError, match="must be positive"):
        physics.li_coverage(1, 1, k_b=0, k_d=1, k_n=1)
