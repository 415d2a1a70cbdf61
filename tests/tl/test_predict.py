import numpy as np
import pytest

import affychem as ac
from affychem.errors import InputError
from affychem.estimation.spikes.prediction import find_mixtures


def test_unknown_arrays_are_measured_by_the_others():
    adata = ac.datasets.simulate_spikes(n_pairs=6)
    truth = adata.layers["concentration"][28:, ::6].T.ravel().copy()
    adata.layers["concentration"][28:] = np.nan
    ac.tl.fit_isotherms(adata, models="global")
    ac.tl.predict(adata)
    table = ac.get.predictions(adata).query("known_pM.isna()")
    assert 0.88 < ((table.low_pM <= truth) & (truth <= table.high_pM)).mean() < 1
    middle = (truth >= 4) & (truth <= 256)
    np.testing.assert_allclose(table.estimate_pM[middle], truth[middle], rtol=0.2)
    assert (table.high_pM / table.low_pM)[middle].median() < 1.3


def test_a_reference_is_matched_by_name_and_inverts_exact_data():
    reference = ac.datasets.simulate_spikes(3, noise=0, replicates=1)
    ac.tl.fit_isotherms(reference, models="global")
    new = ac.datasets.simulate_spikes(3, noise=0, replicates=1, concentrations=[0, 3, 77, 300])
    with pytest.warns(ac.AffychemWarning, match="lack 1 of the 33"):
        table = ac.get.predictions(ac.tl.predict(new[:, :0:-1], reference=reference, copy=True))
    np.testing.assert_allclose(table.estimate_pM, table.known_pM, rtol=0.01)
    new.var_names = "other" + new.var_names
    with pytest.raises(InputError, match="none of the reference's fitted pairs"):
        ac.tl.predict(new, reference=reference)


def test_full_probes_have_no_upper_limit_and_masked_ones_no_estimate():
    adata = ac.datasets.simulate_spikes(2, model="none", K=20)
    adata.X[0, :11] = adata.layers["mm"][0, :11] = np.nan
    ac.tl.fit_isotherms(adata, models="none")
    ac.tl.predict(adata)
    table = ac.get.predictions(adata)
    assert np.isinf(table.query("known_pM == 512").high_pM).all()
    assert table.iloc[0][["estimate_pM", "low_pM", "high_pM"]].isna().all()


def test_cross_validation_is_prediction_without_the_whole_mixture():
    adata = ac.datasets.simulate_spikes(3, n_pairs=4, replicates=2)
    hidden = adata.copy()
    hidden.layers["concentration"][[6, 20]] = np.nan
    for data, step in ((adata, ac.tl.cross_validate), (hidden, ac.tl.predict)):
        ac.tl.fit_isotherms(data, models="global")
        step(data)
    left_out = ac.get.predictions(adata[[6, 20]], cross_validated=True)
    expected = ac.get.predictions(hidden[[6, 20]])
    columns = ["estimate_pM", "low_pM", "high_pM"]
    assert len(left_out) == 6
    np.testing.assert_allclose(left_out[columns], expected[columns], rtol=1e-6)


def test_errors_on_u133(data):
    adata = ac.read_spike_table(data / "latin_square/u133_spikes.csv")
    ac.tl.fit_isotherms(adata, models=("none", "global"), intervals=False)
    ac.tl.cross_validate(adata, progress=False)
    errors = ac.get.prediction_errors(adata)
    assert errors.n.tolist() == [420, 420]
    assert errors.median_log2_error.between(0.2, 0.32).all()
    assert (errors.covered > 0.85).all()


def test_mixtures_are_arrays_that_agree_where_both_are_known():
    known = np.array([[1, 2], [2, 1], [1, np.nan], [np.nan, np.nan], [1, 2]])
    assert sorted(group.tolist() for group in find_mixtures(known)) == [[0, 2, 4], [1]]


def test_a_subset_of_arrays_cannot_stand_for_the_series_that_was_fitted():
    adata = ac.datasets.simulate_spikes(2, n_pairs=2, replicates=1)
    ac.tl.fit_isotherms(adata, models="global")
    for step in (ac.tl.predict, ac.tl.chip_p):
        with pytest.raises(InputError, match="fitted on 14 arrays, and this AnnData has 2"):
            step(adata[:2])
    first = ac.tl.predict(adata[:2], reference=adata, copy=True)
    assert np.isfinite(ac.get.predictions(first).high_pM).all()
    first.obs_names = ["one", "two"]
    with pytest.raises(InputError, match="After renaming"):
        ac.get.predictions(first)
