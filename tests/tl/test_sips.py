import numpy as np
import pytest
from scipy import optimize, stats

import affychem as ac

ALL = ("none", "local", "global", "sips")


def sips_fits(adata, **options):
    return ac.get.fits(ac.tl.fit_isotherms(adata, models="sips", copy=True, **options))


@pytest.mark.parametrize("exponent", [0.5, 0.8, 1.6])
def test_exact_data_give_their_parameters_back(exponent):
    adata = ac.datasets.simulate_spikes(2, model="sips", exponent=exponent, noise=0, replicates=1)
    ac.tl.fit_isotherms(adata, models=("none", "sips"))
    fits = ac.get.fits(adata, "sips")
    for name in ("A_pm", "B_pm", "K_pm", "A_mm", "B_mm", "K_mm", "exponent", "p"):
        np.testing.assert_allclose(fits[name], adata.var[f"true_{name}"], rtol=1e-3)
    np.testing.assert_allclose(adata.layers["fitted_pm"], adata.X, rtol=1e-4)
    ac.tl.predict(adata)
    predicted = ac.get.predictions(adata).query("known_pM >= 1")
    np.testing.assert_allclose(predicted.estimate_pM, predicted.known_pM, rtol=0.01)


def test_intervals_and_errors_have_their_level():
    adata = ac.datasets.simulate_spikes(60, model="sips", exponent=0.8, noise=0.05)
    fits = sips_fits(adata)
    assert 0.925 < ((fits.exponent_low < 0.8) & (fits.exponent_high > 0.8)).mean() < 0.975
    for name in ("exponent", "K_pm", "K_mm", "B_pm", "A_pm"):
        z = (fits[name] - adata.var[f"true_{name}"]) / fits[f"{name}_se"]
        assert stats.median_abs_deviation(z, scale="normal") == pytest.approx(1, abs=0.13)


def test_the_test_of_the_exponent_is_two_sided():
    fits = sips_fits(ac.datasets.simulate_spikes(90, model="none"), intervals=False)
    assert stats.kstest(fits.p_value, "uniform").pvalue > 0.01


def test_the_limits_are_where_scipys_profile_has_risen_enough():
    adata = ac.datasets.simulate_spikes(1, n_pairs=1, model="sips")
    fit, x = sips_fits(adata).iloc[0], adata.layers["concentration"][:, 0]

    def deviance(exponent, y, start):
        def at(logs):
            A, B, K = np.exp(logs)
            ratio = y / (A + B * ac.physics.sips_coverage(x, K, exponent))
            return 2 * (ratio - 1 - np.log(ratio)).sum()

        return optimize.minimize(at, np.log(start.to_numpy(float))).fun

    allowed = stats.f.ppf(0.95, 1, fit.residual_df) * fit.deviance / fit.residual_df
    for limit in (fit.exponent_low, fit.exponent_high):
        pm = deviance(limit, adata.X[:, 0], fit[["A_pm", "B_pm", "K_pm"]])
        mm = deviance(limit, adata.layers["mm"][:, 0], fit[["A_mm", "B_mm", "K_mm"]])
        assert pm + mm - fit.deviance == pytest.approx(allowed, rel=0.03)


def test_sips_changes_nothing_in_the_other_models():
    adata = ac.datasets.simulate_spikes(5, n_pairs=3)
    usual, more = (ac.tl.fit_isotherms(adata, models=m, copy=True) for m in (ALL[:3], ALL))
    assert "exponent" not in ac.get.fits(usual)
    assert more.var.equals(usual.var)
    for fitted in (usual, more):
        ac.tl.regime(fitted)
    assert str(ac.get.regime(more)) == str(ac.get.regime(usual))
    with pytest.raises(ac.AffychemError, match="'sips' has no p"):
        ac.tl.chip_p(more, model="sips")
    assert sips_fits(adata, p=200).equals(ac.get.fits(more, "sips"))
    ac.tl.fit_isotherms(more)
    assert "fit_sips" not in more.varm


def test_u133_reaches_the_deviance_of_an_independent_search(data):
    adata = ac.read_spike_table(data / "latin_square/u133_spikes.csv")
    adata = adata[:, adata.var.groupby("probeset", observed=True).probe.transform("size") == 11]
    adata = ac.tl.fit_isotherms(adata, models=("none", "sips"), intervals=False, copy=True)
    sips, none = ac.get.fits(adata, "sips"), ac.get.fits(adata, "none")
    assert sips.deviance.count() == 418
    assert sips.deviance.sum() == pytest.approx(227.1, abs=0.1)
    assert (sips.deviance <= none.deviance).all()
