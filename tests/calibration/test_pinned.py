"""The concentrations of some simulated arrays, pinned so that no change moves them unnoticed.

After a change that is meant to move them, run this file with Python, and say in the changelog
what moves.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import affychem as ac

PINNED = Path(__file__).with_name("pinned_simulated.csv")
CONSTANTS = {"K": 0.002, "p": 200, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")


def write_arrays(folder):
    ac.datasets.write_simulated_arrays(ac.datasets.simulate_arrays(4, 1500, seed=11), folder)
    return folder


def in_memory(folder, pool):
    adata = ac.read_cel(folder, folder / "probes.tsv", progress=False)
    ac.tl.calibrate(adata, pool=pool, **CONSTANTS)
    return adata


def in_store(folder, pool):
    store = folder.with_name(f"{folder.name}-{pool}.zarr")
    return ac.study.calibrate(folder, store, layout=folder / "probes.tsv", pool=pool, **CONSTANTS)


def summary(adata):
    """Return log2 pM and its standard error for every fiftieth probeset."""
    expression = ac.get.expression(adata)[:, ::50]
    tables = {"log2_pM": expression.to_df(), "log2_se": expression.to_df("log2_se")}
    return pd.concat(tables, names=["value", "array"]).T.stack(future_stack=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_arrays(tmp_path_factory.mktemp("pinned"))


@pytest.mark.parametrize("pool", [True, False])
@pytest.mark.parametrize("calibrate", [in_memory, in_store])
def test_concentrations_are_as_pinned(folder, calibrate, pool):
    pinned = pd.read_csv(PINNED, index_col=[0, 1, 2]).loc[pool]
    found = summary(calibrate(folder, pool)).loc[pinned.index, pinned.columns]
    # Processors differ in how they round vector arithmetic.
    np.testing.assert_allclose(found, pinned, atol=5e-3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        arrays = write_arrays(Path(scratch))
        tables = {pool: summary(in_memory(arrays, pool)) for pool in (False, True)}
    pd.concat(tables, names=["pool"]).to_csv(PINNED, float_format="%.4f")
