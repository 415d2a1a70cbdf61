import errno

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem import container
from affychem.errors import FileError
from affychem.io.atomic import atomic_path
from affychem.io.csv_writing import write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "fits.csv"
    target.write_text("old")

    def write_until_the_disk_is_full():
        with atomic_path(target) as scratch:
            scratch.write_text("ha")
            raise OSError(errno.ENOSPC, "full")

    with pytest.raises(FileError, match=r"fits\.csv: cannot be written \(No space"):
        write_until_the_disk_is_full()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fits.csv", "old")]


def test_names_cannot_become_spreadsheet_formulas(tmp_path):
    table = pd.DataFrame({"=array": [-1.5, 2.0]}, index=pd.Index(["@SUM(1)", "a_at"], name="set"))
    write_csv(table, tmp_path / "out.csv", index=True)
    assert (tmp_path / "out.csv").read_text() == "set,'=array\n'@SUM(1),-1.5\na_at,2.0\n"


def test_strings_are_stored_plain_so_that_r_can_read_them(tmp_path):
    obs = pd.DataFrame({"name": ["x", "y"], "note": ["z", None]}, index=["a", "b"], dtype="string")
    var = pd.DataFrame({"probeset": ["AFFX/1"], "probe": [1], "sequence": ["ACGT"]})
    adata = container.build(np.ones((2, 1)), np.ones((2, 1)), obs=obs, var=var)
    ac.io.write_h5ad(adata, tmp_path / "a.h5ad")
    with h5py.File(tmp_path / "a.h5ad") as stored:
        kinds = []
        stored.visititems(lambda _, item: kinds.append(item.attrs.get("encoding-type")))
    assert "nullable-string-array" not in kinds
    assert ad.read_h5ad(tmp_path / "a.h5ad").obs["note"].isna().tolist() == [False, True]


def test_a_newer_format_is_refused(tmp_path):
    adata = ac.datasets.simulate_spikes(1)
    adata.uns["affychem"]["format_version"] += 1
    ac.io.write_h5ad(adata, tmp_path / "later.h5ad")
    with pytest.raises(FileError, match=r"later\.h5ad.*Upgrade affychem"):
        ac.io.read_h5ad(tmp_path / "later.h5ad")
