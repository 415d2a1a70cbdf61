import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import affychem as ac
from affychem.errors import InputError

ARRAYS = ["a1", "a2", "b1", "b2"]
LEVELS = 2.0 ** np.arange(-2, 11)


@pytest.fixture(scope="module")
def known():
    rows = [np.roll(LEVELS, shift) for shift in (0, 0, 1, 1)]
    return pd.DataFrame(rows, index=ARRAYS, columns=[f"spike{i}" for i in range(len(LEVELS))])


@given(slope=st.floats(0.2, 2), shift=st.floats(-5, 5))
def test_an_exact_line_is_found_in_every_band(known, slope, shift):
    scores = ac.tl.assess(shift + slope * np.log2(known), known)
    assert scores.filter(like="slope").to_numpy() == pytest.approx([slope] * 4)
    assert scores.filter(like="r2").to_numpy() == pytest.approx([1] * 4)


def test_lines_agree_with_scipy_whatever_the_order(known):
    estimates = np.log2(known + 2) + np.random.default_rng(0).normal(0, 0.4, known.shape)
    scores = ac.tl.assess(estimates.iloc[::-1, ::-1], known)
    x, y = known.to_numpy().ravel(), estimates.to_numpy().ravel()
    bands = {"": x > 0, "_low": x <= 2, "_middle": (x >= 4) & (x <= 32), "_high": x >= 64}
    for suffix, chosen in bands.items():
        line = stats.linregress(np.log2(x[chosen]), y[chosen])
        assert scores[f"slope{suffix}"] == pytest.approx(line.slope)
        assert scores[f"r2{suffix}"] == pytest.approx(line.rvalue**2)


def test_absolute_error_counts_spikes_from_one_picomolar():
    known = pd.Series({"zero": 0, "faint": 0.5, "a": 1, "b": 4, "c": 16, "d": 64})
    estimates = np.log2(pd.DataFrame([[9, 90, 1.5, 12, 48, 256]], ["array"], known.index))
    scores = ac.tl.assess(estimates, known)
    assert scores["n_spikes"] == 5
    assert scores["within_twofold"] == 0.25
    assert scores["within_twofold_rescaled"] == 1
    assert scores["bias"] == scores["median_error"] == pytest.approx(np.log2(3))
    assert scores[["slope_low", "null_iqr"]].isna().all()


def test_null_spread_is_that_of_normal_noise(known):
    noise = pd.DataFrame(np.random.default_rng(0).normal(0, 0.2, (4, 20_000)), ARRAYS)
    estimates = np.log2(known).join(noise)
    normal_iqr = 2 * stats.norm.ppf(0.75) * 0.2
    by_group = ac.tl.assess(estimates, known, groups=list("aabb"))
    assert by_group["null_iqr"] == pytest.approx(normal_iqr, rel=0.03)
    by_array = ac.tl.assess(estimates, known)
    assert by_array["null_iqr"] == pytest.approx(normal_iqr * np.sqrt(2), rel=0.03)


def test_what_cannot_be_scored_is_named(known):
    estimates = np.log2(known).drop(columns="spike3")
    with pytest.warns(ac.AffychemWarning, match="without estimates.*spike3"):
        ac.tl.assess(estimates, known)
    estimates.iloc[0, 0] = -np.inf
    with pytest.warns(ac.AffychemWarning, match="1 of 48 spikes"):
        assert ac.tl.assess(estimates, known.drop(columns="spike3"))["slope"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda k: {"known": None}, "Give the nominal pM"),
        (lambda k: {"known": k.T}, "No array of `known`"),
        (lambda k: {"known": -k}, "not negative"),
        (lambda k: {"known": k * 0}, "nothing to score"),
        (lambda k: {"known": k.reset_index()}, "only numbers"),
        (lambda k: {"known": pd.concat([k, k])}, "'a1' only once"),
        (lambda k: {"groups": list("abcd")}, "two groups"),
        (lambda k: {"groups": list("ab")}, "2 labels for 4 arrays"),
        (lambda k: {"groups": "batch"}, "no obs column 'batch'"),
        (lambda k: {"bands": (32, 2)}, "rising"),
    ],
)
def test_mistakes_are_explained(known, change, message):
    with pytest.raises(InputError, match=message):
        ac.tl.assess(np.log2(known), **{"known": known, **change(known)})


def test_ranking_scores_of_a_pair_worked_by_hand():
    # Three spikes double, and of 200 other probesets 50 have a log ratio of ±1.5.
    ratios = np.r_[2, 1, 0.5, np.tile([1.5, -1.5], 25), np.zeros(150)]
    estimates = pd.DataFrame([np.zeros(203), ratios], index=["a", "b"]).rename(columns=str)
    known = pd.DataFrame([[1, 2, 4], [2, 4, 8]], index=["a", "b"]).rename(columns=str)
    scores = ac.tl.assess(estimates, known)
    assert scores["false_twofold"] == 50
    assert scores["doubling"] == pytest.approx(3.5 / 3)
    assert scores["roc_area"] == pytest.approx((1 + 0.5 + 0.5) / 3)


def test_shrinking_all_changes_improves_within_and_not_its_matched_form():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 0.4, (4, 3000)) + np.outer([0, 0, 1, 1], rng.normal(0, 1, 3000))
    plain = pd.DataFrame(values).rename(index=str, columns=str)
    same, halved = (ac.tl.assess(k * plain, groups=list("aabb"), beside=plain) for k in (1, 0.5))
    counted = (np.abs(values[[0, 2]] - values[[1, 3]]) > 1).sum() / 2
    assert same["within"] == halved["within_beside"] == counted
    assert halved["within"] < counted / 10
    assert halved["within_matched"] == same["within_matched"] == pytest.approx(counted, abs=1)
    assert (same["size"], halved["size"]) == (1, 0.5)
