import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import affychem as ac
from affychem.errors import AffychemWarning, InputError

TABLE_1 = pd.Series(
    {"A": 31.7, "B": 2.9e4, "kappa_pm": 0.5, "kappa_mm": 0.022, "lambda": 1.02, "p": 2.26}
)


def test_the_papers_parameters_come_back():
    series = ac.datasets.simulate_length_series(noise=0.05)
    assert series.shape == (7, 12)
    ac.tl.fit_length_series(series)
    fit = ac.get.length_fits(series, "local")
    assert TABLE_1.between(fit["lower"], fit["upper"]).all()
    assert fit.loc["p", "estimate"] == pytest.approx(2.26, rel=0.1)


def test_a_fit_survives_saving_and_copy_leaves_the_original(tmp_path):
    series = ac.datasets.simulate_length_series()
    fitted = ac.tl.fit_length_series(series, models="local", copy=True)
    fitted.write_h5ad(tmp_path / "fit.h5ad")
    saved = ac.get.length_fits(anndata.read_h5ad(tmp_path / "fit.h5ad"), "local")
    assert_allclose(saved, ac.get.length_fits(fitted, "local"))
    with pytest.raises(InputError, match="has no fit"):
        ac.get.length_fits(series)
    with pytest.raises(InputError, match="'global' was not fitted"):
        ac.get.length_fits(fitted, "global")


def test_replicate_arrays_are_averaged():
    replicates = [ac.datasets.simulate_length_series(noise=0) for _ in range(2)]
    replicates[0].X *= 3
    replicates[1].X /= 3
    both = anndata.concat(replicates, merge="same", index_unique="-")
    ac.tl.fit_length_series(both, models="local")
    assert_allclose(ac.get.length_fits(both, "local")["estimate"], TABLE_1, rtol=1e-6)


def test_a_series_that_never_saturates_says_so():
    series = ac.datasets.simulate_length_series(model="none", kappa_pm=1e-9, kappa_mm=1e-10, B=1e9)
    with pytest.warns(AffychemWarning, match="does not determine B"):
        ac.tl.fit_length_series(series, models="none")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"models": "both"}, "Unknown model"), ({"sharing": "x"}, "sharing"), ({"level": 95}, "0.95")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        ac.tl.fit_length_series(ac.datasets.simulate_length_series(), **arguments)


def test_other_data_are_refused():
    with pytest.raises(InputError, match="read_length_series"):
        ac.tl.fit_length_series(ac.datasets.simulate_spikes(1))


def test_simulated_lengths_are_not_rounded_in_silence():
    with pytest.raises(InputError, match="whole numbers"):
        ac.datasets.simulate_length_series(lengths=[14.5, 20])


@pytest.mark.parametrize("step", [ac.tl.fit_length_series, ac.tl.regime])
def test_logarithms_do_not_pass_for_intensities(step):
    series = ac.datasets.simulate_length_series()
    series.X, series.layers["mm"] = np.log2(series.X), np.log2(series.layers["mm"])
    with pytest.warns(AffychemWarning, match="may be logarithms"):
        step(series)
