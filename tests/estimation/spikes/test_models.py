import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import affychem as ac
from affychem.estimation.spikes.coverage_kernels import Scratch, coverages
from affychem.estimation.spikes.isotherm_curves import Curves
from affychem.estimation.spikes.isotherm_search import search, search_langmuir
from affychem.estimation.spikes.models import AXES, REGISTRY, Constants
from affychem.estimation.spikes.pooled_series import pool

X = np.r_[0, 2.0 ** np.arange(-3, 10)]


def by_bisection(K, p, exponent):
    """Return the coverages of features that share a target, from the mass balance itself."""

    def theta(z):
        return ac.physics.sips_coverage(z, K, exponent)

    def free(x):
        return optimize.brentq(lambda z: z + p * theta(z).sum() - x, 0, x, xtol=1e-200, maxiter=999)

    return np.array([theta(free(x) if x else 0) for x in X])


@given(
    st.sampled_from(["sips", "sips_local", "sips_global"]),
    st.floats(-4, 2),
    st.floats(-1, 1),
    st.floats(-1, 3.5),
    st.floats(0.3, 4),
)
def test_sips_coverages_conserve_the_target(name, log_K, log_ratio, log_p, exponent):
    K, p = 10 ** np.array([log_K, log_K - log_ratio]), 10**log_p * (name != "sips")
    ones = np.ones((1, 2))
    theta = Curves(name, ones, ones, K[None], np.array([p]), np.array([exponent])).coverage(
        X[:, None]
    )
    groups = [K] if name == "sips_global" else [K[:1], K[1:]]
    expected = np.hstack([by_bisection(group, p, exponent) for group in groups])
    np.testing.assert_allclose(theta[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize("model", REGISTRY.values(), ids=REGISTRY)
def test_tangents_are_the_slopes_of_the_coverages(model):
    def evaluate(point):
        theta, scratch = np.empty((1, 2, len(X))), Scratch.empty(len(X))
        coverages(X[None, None] / 512, model.curve, point[None], theta, scratch)
        return theta[0], scratch.tangent

    p, exponent = 0.3 * ("p" in model.bounds), 0.8 if "exponent" in model.bounds else 1.0
    constants = Constants(9.0, 2.0, p, exponent)
    point = model.to_point(constants)
    np.testing.assert_allclose(model.from_point(point), constants)
    for axis in (0, 1, *map(AXES.get, model.bounds)):
        step = 1e-6 * np.eye(4)[axis]
        slope = (evaluate(point + step)[0] - evaluate(point - step)[0]) / 2e-6
        np.testing.assert_allclose(evaluate(point)[1][:, axis], slope, rtol=1e-4, atol=1e-4)


def test_every_model_keeps_its_bounds_and_beats_what_it_nests():
    adata = ac.datasets.simulate_spikes(6, replicates=1, noise=0.2, p=30)
    series = pool(adata.layers["concentration"], adata.X, adata.layers["mm"])
    found = search(series, REGISTRY, search_langmuir(series))
    for name, model in REGISTRY.items():
        constants = model.from_point(found[name].points)
        for parameter, default in (("p", 0), ("exponent", 1)):
            low, high = model.bounds.get(parameter, (default, default))
            values = getattr(constants, parameter).round(4)
            assert low <= values.min() <= values.max() <= high
        for nested in model.nests:
            assert (found[name].deviance <= found[nested].deviance).all()
            assert found[name].deviance.sum() < found[nested].deviance.sum()


@pytest.mark.parametrize("name", ["sips_local", "sips_global"])
def test_a_joint_model_tells_p_from_the_exponent_in_exact_data(name):
    K = np.array([0.05, 0.01])
    groups = [K] if name == "sips_global" else [K[:1], K[1:]]
    y = 100 + 9000 * np.hstack([by_bisection(group, 60, 0.7) for group in groups])
    series = pool(X[:, None], y[:, :1], y[:, 1:])
    found = REGISTRY[name].from_point(search(series, [name], search_langmuir(series))[name].points)
    np.testing.assert_allclose(np.ravel(found), [*(K * 512), 60 / 512, 0.7], rtol=1e-3)


def test_the_physics_of_depletion_refuses_other_models():
    assert ac.physics.MODELS == ("none", "local", "global")
    with pytest.raises(ac.AffychemError, match="Unknown model 'sips'"):
        ac.physics.coverage(1, 1, model="sips")
