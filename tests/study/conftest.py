import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem.container import plain_strings

# More than the sample that probe effects are learnt from, and more than one block of rows.
N_ARRAYS = 27


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Simulated CEL files, the ways to calibrate them, and the result in memory."""
    folder = tmp_path_factory.mktemp("simulated")
    ac.datasets.write_simulated_arrays(ac.datasets.simulate_arrays(N_ARRAYS, 1000), folder)
    layout = ac.io.read_layout(folder / "probes.tsv")

    def in_memory(files, *, samples=None, **options):
        adata = ac.read_cel(files, layout, samples=samples, skip_bad=True, progress=False)
        ac.tl.calibrate(adata, pair_layers=False, progress=False, **options)
        return adata

    def in_store(files, store, **options):
        return ac.study.calibrate(files, store, **{"layout": layout, "progress": False, **options})

    files = sorted(folder.glob("*.CEL"))
    return SimpleNamespace(
        folder=folder,
        files=files,
        layout=layout,
        in_memory=in_memory,
        in_store=in_store,
        expected=in_memory(files),
    )


@pytest.fixture(scope="session")
def finished(simulated, tmp_path_factory):
    """A store of all the arrays, not to be changed."""
    store = tmp_path_factory.mktemp("finished") / "study.zarr"
    simulated.in_store(simulated.files, store, n_jobs=2)
    return store


@pytest.fixture(scope="session")
def two_arrays(simulated, tmp_path_factory):
    store = tmp_path_factory.mktemp("two") / "study.zarr"
    simulated.in_store(simulated.files[:2], store)
    return store


@pytest.fixture
def small(two_arrays, tmp_path):
    """A test's own store of the first two arrays."""
    return shutil.copytree(two_arrays, tmp_path / "study.zarr")


@pytest.fixture(scope="session")
def assert_same():
    """Compare every matrix and table bit for bit, whatever the order of the rows."""

    def matrices(adata):
        layers = {f"layers/{key}": values for key, values in adata.layers.items() if key}
        return {"X": adata.X, **layers, **adata.obsm}

    def compare(found, expected):
        assert sorted(found.obs_names) == sorted(expected.obs_names)
        rows = found.obs_names.get_indexer(expected.obs_names)
        ours, theirs = matrices(found), matrices(expected)
        assert ours.keys() == theirs.keys()
        for name, values in theirs.items():
            np.testing.assert_array_equal(
                np.asarray(ours[name])[rows], np.asarray(values), err_msg=name, strict=True
            )
        for table, other in ((found.obs.iloc[rows], expected.obs), (found.var, expected.var)):
            pd.testing.assert_frame_equal(plain_strings(table), other, check_exact=True)
        assert found.uns["affychem"].keys() == expected.uns["affychem"].keys()
        assert found.uns["affychem"]["scale"] == expected.uns["affychem"]["scale"]

    return compare
