"""A store with a damaged file gives the right values, or names the file."""

import json
import shutil
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem.errors import AffychemWarning, FileError
from affychem.estimation.arrays.hook.method import HookMethod
from affychem.study import _files, _rows

pytestmark = pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")
FORMAT_1 = Path(__file__).parents[1] / "compatibility/format_1/store.zip"


def flip(file, rng):
    content = bytearray(file.read_bytes())
    content[rng.integers(len(content))] ^= 1 << rng.integers(8)
    file.write_bytes(content)


def cut(file, rng):
    file.write_bytes(file.read_bytes()[: -rng.integers(1, min(file.stat().st_size, 400) + 1)])


def remove(file, _=None):
    file.unlink()


@pytest.fixture(scope="module")
def whole(simulated, tmp_path_factory):
    """A store with a file of every kind, and its AnnData with one more array."""
    folder, files = tmp_path_factory.mktemp("whole"), simulated.files[:3]
    spike = f"{simulated.layout.pairs['probeset'].iloc[-1]} (pM)"
    sheet = pd.DataFrame({"file": [f.name for f in files], "dose": [1.0, 2, 4], spike: 8.0})
    options = {"reference": ac.get.reference(simulated.expected)}
    simulated.in_store(files[:2], folder / "study.zarr", samples=sheet[:2], **options)
    return folder / "study.zarr", sheet, simulated.in_memory(files, samples=sheet, **options)


def test_no_damage_to_any_one_file_is_read_as_a_value(whole, tmp_path):
    store, rng = shutil.copytree(whole[0], tmp_path / "study.zarr"), np.random.default_rng(0)
    files = sorted(file for file in store.rglob("*") if file.is_file() and file.name != "lock")
    chunks = [file for file in files if file.name.endswith(".0")]
    others = [*store.glob(".z*"), *rng.choice(files, 12), *set(store.glob("affychem/*.*"))]

    def read_everything():
        adata = ac.study.open(store)
        return [matrix[:] for matrix in (adata.X, *adata.layers.values(), *adata.obsm.values())]

    trials = [(file, spoil) for file in sorted(others) for spoil in (flip, cut, remove)]
    for file, spoil in trials + [(file, rng.choice([flip, cut, remove])) for file in chunks]:
        content = file.read_bytes()
        spoil(file, rng)
        with pytest.raises(FileError) as refusal:
            read_everything()
        assert str(file) in str(refusal.value) or f"no {file.name}" in str(refusal.value)
        file.write_bytes(content)
    np.testing.assert_array_equal(read_everything()[0], whole[2].X[:2])


def test_a_flipped_bit_reaches_no_result(small, tmp_path):
    flip(small / "obsm/concentration_pM/0.0", np.random.default_rng(0))
    adata = ac.study.open(small)
    for use in (
        lambda: ac.get.expression(adata[1:]),
        lambda: ac.study.write_expression(adata, tmp_path / "e.h5ad", csv=tmp_path / "c.csv"),
        lambda: ac.report.write_calibration_report(adata, tmp_path / "report.html"),
    ):
        with pytest.raises(FileError, match=r"concentration_pM.0\.0: this file .* is damaged"):
            use()
    assert list(tmp_path.iterdir()) == [small]


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("affychem/arrays.jsonl", cut),
        ("affychem/arrays.jsonl", flip),
        ("affychem/blocks.jsonl", flip),
        ("affychem/checksums.json", remove),
        ("obs/dose/0", flip),
        ("obsm/concentration_pM/0.0", flip),
    ],
)
def test_adding_an_array_rebuilds(name, spoil, whole, simulated, tmp_path, assert_same):
    store = shutil.copytree(whole[0], tmp_path / "study.zarr")
    spoil(store / name, np.random.default_rng(1))
    simulated.in_store(simulated.files[2], store, samples=whole[1][2:])
    assert_same(ac.study.open(store), whole[2])


@pytest.mark.parametrize("spoil", [flip, cut, remove])
@pytest.mark.parametrize("name", ["store.json", "samples.h5ad", "reference.h5ad", "../X/0.0"])
def test_what_cannot_be_rebuilt_is_refused(name, spoil, whole, simulated, tmp_path):
    store = shutil.copytree(whole[0], tmp_path / "study.zarr")
    spoil(file := (store / "affychem" / name).resolve(), np.random.default_rng(2))
    with pytest.raises(FileError) as refusal:
        simulated.in_store(simulated.files[2], store, samples=whole[1][2:])
    assert refusal.value.path == str(file)
    assert (store / ".zgroup").exists()


def test_inputs_that_are_given_again_mend_the_store(whole, simulated, tmp_path, assert_same):
    store = shutil.copytree(whole[0], tmp_path / "study.zarr")
    for name in ("affychem/samples.h5ad", "affychem/reference.h5ad", "layers/mm/1.0"):
        flip(store / name, np.random.default_rng(3))
    inputs = {"samples": whole[1], "reference": ac.get.reference(simulated.expected)}
    simulated.in_store(simulated.files[:3], store, **inputs)
    assert_same(ac.study.open(store), whole[2])


def test_a_store_that_changed_since_it_was_opened_says_so(simulated, small):
    adata = ac.study.open(small)
    simulated.in_store(simulated.files[2], small)
    with pytest.raises(FileError, match="since it was opened"):
        ac.get.expression(adata)


@pytest.fixture
def old(tmp_path):
    """A store of format 1 with two arrays, and the folder of those and a third."""
    shutil.unpack_archive(FORMAT_1, tmp_path)
    return tmp_path / "study.zarr", tmp_path / "cel"


def add_third(store, cel):
    ac.study.calibrate(cel / "simulated_3.CEL", store, layout=cel / "probes.tsv")
    return ac.study.open(store)


def test_format_1_keeps_its_arrays_and_constants_though_its_journal_is_cut(old):
    store, cel = old
    journal = store / "affychem/arrays.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    adata = add_third(store, cel)
    fresh = ac.read_cel(sorted(cel.glob("simulated*")), cel / "probes.tsv")
    ac.tl.calibrate(fresh, K=0.002, p=200)
    assert list(adata.obs_names) == list(fresh.obs_names)
    np.testing.assert_array_equal(ac.get.expression(adata).X, ac.get.expression(fresh).X)
    np.testing.assert_array_equal(ad.read_zarr(store).X, fresh.X)


def test_format_1_refuses_a_chunk_that_is_cut_or_missing(old):
    chunk = old[0] / "obsm/log2_se/0.0"
    for spoil in (cut, remove):
        spoil(chunk, np.random.default_rng(0))
        with pytest.raises(FileError, match=r"log2_se.0\.0"):
            ac.get.expression(ac.study.open(old[0]))


def skipped(adata):
    return "\n".join(adata.uns["affychem"]["parameters"]["read_cel"]["skipped"])


def test_format_1_recovers_from_an_array_with_absurd_intensities(old):
    store, cel = old
    first = ad.read_zarr(store)[0]
    pm, mm = first.X[0].copy(), first.layers["mm"][0].copy()
    pm[100:140] = 3e38
    (store / "X/0.0").write_bytes(_files.encode(pm))
    journal = store / "affychem/arrays.jsonl"
    lines = [json.loads(line) for line in journal.read_text().splitlines()]
    lines[0]["checksum"] = _rows.checksum([pm, mm])
    journal.write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    (store / ".zgroup").unlink()  # The run that stored it crashed.

    adata = add_third(store, cel)
    assert "simulated_1.CEL: the file is damaged" in skipped(adata)
    fresh = ac.read_cel([cel / "simulated_2.CEL", cel / "simulated_3.CEL"], cel / "probes.tsv")
    assert list(adata.obs_names) == list(fresh.obs_names)
    np.testing.assert_array_equal(adata.X[:], fresh.X)


def test_random_bytes_among_the_cells_cost_only_that_file(simulated, small, tmp_path):
    content, bad = bytearray(simulated.files[2].read_bytes()), tmp_path / "bad.CEL"
    content[50_000:50_512] = np.random.default_rng(0).bytes(512)
    bad.write_bytes(content)
    adata = simulated.in_store([bad, simulated.files[3]], small)
    assert adata.n_obs == 3
    assert f"{bad}" in skipped(adata)


def fail_on(monkeypatch, is_bad):
    fit_array = HookMethod.fit_array

    def fit(method, chip, intensities):
        if is_bad(intensities[0]):
            raise np.linalg.LinAlgError("singular")
        return fit_array(method, chip, intensities)

    monkeypatch.setattr(HookMethod, "fit_array", fit)


def test_an_array_that_cannot_be_fitted_is_skipped(simulated, small, monkeypatch, assert_same):
    fail_on(monkeypatch, lambda pm: np.array_equal(pm, simulated.expected.X[0], equal_nan=True))
    replace = Path.replace

    def killed_among_the_chunks(source, target):
        if source.as_posix().endswith("mm/2.0"):
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", killed_among_the_chunks)
        with pytest.raises(KeyboardInterrupt):
            simulated.in_store(simulated.files[2:4], small)
    with pytest.warns(AffychemWarning, match="cannot be fitted .LinAlgError"):
        simulated.in_store(simulated.files[2:4], small)
    adata = ac.study.open(small)
    assert str(simulated.files[0]) in skipped(adata)
    assert_same(adata, simulated.in_memory(simulated.files[1:4]))


def test_a_failure_on_every_array_costs_none(simulated, small, monkeypatch):
    with monkeypatch.context() as patch:
        fail_on(patch, lambda _: True)
        with pytest.raises(np.linalg.LinAlgError):
            simulated.in_store(simulated.files[2], small)
    assert simulated.in_store(simulated.files[2], small).n_obs == 3
