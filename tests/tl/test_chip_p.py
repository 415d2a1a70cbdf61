import numpy as np
import pytest

import affychem as ac
from affychem.errors import InputError
from affychem.estimation.spikes.chip_p import bootstrap_median


def chip_p(adata):
    ac.tl.fit_isotherms(adata, models="global", progress=False)
    ac.tl.chip_p(adata)
    return ac.get.chip_p(adata)


def test_both_estimates_find_a_p_that_all_pairs_share():
    adata = ac.datasets.simulate_spikes(p=100)
    result = chip_p(adata)
    for name in ("median", "shared"):
        assert 90 < result[f"{name}_low"] < result[name] < result[f"{name}_high"] < 110
    assert result.shared_low < 100 < result.shared_high
    p, deviance = adata.uns["affychem"]["chip_p"]["profile"].iloc[12][["p", "deviance"]]
    ac.tl.fit_isotherms(adata, models="global", p=p)
    assert ac.get.fits(adata).deviance.sum() == pytest.approx(deviance)


def test_a_few_pairs_with_a_small_p_drag_down_only_the_shared_one():
    adata = ac.datasets.simulate_spikes(p=200)
    early = ac.datasets.simulate_spikes(p=5, K=0.2)
    adata.X[:, :44], adata.layers["mm"][:, :44] = early.X[:, :44], early.layers["mm"][:, :44]
    result = chip_p(adata)
    assert result["median"] > 170
    assert result.shared < 30


def test_the_two_disagree_on_u133(data):
    result = chip_p(ac.read_spike_table(data / "latin_square/u133_spikes.csv"))
    assert result.shared_high < 20 < 150 < result.median_low < 200 < result.median_high


def test_the_bootstrap_resamples_transcripts_not_pairs():
    values = np.random.default_rng(0).normal(size=21)
    once = bootstrap_median(values, np.arange(21), 500, seed=1)
    assert once.low < np.median(values) == once.value < once.high
    assert bootstrap_median(values.repeat(10), np.arange(21).repeat(10), 500, seed=1) == once
    assert np.isnan(bootstrap_median(values, np.arange(21) % 2, 500, seed=1).low)


def test_it_needs_a_model_with_p_and_warns_without_intervals():
    adata = ac.datasets.simulate_spikes(2)
    ac.tl.fit_isotherms(adata, intervals=False)
    with pytest.raises(InputError, match="'none' has no p"):
        ac.tl.chip_p(adata, model="none")
    with pytest.warns(ac.AffychemWarning, match="no intervals"):
        ac.tl.chip_p(adata)
    assert np.isnan(ac.get.chip_p(adata)["median"])
