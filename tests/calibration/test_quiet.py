"""Quiet where nothing changes and true size where something does, on simulated arrays."""

import numpy as np
import pytest

import affychem as ac

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUE = {"K": 0.002, "p": 0.0}
N_PROBESETS, N_PAIRS = 2000, 11


def simulate(n_arrays, **options):
    return ac.datasets.simulate_arrays(n_arrays, N_PROBESETS, n_changed=0, **TRUE | options)


def set_concentrations(adata, rows, pM):
    """Hybridise some arrays anew, with the simulator's isotherm written out here.

    A probe's non-specific signal is taken from an array that has no target at all.
    """
    empty = simulate(adata.n_obs, absent=1.0)
    rng = np.random.default_rng(1)
    x = np.repeat(pM, N_PAIRS)
    changed = ~np.isnan(x)
    for row in rows:
        M, optical = 10 ** adata.obs["true_log_m"].iloc[row], 50
        pairs = (adata.X, empty.X, 1), (adata.layers["mm"], empty.layers["mm"], 10**-0.9)
        for matrix, background, mismatch in pairs:
            gain = 10 ** (adata.obs["true_log_m"] - empty.obs["true_log_m"]).iloc[row]
            n = np.maximum(background[row] - optical, 0) * gain / M
            s = adata.var["true_K"].to_numpy() * mismatch * x
            signal = optical + M * (n + s * rng.gamma(100, 0.01, len(x))) / (1 + n + s)
            matrix[row, changed] = signal[changed]


def expression(adata, **options):
    return ac.get.expression(ac.tl.calibrate(adata, copy=True, pair_layers=False, **options))


def truth_of(adata):
    return ac.get.known_concentration(adata).to_numpy()[0]


@pytest.mark.parametrize("n_arrays", [4, 12, 100])
def test_without_change_few_p_values_are_small(n_arrays):
    table = ac.tl.compare(expression(simulate(n_arrays), **TRUE), "~ group")
    assert (table["P.Value"] < 0.01).mean() < 0.015


@pytest.mark.parametrize("n_arrays", [2, 3, 6])
def test_replicates_agree_over_all_probesets(n_arrays):
    adata = simulate(n_arrays)
    expr = expression(adata, **TRUE)
    assert (np.abs(expr.X[0] - expr.X[1]) > 1).sum() <= 1
    truth = truth_of(adata)
    assert np.median(expr.X[:, truth > 4] - np.log2(truth[truth > 4])) == pytest.approx(0, abs=0.15)
    assert np.median(2 ** expr.X[:, truth == 0]) < 0.3


def test_standard_errors_describe_the_scatter_of_absent_probesets_too():
    adata = simulate(8)
    expr, truth = expression(adata, **TRUE), truth_of(adata)
    for chosen in (truth == 0, (truth > 0) & (truth < 3), truth > 3):
        z = (expr.X - expr.X.mean(axis=0)) / expr.layers["log2_se"]
        assert z[:, chosen].std() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("against_reference", [False, True])
@pytest.mark.parametrize("pM", [5, 50])
def test_a_gene_that_is_on_in_one_array_of_twelve_keeps_its_size(against_reference, pM):
    adata = simulate(12)
    switched = np.flatnonzero(truth_of(adata) == 0)[:30]
    set_concentrations(adata, [11], np.where(np.isin(range(N_PROBESETS), switched), pM, np.nan))
    options = TRUE
    if against_reference:
        options = {"reference": ac.get.reference(ac.tl.calibrate(adata[:11], copy=True, **TRUE))}
    values = expression(adata, **options).X[:, switched]
    # Any simulated probeset is off by about 15%, since sequence explains only part of affinity.
    errors = values[11] - np.log2(pM)
    assert abs(np.median(errors)) < 0.15
    assert (np.abs(errors) < np.log2(1.5)).mean() > 0.9
    assert values[:11].std(axis=0).mean() < 0.3


@pytest.mark.parametrize(
    ("signs", "sizes"), [((-1, 1), (1.5, 3)), ((1, 1), (1.5, 3)), ((1, 1), (2, 2))]
)
def test_large_changes_in_a_third_of_all_transcripts_keep_their_size(signs, sizes):
    adata, rng = simulate(6, absent=0.3), np.random.default_rng(0)
    truth = truth_of(adata)
    changed = np.isin(range(N_PROBESETS), rng.permutation(np.flatnonzero(truth > 0))[:667])
    change = rng.uniform(*sizes, N_PROBESETS) * rng.choice(signs, N_PROBESETS) * changed
    set_concentrations(adata, range(3), np.where(changed, truth, np.nan))
    set_concentrations(adata, range(3, 6), np.where(changed, truth * 2**change, np.nan))
    values = expression(adata, **TRUE).X
    found = values[3:].mean(axis=0) - values[:3].mean(axis=0)
    for low, high in ((2, 10), (10, 300)):
        chosen = (truth > low) & (truth < high)
        assert np.median((found / np.where(changed, change, 1))[chosen & changed]) == pytest.approx(
            1, abs=0.1
        )
        assert np.median(found[chosen & ~changed]) == pytest.approx(0, abs=0.1)


def test_an_array_from_another_scanner_is_flagged_and_still_agrees():
    adata = simulate(5)
    reference = ac.get.reference(ac.tl.calibrate(adata[:4], copy=True, **TRUE))
    plain, bright = adata[[4]].copy(), adata[[4]].copy()
    bright.X, bright.layers["mm"] = 4 * bright.X, 4 * bright.layers["mm"]
    with pytest.warns(ac.AffychemWarning, match="unlike_reference"):
        found = expression(bright, reference=reference)
    expected = expression(plain, reference=reference)
    assert list(expected.obs["flags"]) == [""]
    np.testing.assert_allclose(found.X, expected.X, atol=0.05)
