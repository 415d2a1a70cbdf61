import shutil

import numpy as np
import pytest

import affychem as ac
from affychem.errors import AffychemWarning
from affychem.study._files import Journal

pytestmark = pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")


def said(adata):
    return adata.uns["affychem"]["parameters"]["calibrate"]["movement"]


def test_a_resumed_run_tells_the_whole_movement(simulated, tmp_path, monkeypatch):
    store, add = tmp_path / "study.zarr", Journal.add
    before = ac.get.expression(simulated.in_store(simulated.files[:18], store)).X

    def stop_at_the_second_block(journal, entry):
        if journal.path.name == "blocks.jsonl" and journal.path.stat().st_size:
            raise KeyboardInterrupt
        add(journal, entry)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", stop_at_the_second_block)
        with pytest.raises(KeyboardInterrupt):
            simulated.in_store(simulated.files[18:20], store)
    damaged = shutil.copytree(store, tmp_path / "damaged.zarr")

    adata = simulated.in_store(simulated.files[18:20], store)
    folds = 2 ** np.abs(ac.get.expression(adata).X[:18] - before)
    assert f"of 18 arrays moved: {np.median(folds):.2f}-fold at the median" in said(adata)
    assert f"{folds.max():.2f}-fold at most" in said(adata)
    assert not (store / "affychem/earlier").exists()

    (damaged / "affychem/earlier/1.0").write_bytes(b"damaged")
    adata = simulated.in_store(simulated.files[18:20], damaged)
    assert "of 16 arrays moved" in said(adata)
    assert f"{folds[:16].max():.2f}-fold at most" in said(adata)
    assert said(adata).endswith("to tell if the values of 2 arrays moved.")


def test_damaged_values_are_not_taken_for_earlier_ones(simulated, small):
    values = small / "obsm/concentration_pM/0.0"
    shutil.copy(small / "obsm/log2_se/0.0", values)
    with pytest.warns(AffychemWarning, match="too damaged to tell"):
        adata = simulated.in_store(simulated.files[2], small)
    assert "fold" not in said(adata)
