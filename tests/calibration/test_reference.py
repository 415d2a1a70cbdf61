"""Saved references: learn once, then calibrate arrays one at a time."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem.errors import FileError, InputError


@pytest.fixture(scope="module")
def arrays():
    return ac.datasets.simulate_arrays(7, 2000, seed=3)


@pytest.fixture(scope="module")
def study(arrays):
    return ac.tl.calibrate(arrays[[0, 1, 4, 5]], K=0.002, p=200, copy=True)


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    path = tmp_path_factory.mktemp("reference") / "ref.h5ad"
    ac.io.write_reference(ac.get.reference(study), path)
    return path


@pytest.fixture(scope="module")
def cel(arrays, tmp_path_factory):
    return ac.datasets.write_simulated_arrays(arrays, tmp_path_factory.mktemp("cel"))


def log2(adata, **options):
    return ac.get.expression(ac.tl.calibrate(adata, copy=True, **options)).to_df()


def test_an_array_gets_the_same_values_in_any_company(arrays, study, saved):
    together = log2(arrays, reference=saved)
    for row in (2, 6):
        alone = log2(arrays[[row]], reference=ac.get.reference(study))
        pd.testing.assert_frame_equal(alone, together.iloc[[row]], check_exact=True)
    own = ac.get.expression(study).to_df()
    pd.testing.assert_frame_equal(together.loc[own.index], own, check_exact=True)


def test_unseen_replicates_agree_better_than_without_pooling(arrays, saved):
    new = arrays[[2, 3]]
    against, lone = log2(new, reference=saved), log2(new, pool=False, K=0.002, p=200)
    spreads = [each.loc[:, lone.min() > 1].diff().iloc[1].std() for each in (against, lone)]
    assert spreads[0] < spreads[1]


def test_the_file_is_a_plain_h5ad_with_the_settings(saved):
    facts = anndata.read_h5ad(saved).uns["affychem"]
    assert (facts["kind"], facts["format_version"]) == ("reference", ac.slots.FORMAT_VERSION)
    assert facts["reference"]["scale"]["K"] == 0.002
    assert list(ac.io.read_reference(saved).arrays) == [f"simulated_{n}" for n in (1, 2, 5, 6)]


def other_chip(adata):
    adata.uns["affychem"]["chip_type"] = "HG-U133A"


def other_cells(adata):
    adata.var["x"] = adata.var["x"].to_numpy()[::-1]


def no_sequences(adata):
    del adata.var["sequence"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (other_chip, {}, "learnt on Simulated arrays, and these are HG-U133A"),
        (other_cells, {}, "another layout"),
        (no_sequences, {}, "another layout"),
        (len, {"K": 0.001}, "K = 0.002, not 0.001"),
        (len, {"pool": False}, "pooling"),
    ],
)
def test_a_reference_that_does_not_fit_is_refused(arrays, saved, change, options, message):
    adata = arrays[:1].copy()
    change(adata)
    with pytest.raises(InputError, match=message):
        ac.tl.calibrate(adata, reference=saved, **options)
    assert "status" not in adata.obs


def test_a_damaged_or_newer_file_is_refused(saved, study, tmp_path):
    path, content = tmp_path / "bad.h5ad", saved.read_bytes()
    for share in (0, 0.01, 0.5, 0.99):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(FileError, match=r"bad\.h5ad: not a whole"):
            ac.io.read_reference(path)
    path.write_bytes(content)
    with h5py.File(path, "r+") as file:
        largest = max(file["uns/affychem/reference/learnt"].values(), key=lambda each: each.size)
        largest[(0,) * largest.ndim] += 1
    with pytest.raises(FileError, match="checksum"):
        ac.io.read_reference(path)
    with h5py.File(path, "r+") as file:
        file["uns/affychem/format_version"][()] += 1
    with pytest.raises(FileError, match="Upgrade affychem"):
        ac.io.read_reference(path)
    ac.io.write_h5ad(ac.get.expression(study), path)
    with pytest.raises(FileError, match="holds no reference"):
        ac.io.read_reference(path)


def test_there_is_no_reference_without_pooling(arrays):
    with pytest.raises(InputError, match="two or more distinct arrays"):
        ac.get.reference(ac.tl.calibrate(arrays[:1], copy=True))


def test_a_store_says_how_far_values_moved_and_a_reference_keeps_them(cel, tmp_path):
    files, store = sorted(cel.glob("*.CEL")), tmp_path / "study.zarr"

    def add(chosen, **options):
        adata = ac.study.calibrate(chosen, store, layout=cel / "probes.tsv", **options)
        return adata, ac.get.expression(adata).X

    _, first = add(files[:2])
    with pytest.warns(ac.AffychemWarning, match="values of 2 arrays moved") as caught:
        adata, second = add(files[2:5])
    assert f"{2 ** np.abs(second[:2] - first).max():.2f}-fold at most" in str(caught[0].message)
    adata, third = add(files[5], reference=ac.get.reference(adata))
    np.testing.assert_array_equal(third[:5], second)
    adata, fourth = add(files[6])  # The store has kept the reference.
    np.testing.assert_array_equal(fourth[:6], third)
    movement = adata.uns["affychem"]["parameters"]["calibrate"]["movement"]
    assert movement == "The earlier values of 6 arrays did not move."


def test_the_two_flags(cel, cli, tmp_path):
    files, layout = sorted(cel.glob("*.CEL")), ("--layout", cel / "probes.tsv")
    reference = tmp_path / "ref.h5ad"
    cli("calibrate", *files[:3], *layout, "--save-reference", reference, "-o", tmp_path / "first")
    cli("calibrate", files[1], *layout, "--reference", reference, "-o", tmp_path / "second")
    first, second = (pd.read_csv(tmp_path / d / "concentration.csv") for d in ("first", "second"))
    pd.testing.assert_frame_equal(second, first[second.columns])
