import numpy as np
import pytest

import affychem as ac

pytestmark = pytest.mark.r


@pytest.fixture(scope="module")
def u133(data):
    adata = ac.read_spike_table(data / "latin_square" / "u133_spikes.csv")
    ac.tl.fit_isotherms(adata, intervals=False)
    return adata


def assert_agreement(table):
    assert len(table)
    np.testing.assert_allclose(table["deviance"], table["deviance_r"], rtol=0, atol=1e-6)
    for name in ("A_pm", "B_pm", "A_mm", "B_mm"):
        np.testing.assert_allclose(table[name], table[f"{name}_r"], rtol=1e-4, equal_nan=False)
    assert table["agrees"].all()
    assert (table["disagreement"] == "").all()


def test_every_physical_u133_fit_agrees(u133):
    table = ac.r.check_glm(u133)
    assert len(table) == ac.get.fits(u133)["physical"].sum() > 700
    assert_agreement(table)


def test_affys_spike_in_agrees(r):
    probeset = r('data("SpikeIn", package = "affy", envir = environment()); SpikeIn')
    with pytest.warns(ac.AffychemWarning, match="taken as concentrations"):
        adata = ac.r.from_probeset(probeset)
    ac.tl.fit_isotherms(adata)
    table = ac.r.check_glm(adata, search=True)
    assert set(table["model"]) == {"none", "local", "global"}
    assert_agreement(table)


def test_rs_search_finds_our_minima_and_no_better(u133):
    table = ac.r.check_glm(u133[:, ::25], model="global", search=True)
    assert_agreement(table)
    assert np.median(np.abs(table["deviance_search"] - table["deviance"])) < 1e-4


@pytest.mark.parametrize("options", [{"p": 150}, {"scale_arrays": True}])
def test_options_of_the_fit_and_gaps_are_honoured(u133, options):
    adata = u133[:, ::30].copy()
    adata.X[2, :], adata.layers["mm"][5, ::2], adata.layers["concentration"][7] = [np.nan] * 3
    ac.tl.fit_isotherms(adata, models="global", intervals=False, **options)
    table = ac.r.check_glm(adata, search="p" in options)
    assert_agreement(table)
    if "p" in options:
        assert (table["p_search"] == 150).all()


@pytest.mark.parametrize(
    ("column", "factor", "named"),
    [
        ("A_pm", 1.001, "A_pm"),
        ("B_mm", 0.999, "B_mm"),
        ("deviance", 1.0001, "deviance"),
        ("K_pm", 1.05, "B_pm"),
        ("p", 1.05, "deviance"),
        ("K_mm", np.nan, "deviance"),
    ],
)
def test_a_spoiled_fit_is_caught(u133, column, factor, named):
    adata = u133[:, :40].copy()
    fits = adata.varm["fit_global"]
    pair = fits.index[(fits["status"] == "ok") & (fits["p"] > 10)][0]
    fits.loc[pair, column] *= factor
    table = ac.r.check_glm(adata)
    caught = table[~table["agrees"]]
    assert list(zip(caught.index, caught["model"], strict=True)) == [(pair, "global")]
    assert named in caught["disagreement"].iloc[0]


def test_only_the_search_catches_a_fit_that_stopped_early(u133):
    gain = u133.varm["fit_none"]["deviance"] - u133.varm["fit_global"]["deviance"]
    adata = u133[:, [gain[u133.varm["fit_none"]["physical"]].idxmax()]].copy()
    adata.varm["fit_global"] = adata.varm["fit_none"]
    assert ac.r.check_glm(adata, model="global")["agrees"].all()
    table = ac.r.check_glm(adata, model="global", search=True)
    assert table["disagreement"].tolist() == ["R's search fits better"]


def test_no_physical_fit_gives_an_empty_table(u133):
    table = ac.r.check_glm(u133[:, ~u133.varm["fit_none"]["physical"].to_numpy()], model="none")
    assert table.empty
    assert table["agrees"].dtype == bool


def test_unfitted_data_are_refused():
    with pytest.raises(ac.AffychemError, match="fit_isotherms first"):
        ac.r.check_glm(ac.datasets.simulate_spikes())


def test_sips_fits_agree_and_a_spoiled_exponent_is_caught(u133):
    adata = ac.tl.fit_isotherms(u133[:, ::25], models=("none", "sips"), copy=True)
    assert_agreement(ac.r.check_glm(adata))
    table = ac.r.check_glm(adata, model="sips", search=True)
    assert_agreement(table)
    assert np.median(np.abs(table["exponent_search"] - table["exponent"])) < 0.005
    adata.varm["fit_sips"]["exponent"] *= 1.02
    assert not ac.r.check_glm(adata, model="sips")["agrees"].any()
