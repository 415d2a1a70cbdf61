import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import affychem as ac
from affychem.errors import InputError

SLOPE = -0.1


@pytest.fixture(scope="module")
def spikes():
    """Strong depletion of pairs whose true log K is exactly linear in their free energy."""
    adata = ac.datasets.simulate_spikes(8, n_pairs=8)
    rng = np.random.default_rng(0)
    adata.var["sequence"] = ["".join(rng.choice(list("ACGT"), 25)) for _ in adata.var_names]
    energy = ac.physics.duplex_free_energy(adata.var["sequence"], celsius=45)
    K = 0.1 * 10 ** (SLOPE * (energy - energy.mean()))
    p = rng.uniform(30, 200, (adata.n_vars, 1))
    theta = ac.physics.coverage(adata.layers["concentration"][..., None], K[:, None] / [1, 6], p)
    observed = (100 + 1e4 * theta.specific) * rng.lognormal(0, 0.005, theta.specific.shape)
    adata.X, adata.layers["mm"] = np.moveaxis(observed, -1, 0)
    ac.tl.fit_isotherms(adata, intervals=False)
    return adata


def test_a_relation_that_depletion_blurs_is_restored(spikes):
    plain, depleted = ac.get.free_energy_trend(spikes, n_resamples=200).itertuples()
    assert depleted.slope == pytest.approx(SLOPE, rel=0.05)
    assert depleted.correlation < -0.98
    assert plain.slope > SLOPE / 3
    assert depleted.change_low < depleted.change < depleted.change_high < -0.2


def test_the_u95_spikes_agree_with_scipy(data):
    square = ac.datasets.latin_square("u95")
    ac.tl.fit_isotherms(square, models=("none", "global"), intervals=False)
    trend = ac.get.free_energy_trend(square, duplex="dna/dna", celsius=37, n_resamples=200)
    fits = {model: ac.get.fits(square, model) for model in trend.index}
    sound = (fits["none"]["status"] == "ok") & (fits["global"]["status"] == "ok")
    energy = ac.physics.duplex_free_energy(square.var["sequence"][sound], duplex="dna/dna")
    for model, row in trend.iterrows():
        log_K = np.log10(fits[model]["K_pm"][sound])
        assert row["n_pairs"] == sound.sum() > 150
        assert_allclose(row[["slope", "intercept"]], stats.linregress(energy, log_K)[:2])
        assert row["correlation"] == pytest.approx(stats.spearmanr(energy, log_K)[0], abs=1e-3)
        assert row["correlation_low"] < row["correlation"] < row["correlation_high"]


def test_few_transcripts_give_no_interval(spikes):
    trend = ac.get.free_energy_trend(spikes[:, :16])
    assert trend["correlation"].notna().all()
    assert trend["correlation_low"].isna().all()


def test_the_plot_shows_both_models(spikes):
    ax = ac.pl.free_energy(spikes, ax=Figure().subplots())
    assert ax.get_title().endswith("(simulated)")
    assert [text.get_text()[:6] for text in ax.get_legend().texts] == ["No dep", "Global"]
    energy, K = ax.lines[-1].get_data()
    assert np.diff(np.log10(K)) / np.diff(energy) == pytest.approx(SLOPE, rel=0.05)


def test_sequences_are_needed(spikes):
    bare = spikes.copy()
    bare.var["sequence"] = ""
    with pytest.raises(InputError, match="0 have a sequence"):
        ac.get.free_energy_trend(bare)
    del bare.var["sequence"]
    with pytest.raises(InputError, match="Add a 'sequence' column"):
        ac.pl.free_energy(bare)
