import numpy as np
import pytest
from matplotlib.figure import Figure

import affychem as ac
from affychem.errors import InputError


@pytest.fixture(scope="module")
def adata():
    adata = ac.datasets.simulate_spikes(6, p=30, replicates=1, brightness=0.1)
    ac.tl.fit_isotherms(adata, scale_arrays=True)
    ac.tl.chip_p(adata)
    return adata


def draw(plot, *arguments, **options):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert "simulated)" in ax.get_title()
    return ax


def test_isotherms_show_the_scaled_points_and_the_fitted_curves(adata):
    ax = draw(ac.pl.isotherms, adata, "simulated_2_at", probe=3, model="global")
    pair, scale = adata[:, "simulated_2_at:3"], adata.obs.fit_scale.to_numpy()
    x, y = ax.collections[1].get_offsets().T
    np.testing.assert_allclose(y, pair.layers["mm"][:, 0] / scale)
    curve = np.interp(x, *ax.lines[1].get_xydata().T)
    np.testing.assert_allclose(curve, pair.layers["fitted_mm"][:, 0] / scale, rtol=1e-3)
    assert len(draw(ac.pl.isotherms, adata, "simulated_2_at").lines) == 22
    assert len(draw(ac.pl.isotherms, adata, "simulated_2_at", probe=3, log=False).lines) == 6


@pytest.mark.parametrize("split", [None, 0.05])
def test_the_histogram_of_p_holds_every_physical_fit(adata, split):
    fits = ac.get.fits(adata, "global").query("physical")
    apart, everything = (
        step.get_data().values for step in draw(ac.pl.p_histogram, adata, split=split).patches[:2]
    )
    assert (everything.sum(), everything[0]) == (len(fits), (fits.p == 0).sum())
    chosen = fits.K_pm > split if split else (fits.p_low > 0) & np.isfinite(fits.p_high)
    assert apart.sum() == chosen.sum()


@pytest.mark.parametrize("physical", [False, True])
def test_p_values_stand_beside_as_many_by_chance(adata, physical):
    fits = ac.get.fits(adata, "local")
    if physical:
        fits = fits[fits.physical & (fits.p > 0) & ac.get.fits(adata, "none").physical]
    ax = draw(ac.pl.p_values, adata, model="local", physical=physical)
    counts, chance = (step.get_data().values for step in ax.patches)
    assert counts[0] == (fits.p_value < 0.05).sum()
    assert counts.sum() == len(fits) == pytest.approx(chance.sum())


def test_the_profile_is_lowest_at_the_shared_p(adata):
    p, deviance = draw(ac.pl.p_profile, adata).lines[0].get_data()
    assert p[deviance.argmin()] == ac.get.chip_p(adata).shared


def test_mistakes_say_what_to_do(adata):
    with pytest.raises(InputError, match="Did you mean 'simulated_2_at'"):
        ac.pl.isotherms(adata, "simulated_2_a")
    with pytest.raises(InputError, match=r"no pair 12\. Choose from 1, 2"):
        ac.pl.isotherms(adata, "simulated_2_at", probe=12)
    with pytest.raises(InputError, match="held p at 30 pM"):
        ac.pl.p_histogram(ac.tl.fit_isotherms(adata, p=30, copy=True))


def test_isotherms_number_the_pairs_if_var_does_not(adata):
    bare = adata.copy()
    del bare.var["probe"]
    named, numbered = (draw(ac.pl.isotherms, a, "simulated_2_at", probe=3) for a in (adata, bare))
    np.testing.assert_array_equal(named.lines[0].get_ydata(), numbered.lines[0].get_ydata())
    assert draw(ac.pl.isotherms, bare, "simulated_2_at").get_legend().texts[-1].get_text() == "11"


def test_sips_curves_are_drawn_with_their_exponent():
    adata = ac.datasets.simulate_spikes(1, model="sips", exponent=0.7, noise=0)
    ac.tl.fit_isotherms(adata, models="sips")
    ax, truth = draw(ac.pl.isotherms, adata, "simulated_1_at", probe=1), adata.var.iloc[0]
    x, y = ax.lines[0].get_xydata().T
    theta = ac.physics.sips_coverage(x, truth.true_K_pm, 0.7)
    np.testing.assert_allclose(y, truth.true_A_pm + truth.true_B_pm * theta, rtol=1e-4)
    assert ax.get_legend().texts[-1].get_text() == "sips: ok, exponent 0.7"
