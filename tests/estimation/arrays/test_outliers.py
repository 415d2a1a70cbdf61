import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from affychem.estimation.arrays.outliers import blemished_share, usual_range


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=30), st.floats(100, 1e6))
def test_one_wild_value_cannot_hide_itself(good, wild):
    low, median, high = usual_range(np.array([*good, wild, np.nan]), least_sd=0.5)
    assert low <= min(good) <= median <= max(good) <= high < wild


def test_normal_values_give_five_standard_deviations():
    values = np.random.default_rng(0).normal(3, 2, 100_000)
    assert usual_range(values, least_sd=0.1) == pytest.approx((-7, 3, 13), abs=0.15)


def test_two_values_give_no_range():
    assert np.isnan(usual_range(np.array([1, 100, np.nan]), 0.1)).all()


def test_a_blemish_is_measured_among_the_known_pixels():
    image = np.random.default_rng(0).normal(0, 0.05, (40, 40))
    assert blemished_share(image) == 0
    image[:8, :10] += 1
    image[20:] = np.nan
    assert blemished_share(image) == 0.1
