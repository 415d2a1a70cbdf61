import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem import container
from affychem.errors import InputError

IDEAL = {"noise": 0, "probe_scatter": 0, "optical_background": 0}


def small(n_arrays=2, n_probesets=300, **options):
    return ac.datasets.simulate_arrays(n_arrays, n_probesets, **options)


def test_the_seed_decides_everything():
    first, again, other = small(seed=1), small(seed=1), small(seed=2)
    np.testing.assert_array_equal(first.X, again.X)
    pd.testing.assert_frame_equal(first.var, again.var)
    assert (first.X != other.X).all()


def test_every_feature_has_a_cell_of_its_own():
    adata = small()
    var, facts = adata.var, adata.uns["affychem"]
    x, y = np.r_[var.x, var.mm_x], np.r_[var.y, var.mm_y]
    assert len(set(zip(x, y, strict=True))) == 2 * adata.n_vars
    assert x.max() < facts["chip_columns"]
    assert y.max() < facts["chip_rows"]
    assert var.sequence.str.fullmatch("[ACGT]{25}").all()


def test_only_the_changed_probesets_differ_between_groups():
    adata = small(4, n_changed=7, absent=0.3)
    truth = ac.get.known_concentration(adata)
    assert list(adata.obs.group) == ["control", "control", "treated", "treated"]
    assert (truth.iloc[0] == 0).mean() == pytest.approx(0.3, abs=0.02)
    change = np.log2((truth.iloc[3] / truth.iloc[0]).fillna(1))
    stated = adata.var.groupby("probeset", observed=True).true_log2_fold_change.first()
    np.testing.assert_allclose(change, stated, atol=1e-6)
    assert np.count_nonzero(stated) == 7
    assert truth.loc[:, "AFFX-CreX-3_at"].tolist() == [100] * 4


def test_absent_probesets_lie_at_the_start_of_the_stated_hook():
    adata = small(1, 3000, absent=1, delta0=0.1, **IDEAL)
    absent = adata.layers["concentration"][0] == 0
    pm, mm = np.log10(adata.X[0, absent]), np.log10(adata.layers["mm"][0, absent])
    truth = adata.obs.iloc[0]
    assert np.mean(pm - mm) == pytest.approx(0.1, abs=0.005)
    assert np.mean(pm + mm) / 2 == pytest.approx(truth.true_log_m - truth.true_beta, abs=0.005)


@pytest.mark.parametrize("model", ["none", "local"])
def test_target_is_conserved(model):
    adata = small(1, model=model, beta=12, **IDEAL)
    theta = adata.X[0].astype(float) / 10 ** adata.obs.true_log_m.iloc[0]
    free = theta / (1 - theta) / adata.var.true_K
    bound = 200 * theta if model == "local" else 0
    np.testing.assert_allclose(free + bound, adata.layers["concentration"][0], 1e-3, 1e-5)


def test_global_depletion_shares_the_target_between_pm_and_mm():
    adata = small(1, model="global", beta=12, **IDEAL)
    pm, mm = (
        np.array([adata.X[0], adata.layers["mm"][0]], float) / 10 ** adata.obs.true_log_m.iloc[0]
    )
    total = pm / (1 - pm) / adata.var.true_K + 200 * (pm + mm)
    np.testing.assert_allclose(total, adata.layers["concentration"][0], 1e-3, 1e-5)


@pytest.mark.parametrize(
    "options", [{"n_arrays": 0}, {"n_probesets": 5}, {"absent": 2}, {"noise": -1}, {"p": -1}]
)
def test_impossible_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        small(**options)


def test_written_files_read_back_the_same_and_still_simulated(tmp_path):
    adata = small(3)
    folder = ac.datasets.write_simulated_arrays(adata, tmp_path / "arrays")
    back = ac.read_cel(folder, layout=folder / "probes.tsv", samples=folder / "samples.csv")
    assert container.is_simulated(back)
    assert list(back.obs.group) == list(adata.obs.group)
    back = back[adata.obs_names, adata.var_names]
    np.testing.assert_array_equal(back.X, adata.X)
    np.testing.assert_array_equal(back.layers["mm"], adata.layers["mm"])
    assert list(back.var.sequence) == list(adata.var.sequence)


def test_only_simulated_arrays_are_written_as_such(tmp_path):
    with pytest.raises(InputError, match="not from simulate_arrays"):
        ac.datasets.write_simulated_arrays(ac.datasets.simulate_spikes(), tmp_path)
