"""Each step of RMA by itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from affychem.estimation.arrays.rma.convolution import Convolution, Histogram, fit_convolution
from affychem.estimation.arrays.rma.polish import medians, probe_effects
from affychem.estimation.arrays.rma.quantiles import count_ranked, doubled_ranks, normalise, stretch

CELLS = st.lists(st.sampled_from([np.nan, 0.5, 1, 2, 3.5, 4e4]), min_size=1, max_size=30)


def test_the_signal_is_the_mean_of_a_truncated_normal():
    pm = np.array([1.0, 50, 100, 130, 6e4])
    centre = pm - 100 - 2**2 / 40
    expected = stats.truncnorm.mean(-centre / 2, np.inf, centre, 2)
    np.testing.assert_allclose(Convolution(100, 2, 40).signal(pm), expected, rtol=1e-6)


@given(CELLS)
def test_any_intensities_give_a_sound_model_or_none(cells):
    model = fit_convolution(Histogram.of(np.array(cells)))
    assert model is None or (model.signal(np.array([0.5, 4e4])) > 0).all()


@given(CELLS)
def test_ties_share_their_mean_rank(cells):
    expected = 2 * (stats.rankdata(cells, nan_policy="omit") - 1)
    np.testing.assert_array_equal(doubled_ranks(np.float32(cells)), np.nan_to_num(expected, nan=-1))


@given(CELLS.filter(lambda cells: not np.isnan(cells).all()))
def test_medians_pass_over_gaps(cells):
    assert medians(np.array([cells]))[0] == np.nanmedian(cells)


@pytest.mark.r
def test_gaps_are_treated_as_r_treats_them(rscript, tmp_path):
    rng = np.random.default_rng(0)
    pm = rng.integers(1, 40, (5, 30)).astype(np.float32)
    pm[rng.random(pm.shape) < 0.1] = np.nan
    np.savetxt(tmp_path / "pm.txt", pm.T)
    code = """x <- as.matrix(read.table(args[1], na.strings = "nan"))
        options(digits = 15)
        polished <- medpolish(log2(x), na.rm = TRUE, trace.iter = FALSE)
        cat(polished$row, preprocessCore::normalize.quantiles(x))"""
    theirs = np.array(rscript(code, tmp_path / "pm.txt").replace("NA", "nan").split(), float)
    np.testing.assert_allclose(probe_effects(np.log2([pm], dtype=float))[0], theirs[:30], atol=1e-9)
    target = np.mean([stretch(np.sort(own[own > 0]), 30) for own in pm.astype(float)], axis=0)
    ours = [normalise(ranks, count_ranked(ranks), target) for ranks in map(doubled_ranks, pm)]
    np.testing.assert_allclose(np.ravel(ours), theirs[30:])
