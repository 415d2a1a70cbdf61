import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from affychem.errors import InputError
from affychem.estimation.spikes.length_series import Series, average_logs, fit_series, predict

TRUTH = np.array([31.7, 2.90e4, 0.500, 0.022, 1.02, 2.26])
X, LENGTHS = 1.4 * 10.0 ** np.arange(-3, 4), np.arange(14.0, 26.0)


def simulated(seed, model="local", sharing="pair", noise=0.05, truth=TRUTH):
    logs = np.log(predict(truth, X, LENGTHS, model, sharing))
    return Series(X, LENGTHS, np.random.default_rng(seed).normal(logs, noise))


def test_intervals_cover_the_truth_and_p_is_within_a_tenth():
    fits = [fit_series(simulated(seed), ["local"])["local"] for seed in range(60)]
    covered = np.array([(fit.lower < TRUTH) & (fit.upper > TRUTH) for fit in fits])
    assert covered.mean(axis=0).min() >= 0.88
    assert 0.92 < covered.mean() < 0.98
    estimates = np.array([fit.estimate for fit in fits])
    assert_allclose(estimates[:, 5], 2.26, rtol=0.1)
    scores = (estimates - TRUTH) / [fit.standard_error for fit in fits]
    assert scores.std() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("truth", [TRUTH, [200, 8000, 0.004, 0.001, 0.3, 150]])
@pytest.mark.parametrize(
    ("model", "sharing"), [("local", "pair"), ("global", "pair"), ("global", "all")]
)
def test_exact_data_give_the_truth_despite_gaps(model, sharing, truth):
    series = simulated(0, model, sharing, 0, truth)
    series.log_intensity[2:4, 5:8, 0] = np.nan
    fit = fit_series(series, [model], sharing)[model]
    assert_allclose(fit.estimate, truth, rtol=1e-6)
    assert fit.residual_df == 168 - 6 - 6


@pytest.mark.parametrize("sharing", ["pair", "all"])
def test_global_standard_errors_match_finite_differences(sharing):
    fit = fit_series(simulated(1, "global", sharing), ["global"], sharing)["global"]

    def logs(parameters):
        return np.log(predict(parameters, X, LENGTHS, "global", sharing)).ravel()

    steps = np.diag(1e-6 * fit.estimate)
    slopes = np.array(
        [(logs(fit.estimate + h) - logs(fit.estimate - h)) / 2 / h.sum() for h in steps]
    )
    variance = np.diag(np.linalg.inv(slopes @ slopes.T)) * fit.deviance / 162
    assert_allclose(fit.standard_error, np.sqrt(variance), rtol=1e-5)


@pytest.mark.r
def test_local_fit_matches_r_nls(rscript, tmp_path):
    series = simulated(2)
    grid = np.meshgrid(X, LENGTHS, [1, 0], indexing="ij")
    table = np.column_stack([each.ravel() for each in (*grid, series.log_intensity)])
    np.savetxt(tmp_path / "series.txt", table, header="x l pm y", comments="")
    printed = rscript(
        """theta <- function(K, x, p) {
          2 * K * x / (1 + K * (p + x) + sqrt(1 + 2 * K * (p + x) + (K * (p - x))^2)) }
        fit <- nls(y ~ log(A + B * theta(ifelse(pm == 1, k1, k2) * exp(g * (l - 20)), x, p)),
          read.table(args[1], header = TRUE),
          list(A = 30, B = 3e4, k1 = .4, k2 = .02, g = 1, p = 2))
        cat("[", toString(c(coef(summary(fit))[, 1:2], deviance(fit))), "]")""",
        tmp_path / "series.txt",
    )
    fit = fit_series(series, ["local"])["local"]
    assert_allclose([*fit.estimate, *fit.standard_error, fit.deviance], json.loads(printed), 1e-3)


def test_p_stops_at_zero():
    pairs = [fit_series(simulated(seed, "none"), ["none", "local"]) for seed in range(6)]
    assert all(fits["local"].deviance <= fits["none"].deviance for fits in pairs)
    at_zero = [fits["local"] for fits in pairs if fits["local"].estimate[5] == 0]
    assert at_zero
    assert all(fit.lower[5] == 0 < fit.upper[5] < 0.01 for fit in at_zero)


def test_averages_are_geometric_and_skip_gaps():
    series = average_logs(20, [1, 1, 1, np.nan, 2], [10, 1000, np.nan, 5, 0], [1, 2, 4, 5, 7])
    assert_allclose(np.exp(series.log_intensity[:, 0]), [[100, 2], [np.nan, 7]])


def test_too_small_a_series_is_refused():
    with pytest.raises(InputError, match="12 lengths, 1 such concentrations"):
        fit_series(Series(X[:1], LENGTHS, simulated(0).log_intensity[:1]), ["local"])
