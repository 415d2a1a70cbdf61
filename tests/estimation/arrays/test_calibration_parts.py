"""The numerical parts of calibration, each against a plain independent computation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from affychem.estimation.arrays.background import zone_backgrounds
from affychem.estimation.arrays.chip import describe_chip
from affychem.estimation.arrays.hook import theory
from affychem.estimation.arrays.hook.curve import find_break, hook_points
from affychem.estimation.arrays.likelihood_kernels import posterior
from affychem.estimation.arrays.pooling.pattern_kernels import update_effects
from affychem.estimation.arrays.probe_model import Errors
from affychem.estimation.arrays.profiles import base_effects, fit_profile
from affychem.estimation.arrays.spike_constants import P_GRID, Transcript, fit_constants
from affychem.physics._array_hook import array_hook

SPREAD = np.array([[0.2, 0.08], [0.08, 0.15]])


def chip_with(sizes, **layout):
    codes = np.repeat(np.arange(len(sizes)), sizes)
    return describe_chip(codes, [f"set{k}" for k in range(len(sizes))], **layout)


def biweight(values):
    values = values[~np.isnan(values)]
    if not len(values):
        return np.nan
    distance = np.abs(values - np.median(values))
    u = distance / (5 * np.median(distance) + 1e-4)
    return np.average(values, weights=np.where(u < 1, (1 - u**2) ** 2, 0))


@given(st.lists(st.integers(1, 70), min_size=1, max_size=140), st.integers(0, 99))
def test_probeset_means_are_tukey_biweights_for_any_sizes_and_gaps(sizes, seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, sum(sizes)).astype(np.float32)
    values[rng.random(len(values)) < 0.2] = np.nan
    delta = hook_points(chip_with(sizes), np.array([values, 0 * values])).delta
    expected = [biweight(part) for part in np.split(values, np.cumsum(sizes)[:-1])]
    np.testing.assert_allclose(delta, expected, atol=1e-4)


def test_background_follows_a_step_across_the_chip():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 400, (2, 40_000))
    intensity = (np.where(x < 200, 40, 90) + rng.exponential(100, (2, len(x)))).astype(np.float32)
    zones, _ = zone_backgrounds(chip_with([10] * 4000, x=x, y=y), intensity)
    np.testing.assert_allclose(zones.reshape(4, 4), [[41, 41, 91, 91]] * 4, atol=0.6)


def test_break_is_the_knee_and_a_straight_hook_has_none():
    sigma, counts = np.linspace(1, 3, 100), np.full(100, 50)
    knee = np.array([sigma, np.maximum(sigma - 1.7, 0), counts])
    assert find_break(knee) == pytest.approx(1.7, abs=0.02)
    assert np.isnan(find_break(np.array([sigma, 0.3 * sigma, counts])))


def test_theoretical_hook_matches_the_published_equations():
    R, a = np.array([0, 0.5, 30, 1e4]), 10**-0.9
    b_pm, b_mm = 1 + 10 ** (-2.5 + 0.05) * (1 + R), 1 + 10 ** (-2.5 - 0.05) * (1 + a * R)
    sigma, delta = array_hook(R, sigma_0=1.8, delta_0=0.1, alpha=0.9, beta=2.5)
    np.testing.assert_allclose(sigma, 1.8 + np.log10((1 + R) * (1 + a * R) / b_pm / b_mm) / 2)
    np.testing.assert_allclose(delta, 0.1 + np.log10((1 + R) / (1 + a * R) * b_mm / b_pm))


def test_hook_of_unlike_probes_is_the_mean_of_their_hooks():
    R = np.array([0, 1, 30, 1000])
    n, s = 10 ** np.random.default_rng(0).multivariate_normal([0, 0], SPREAD, 200_000).T[..., None]
    pm, mm = (np.log10(x / (10**2.5 + x)).mean(axis=0) for x in (n + R * s, n + R * s / 10))
    sigma, delta = array_hook(R, sigma_0=2, delta_0=0, alpha=1, beta=2.5, spread=SPREAD)
    np.testing.assert_allclose([sigma, delta], [4.5 + (pm + mm) / 2, pm - mm], atol=0.005)


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 2.2), (0.9, 2.6), (1.2, 3.1)])
def test_hook_fit_recovers_an_exact_hook(alpha, beta):
    sigma = np.linspace(1.85, 1.5 + beta, 100)
    delta = np.interp(sigma, *theory.theoretical_curve(1.8, 0.05, alpha, beta, SPREAD))
    fit = theory.fit_theory(np.array([sigma, delta, [50] * 100]), 1.7, 0.05, SPREAD, 1.9 + beta)
    np.testing.assert_allclose(fit[:4], [1.8, 0.05, alpha, beta], atol=0.02)


def test_least_squares_agrees_with_scipy_at_a_bound():
    x = np.linspace(0, 2, 30)

    def residuals(v):
        return v[0] * np.exp(-v[1] * x) + v[2] - (2 * np.exp(-1.3 * x) + 0.2)

    guess, lower, upper = np.ones(3), np.array([0, 0, 0.4]), np.full(3, 5.0)
    expected = optimize.least_squares(residuals, guess, bounds=(lower, upper)).x
    found = theory._least_squares(residuals, guess, lower, upper)
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_profile_recovers_base_effects_whatever_the_probeset_levels():
    rng = np.random.default_rng(0)
    bases = rng.integers(0, 4, (22_000, 25))
    truth = rng.normal(0, 0.05, (25, 4))
    truth -= truth.mean(axis=1, keepdims=True)
    chip = chip_with([11] * 2000, sequences=list(map("".join, np.array(list("ACGT"))[bases])))
    pm = truth[np.arange(25), bases].sum(axis=1) + chip.per_pair(rng.normal(2, 1, 2000))
    signal = np.float32(np.array([pm, -pm]) + rng.normal(0, 0.1, (2, len(pm))))
    fit = fit_profile(chip, signal, np.ones(2000, bool), 30_000)
    np.testing.assert_allclose(base_effects(fit.coefficients), [truth, -truth], atol=0.008)


@pytest.mark.parametrize("n_sides", [1, 2])
@pytest.mark.parametrize("t", [0, 1e-3, 0.05, 3])
def test_posterior_matches_quadrature_with_and_without_mm(t, n_sides):
    rng = np.random.default_rng(1)
    n, s = rng.lognormal(0, 0.5, (2, 2, 11)) * np.array([[[0.003], [0.003]], [[1], [0.15]]])
    n, s = n[:n_sides], s[:n_sides]

    def log_mean(t):
        bound = n + np.multiply.outer(t, s)
        return np.log(bound / (1 + bound))

    signal, floor = log_mean(t) + rng.normal(0, 0.2, n.shape), 3e-5
    grid = np.linspace(-16, 8, 3000)
    residuals = np.moveaxis(signal - log_mean(np.exp(grid)), 1, 2)
    errors = stats.multivariate_t(np.zeros(n_sides), 0.04 * np.eye(n_sides), df=4)
    log_density = errors.logpdf(residuals).sum(axis=1)
    weights = np.exp(log_density - floor / np.exp(grid) - np.exp(grid) / 30)
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))

    arguments = np.float32(signal), np.float32([n, s, s]), np.float32(Errors(noise=0.04))
    log_t, found_sd, evidence = posterior(np.array([0, 11]), *arguments, floor, 30.0)[:, 0]
    assert log_t == pytest.approx(mean, abs=0.1 * sd)
    assert found_sd == pytest.approx(sd, rel=0.1)
    assert (evidence > 2.7) == (t > 0)


def test_probe_effects_solve_their_normal_equations():
    rng = np.random.default_rng(0)
    slopes, gradient = rng.normal(size=(2, 100, 3, 5)), rng.normal(size=(2, 100, 3))
    gram = slopes @ slopes.swapaxes(-1, -2)
    sums = np.concatenate([gram[..., *np.tril_indices(3)], gradient], axis=-1).swapaxes(1, 2)
    precision, before = 2 * np.eye(6) + 0.5, rng.normal(0, 0.2, (6, 100))
    effects = np.float32(before)
    update_effects(np.ascontiguousarray(sums, np.float32), np.float32(precision), effects)
    matrix = np.tile(precision, (100, 1, 1))
    matrix[:, :3, :3] += gram[0]
    matrix[:, 3:, 3:] += gram[1]
    step = np.linalg.solve(matrix, (np.hstack(gradient) - before.T @ precision)[..., None])
    np.testing.assert_allclose(effects, before + step[..., 0].T, atol=1e-4)


def test_left_out_errors_do_not_use_their_own_transcript():
    t = np.array([0.01, 0.1])
    spikes = [Transcript(t * factor, t, t / 0.001) for factor in (1, 1, 4, 4)]
    fitted = fit_constants(spikes, P_GRID[:1])
    assert np.abs(fitted.errors).mean() == pytest.approx(1, abs=0.01)
    assert np.abs(fitted.left_out_errors).mean() == pytest.approx(2, abs=0.01)
