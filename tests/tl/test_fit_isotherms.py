import anndata as ad
import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem.container import spikes as spike_reading
from affychem.errors import InputError

CURVES = ("fitted_pm", "fitted_mm", "fitted_coverage_pm", "fitted_coverage_mm", "x_eff")


def fitted(adata, **options):
    return ac.tl.fit_isotherms(adata, copy=True, progress=False, **options)


@pytest.fixture
def small():
    adata = ac.datasets.simulate_spikes(4, n_pairs=5, replicates=1)
    adata.layers["concentration"][:, 5:10] = np.nan
    return adata


@pytest.fixture(scope="module")
def u133(data):
    return fitted(ac.read_spike_table(data / "latin_square/u133_spikes.csv"))


@pytest.fixture(scope="module")
def eleven(u133):
    return u133[:, u133.var.groupby("probeset", observed=True).probe.transform("size") == 11]


def test_u133_gives_the_papers_figures(eleven):
    none, shared = ac.get.fits(eleven, "none"), ac.get.fits(eleven, "global")
    assert len(none) == 418
    assert 260 <= shared.physical.sum() <= 305
    assert 155 <= none.physical.sum() <= 195
    assert 175 <= shared.query("physical and p > 0").p.median() <= 225


def test_u133_deviances_are_the_lowest_known(u133, data):
    known = pd.read_csv(data / "latin_square/u133_deviance.csv")
    ours = ac.get.fits(u133).pivot(index=["probeset", "probe"], columns="model", values="deviance")
    excess = ours - known.set_index(["probeset", "probe"])
    assert excess.shape == (498, 3)
    assert ((excess <= 1e-3).mean() >= 0.99).all()
    assert ours.le(ours["none"], axis=0).all(axis=None)


def test_one_p_does_not_serve_u133_and_scaling_helps(eleven):
    without = ac.get.fits(eleven, "none").deviance
    held = ac.get.fits(fitted(eleven, models="global", p=200))
    assert (held.p == 200).all()
    assert held.p_value.isna().all()
    assert (held.deviance < without).mean() == pytest.approx(0.6, abs=0.02)
    np.testing.assert_allclose([without.sum(), held.deviance.sum()], [262, 345], atol=1)
    assert ac.get.fits(fitted(eleven, models="none", scale_arrays=True)).deviance.sum() < 206


def test_u95_runs(data):
    fits = ac.get.fits(fitted(ac.read_spike_table(data / "latin_square/u95_spikes.csv")))
    deviance = fits.pivot(columns="model", values="deviance")
    assert deviance.shape == (224, 3)
    assert deviance.le(deviance["none"], axis=0).all(axis=None)


@pytest.mark.parametrize("replicates", [1, 3])
def test_the_test_keeps_its_level_without_depletion(replicates):
    adata = ac.datasets.simulate_spikes(150, model="none", replicates=replicates)
    fits = ac.get.fits(fitted(adata, models=("local", "global"), intervals=False))
    assert (fits.p_value < 0.05).groupby(fits.model).mean().between(0.03, 0.07).all()


@pytest.mark.parametrize("model", ["local", "global"])
@pytest.mark.parametrize("replicates", [1, 3])
def test_intervals_cover_the_true_p(model, replicates):
    adata = ac.datasets.simulate_spikes(60, model=model, replicates=replicates)
    fits = ac.get.fits(fitted(adata, models=model))
    assert 0.9 <= ((fits.p_low <= 200) & (fits.p_high >= 200)).mean() <= 0.98


@pytest.mark.parametrize("model", ac.physics.MODELS)
def test_layers_reproduce_the_deviance_and_conserve_target(small, model):
    small.X[3, 0] = np.nan
    adata = fitted(small, models=model, scale_arrays=True)[:, np.r_[:5, 10:20]]
    layers, fits = adata.layers, ac.get.fits(adata)
    ratio = np.vstack([adata.X / layers["fitted_pm"], layers["mm"] / layers["fitted_mm"]])
    np.testing.assert_allclose(
        2 * np.nansum(ratio - 1 - np.log(ratio), 0), fits.deviance, rtol=1e-6
    )
    bound = layers["fitted_coverage_pm"] + (model == "global") * layers["fitted_coverage_mm"]
    total = layers["x_eff"] + fits.p.to_numpy() * bound
    np.testing.assert_allclose(total, layers["concentration"], rtol=1e-6)
    assert ("x_eff_mm" in layers) == (model == "local")


def test_effective_K_and_inflection_follow_their_formulas(u133):
    fits = ac.get.fits(u133, "global").query("physical")
    np.testing.assert_allclose(fits.K_eff_pm, fits.K_pm / (1 + (fits.K_pm + fits.K_mm) * fits.p))
    ratio = fits.K_pm / fits.K_mm
    assert fits.inflection.equals((ratio > 1) & (fits.K_pm * fits.p * (ratio - 1) > 1))
    assert not ac.get.fits(u133, "local").inflection.any()


def test_scale_factors_recover_the_arrays_brightness():
    adata = fitted(ac.datasets.simulate_spikes(brightness=0.15, replicates=1), scale_arrays=True)
    truth = adata.obs.true_scale / np.exp(np.log(adata.obs.true_scale).mean())
    np.testing.assert_allclose(adata.obs.fit_scale, truth, rtol=0.025)


def test_scale_factors_cannot_mimic_a_dilution_series():
    adata = ac.datasets.simulate_spikes(1, replicates=1)
    with pytest.warns(ac.AffychemWarning, match="Only replicates were scaled"):
        np.testing.assert_allclose(fitted(adata, scale_arrays=True).obs.fit_scale, 1)


def test_pairs_that_cannot_be_fitted_do_not_touch_the_rest(small):
    expected = ac.get.fits(fitted(small)).drop(small.var_names[:2])
    small.X[2:, 0], small.layers["mm"][:, 1] = np.nan, 0
    with pytest.warns(ac.AffychemWarning, match="left out: 14"):
        adata = fitted(small)
    assert adata.var.fit_status.tolist()[:2] == ["too few points"] * 2
    assert adata.var.fit_status.tolist()[5:10] == ["not spiked"] * 5
    assert np.isnan(adata.layers["fitted_pm"][:, 5:10]).all()
    others = ac.get.fits(adata).drop(small.var_names[:2])
    pd.testing.assert_frame_equal(others.drop(columns="fdr"), expected.drop(columns="fdr"))


@pytest.mark.parametrize("chunks", [(1, -1), (5, 5), (-1, 7)])
def test_dask_matrices_give_the_same_and_stay_lazy(small, chunks, monkeypatch):
    da = pytest.importorskip("dask.array")
    expected = fitted(small, scale_arrays=True)
    monkeypatch.setattr(spike_reading, "_CELLS_PER_SLAB", 14 * 6)
    small.X = da.from_array(small.X, chunks)
    for name in ("mm", "concentration"):
        small.layers[name] = da.from_array(small.layers[name], chunks)
    ac.tl.fit_isotherms(small, scale_arrays=True, n_jobs=2)
    pd.testing.assert_frame_equal(ac.get.fits(small), ac.get.fits(expected), check_exact=True)
    assert isinstance(small.X, da.Array)
    for name in CURVES:
        np.testing.assert_allclose(small.layers[name].compute(), expected.layers[name])


def test_a_store_that_is_opened_lazily_gives_the_same(small, tmp_path):
    pytest.importorskip("xarray")
    small.write_zarr(tmp_path / "spikes.zarr")
    lazy = ad.experimental.read_lazy(tmp_path / "spikes.zarr")
    for adata in (small, lazy):
        ac.tl.fit_isotherms(adata, models="global")
        ac.tl.predict(adata)
    for getter in (ac.get.fits, ac.get.predictions):
        assert getter(lazy).to_csv(index=False) == getter(small).to_csv(index=False)


def test_threads_and_blocks_change_no_digit(monkeypatch):
    adata = ac.datasets.simulate_spikes(25, replicates=1)
    expected = fitted(adata, n_jobs=1)
    monkeypatch.setattr(spike_reading, "_CELLS_PER_BLOCK", 1)
    adata = fitted(adata[::-1], n_jobs=2)[::-1]
    pd.testing.assert_frame_equal(ac.get.fits(adata), ac.get.fits(expected), check_exact=True)
    np.testing.assert_allclose(adata.layers["fitted_pm"], expected.layers["fitted_pm"])


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_results_survive_writing(small, kind, tmp_path):
    adata = fitted(small, models="global")
    for step in (ac.tl.chip_p, ac.tl.predict, ac.tl.cross_validate):
        step(adata)
    getattr(adata, f"write_{kind}")(tmp_path / f"fit.{kind}")
    again = getattr(ad, f"read_{kind}")(tmp_path / f"fit.{kind}")
    for getter in (ac.get.fits, ac.get.chip_p, ac.get.predictions, ac.get.prediction_errors):
        assert getter(again).to_csv() == getter(adata).to_csv()


def test_a_new_fit_drops_all_that_came_of_the_old(small):
    adata = fitted(small, models=("none", "local"), scale_arrays=True)
    ac.tl.chip_p(adata)
    ac.tl.fit_isotherms(adata, models="global")
    assert list(adata.varm) == ["fit_global"]
    assert "fit_scale" not in adata.obs
    assert "x_eff_mm" not in adata.layers
    with pytest.raises(InputError, match=r"Run affychem\.tl\.chip_p first"):
        ac.get.chip_p(adata)
    np.testing.assert_array_equal(adata.X, small.X)
    assert not small.varm


@pytest.mark.filterwarnings("ignore::anndata.ImplicitModificationWarning")
def test_fitting_a_view_leaves_its_parent_alone(small):
    view = small[:, :3]
    ac.tl.fit_isotherms(view)
    assert len(ac.get.fits(view)) == 9
    assert "parameters" not in small.uns["affychem"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["langmuir"]}, "Unknown model 'langmuir'"),
        ({"p": -1}, "p is -1"),
        ({"p": float("nan")}, "p is nan"),
        ({"n_jobs": 0}, "`n_jobs` is 0"),
    ],
)
def test_bad_arguments_are_named(small, options, message):
    with pytest.raises(InputError, match=message):
        ac.tl.fit_isotherms(small, **options)


def test_bad_concentrations_are_named(small):
    small.layers["concentration"][2, 11] = -4
    with pytest.raises(InputError, match="'simulated_3_at:2' on array 'simulated_mix03_R1' is -4"):
        ac.tl.fit_isotherms(small)
    del small.layers["concentration"]
    with pytest.raises(InputError, match="No concentration is known"):
        ac.tl.fit_isotherms(small)
    with pytest.raises(InputError, match="No isotherms have been fitted"):
        ac.get.fits(small)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [(np.log2, "may be logarithms"), (lambda y: np.minimum(50 * y, 65535), "may have clipped")],
)
def test_logarithms_and_clipped_intensities_get_a_warning(small, change, doubt):
    small.X, small.layers["mm"] = change(small.X), change(small.layers["mm"])
    with pytest.warns(ac.AffychemWarning, match=doubt):
        fitted(small, models="none")


def test_results_that_were_opened_lazily_get_advice(small, tmp_path):
    pytest.importorskip("xarray")
    pytest.importorskip("dask")
    fitted(small, models="none").write_h5ad(tmp_path / "fit.h5ad")
    with pytest.raises(InputError, match="opened lazily"):
        ac.get.fits(ad.experimental.read_lazy(tmp_path / "fit.h5ad"))
