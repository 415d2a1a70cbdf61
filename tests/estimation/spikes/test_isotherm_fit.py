import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from affychem import physics
from affychem.estimation.spikes.isotherm_curves import Curves
from affychem.estimation.spikes.isotherm_fit import FitStatus, false_discovery_rate, fit_pairs

X = np.r_[0, 2.0 ** np.arange(-3, 10)]
A, B, K = np.array([100.0, 80.0]), np.array([9000.0, 6000.0]), np.array([0.05, 0.008])


def mean(model, A=A, B=B, K=K, p=60.0, x=X):
    return A + B * physics.coverage(x[:, None], K, p, model=model).specific


def noisy(model, seed, noise=0.05, x=X):
    y = mean(model, x=x)
    return y * np.random.default_rng(seed).gamma(noise**-2, noise**2, y.shape)


def fit(y, model, x=X, **options):
    return fit_pairs(x[:, None], y[:, :1], y[:, 1:], [model], **options)[model]


def status(fits):
    return FitStatus.ALL[fits.status[0]]


def parameters(fits):
    return np.r_[fits.A[0], fits.B[0], fits.K[0], fits.p]


def mean_at(model, values, x=X):
    return mean(model, values[:2], values[2:4], values[4:6], values[6], x)


def scipy_deviance(y, model, start, p=None):
    """The least deviance by SciPy, over all parameters at once and on the NumPy isotherms."""

    def residuals(logs):
        ratio = y / mean_at(model, np.exp(logs) if p is None else np.r_[np.exp(logs), p])
        return (np.sign(ratio - 1) * np.sqrt(2 * np.abs(ratio - 1 - np.log(ratio)))).ravel()

    return 2 * optimize.least_squares(residuals, np.log(start[: 7 if p is None else 6])).cost


@given(
    st.sampled_from(physics.MODELS),
    st.floats(-8, 4),
    st.floats(-3, 3),
    st.floats(-3, 4),
    st.booleans(),
)
def test_compiled_coverage_is_the_physical_one(model, log_K, log_ratio, log_p, no_p):
    constants = 10 ** np.array([log_K, log_K - log_ratio])
    p = 0.0 if no_p or model == "none" else 10 ** min(log_p, 6 - max(log_K, log_K - log_ratio))
    curves = Curves(model, A[None], B[None], constants[None], np.array([p]), np.ones(1))
    theta = curves.coverage(X[:, None])
    expected = physics.coverage(X[:, None], constants, p, model=model).specific
    np.testing.assert_allclose(theta[:, 0], expected, rtol=1e-6)
    z = np.broadcast_to(physics.free_target(X[:, None], constants, p, model=model), expected.shape)
    np.testing.assert_allclose(curves.free_target(X[:, None], theta)[:, 0], z, rtol=1e-4)


@pytest.mark.parametrize("model", physics.MODELS)
def test_exact_data_give_their_parameters_back(model):
    fits = fit(mean(model), model)
    assert status(fits) == "ok"
    np.testing.assert_allclose(parameters(fits), np.r_[A, B, K, 60 * (model != "none")], rtol=1e-4)


@pytest.mark.parametrize("model", ["local", "global"])
def test_minimum_and_interval_agree_with_scipy(model):
    y = noisy(model, seed=1, noise=0.02)
    fits, truth = fit(y, model), np.r_[A, B, K, 60]
    assert fits.deviance[0] == pytest.approx(scipy_deviance(y, model, truth), rel=1e-6)
    for limit in (fits.p_low[0], fits.p_high[0]):
        rise = scipy_deviance(y, model, truth, p=limit) - fits.deviance[0]
        assert rise / (fits.deviance[0] / 21) == pytest.approx(stats.f.ppf(0.95, 1, 21), rel=0.03)
    held = fit(y, model, p=30.0)
    assert held.deviance[0] == pytest.approx(scipy_deviance(y, model, truth, p=30), rel=1e-6)


@pytest.mark.parametrize("model", physics.MODELS)
def test_standard_errors_invert_the_fisher_information(model):
    x = np.tile(X, 2)
    fits = fit(noisy(model, seed=2, noise=0.02, x=x), model, x)
    best, n = parameters(fits), 6 if model == "none" else 7
    logs = [
        np.log(mean_at(model, best * (1 + s), x) / mean_at(model, best * (1 - s), x))
        for s in 1e-5 * np.eye(7)[:n]
    ]
    jacobian = np.reshape(logs, (n, -1)).T / 2e-5
    variance = np.diag(np.linalg.inv(jacobian.T @ jacobian)) * fits.deviance[0] / (56 - n)
    ours = np.r_[fits.A_se[0], fits.B_se[0], fits.K_se[0], fits.p_se][:n]
    np.testing.assert_allclose(ours, np.sqrt(variance) * best[:n], rtol=1e-4)


def test_p_value_is_half_the_tail_of_F():
    y = noisy("global", seed=3, noise=0.15)
    without, fits = fit(y, "none").deviance[0], fit(y, "global")
    F = (without - fits.deviance[0]) / (fits.deviance[0] / 21)
    assert fits.p_value[0] == pytest.approx(stats.f.sf(F, 1, 21) / 2)


def test_langmuir_data_fit_to_no_depletion():
    fits = fit(mean("none"), "global")
    assert (fits.p[0], fits.p_low[0], fits.p_value[0]) == (0, 0, 1)


def test_false_discovery_rate_is_scipys_and_passes_over_nan():
    values = np.random.default_rng(0).uniform(size=50) ** 3
    adjusted = false_discovery_rate(np.r_[np.nan, values])
    np.testing.assert_allclose(adjusted, np.r_[np.nan, stats.false_discovery_control(values)])


def test_a_straight_line_is_unsaturated_and_keeps_its_slope():
    fits = fit(A + X[:, None] * [5.0, 2.0], "none")
    assert status(fits) == "unsaturated"
    np.testing.assert_allclose(fits.B[0] * fits.K[0], [5, 2], rtol=1e-4)
    assert np.isnan([fits.K_se, fits.B_se]).all()


def test_titration_gives_p_and_the_ratio_but_only_a_bound_for_K():
    x = np.tile(X, 2)
    y = mean("global", K=np.array([5e4, 1e4]), x=x) * np.repeat([0.97, 1.03], len(X))[:, None]
    fits = fit(y, "global", x)
    assert status(fits) == "titrated"
    np.testing.assert_allclose([fits.p[0], fits.K[0, 0] / fits.K[0, 1]], [60, 5], rtol=1e-2)
    assert np.isnan(fits.K_se).all()
    assert 0.1 < fits.K_low[0, 0] < 100


def test_a_step_is_saturated_and_a_fall_is_not_physical():
    assert status(fit(A + B * (X[:, None] > 0), "none")) == "saturated"
    assert status(fit(mean("none", A=B, B=-B / 2), "global")) == "non-physical"
    assert status(fit(np.full((len(X), 2), 46000.0), "global")) == "non-physical"


def test_missing_cells_count_as_absent_arrays():
    y, kept = noisy("global", seed=4), np.arange(len(X)) % 5 > 0
    gaps = np.where(kept[:, None], y, [np.nan, -1.0])
    expected = parameters(fit(y[kept], "global", X[kept]))
    np.testing.assert_allclose(parameters(fit(gaps, "global")), expected)
    np.testing.assert_allclose(parameters(fit(y, "global", np.where(kept, X, np.nan))), expected)


@given(st.integers(0, 1000), st.sampled_from(physics.MODELS), st.floats(-4, 4), st.floats(-4, 4))
def test_units_and_the_order_of_arrays_do_not_matter(seed, model, log_x_unit, log_y_unit):
    x = np.tile(X, 2)
    y, order = noisy("global", seed, x=x), np.random.default_rng(seed).permutation(len(x))
    fits = fit(y, model, x, intervals=False)
    other = fit(y[order] * 10**log_y_unit, model, x[order] * 10**log_x_unit, intervals=False)
    assert other.deviance[0] == pytest.approx(fits.deviance[0], rel=1e-6)
    assert other.p[0] == pytest.approx(fits.p[0] * 10**log_x_unit, rel=1e-2)


def test_any_data_get_a_status_and_depletion_is_never_worse():
    rng = np.random.default_rng(5)
    x = rng.choice(np.r_[X, np.nan], (12, 300))
    pm, mm = np.where(
        rng.uniform(size=(2, 12, 300)) < 0.3, np.nan, rng.lognormal(5, 2, (2, 12, 300))
    )
    fits = fit_pairs(x, pm, mm, physics.MODELS)
    for model in ("local", "global"):
        fitted = fits[model].status != FitStatus.ALL.index("too few points")
        assert 200 < fitted.sum() < 300
        assert (fits[model].deviance[fitted] <= fits["none"].deviance[fitted]).all()
        assert (fits[model].p_low <= fits[model].p)[fitted].all()
        assert (fits[model].p <= fits[model].p_high)[fitted].all()
