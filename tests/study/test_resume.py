import errno
import os
import subprocess
import sys

import anndata as ad
import pytest

import affychem as ac
from affychem.errors import FileError
from affychem.study import _anndata, _files, _rows

# It stops for good as it is about to note its second block of estimates.
STALLING_RUN = """
import sys, time
from affychem.cli import main
from affychem.study._files import Journal
add = Journal.add
def stall(journal, entry):
    if journal.path.name == "blocks.jsonl" and journal.path.stat().st_size:
        print("stalled", flush=True)
        time.sleep(600)
    add(journal, entry)
Journal.add = stall
main(sys.argv[1:])
"""


def assert_unfinished(store):
    with pytest.raises(FileError, match=r"not finished|not an affychem store"):
        ac.study.open(store)
    with pytest.raises((FileNotFoundError, ValueError), match=r"(?i)no group|found"):
        ad.read_zarr(store)


def test_a_second_writer_is_refused_and_a_killed_one_is_resumed(simulated, tmp_path, assert_same):
    store = tmp_path / "study.zarr"
    arguments = ["calibrate", simulated.folder, "--layout", simulated.folder / "probes.tsv"]
    arguments += ["--store", store, "-o", tmp_path / "out"]
    command = [sys.executable, "-c", STALLING_RUN, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as first:
        try:
            assert first.stdout.readline() == "stalled\n"
            with pytest.raises(FileError, match="another run is writing"):
                simulated.in_store(simulated.files, store)
        finally:
            first.kill()
    assert_unfinished(store)

    done = [store / "X/26.0", store / "obsm/concentration_pM/0.0"]
    for chunk in done:
        os.utime(chunk, (0, 0))
    assert_same(simulated.in_store(simulated.files, store), simulated.expected)
    assert [chunk.stat().st_mtime for chunk in done] == [0, 0]


@pytest.fixture(scope="module")
def four_arrays(simulated):
    return simulated.in_memory(simulated.files[:4])


def fill_disk_at(patch, ending):
    """Let the first write to such a file stop halfway, as on a full disk."""
    write_file = _files.write_file

    def write(path, content, **options):
        if not path.as_posix().endswith(ending):
            return write_file(path, content, **options)
        write_file(path, content[: len(content) // 2], **options)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for module in (_anndata, _files, _rows):
        patch.setattr(module, "write_file", write)


def test_a_disk_that_fills_at_every_stage_loses_nothing(simulated, small, four_arrays, assert_same):
    stages = [
        "arrays.jsonl",
        "mm/3.0",
        "log2_se/0.0",
        "blocks.jsonl",
        "group.partial",
    ]
    for ending in stages:
        with pytest.MonkeyPatch.context() as patch:
            fill_disk_at(patch, ending)
            with pytest.raises(FileError, match=r"No space left.*goes on where it stopped"):
                simulated.in_store(simulated.files[:4], small)
        assert_unfinished(small)
    simulated.in_store(simulated.files[:4], small)
    assert_same(ad.read_zarr(small), four_arrays)


def test_a_disk_that_is_full_from_the_start(simulated, tmp_path, four_arrays, assert_same):
    store = tmp_path / "study.zarr"
    with pytest.MonkeyPatch.context() as patch:
        fill_disk_at(patch, "store.json.partial")
        with pytest.raises(FileError, match="No space left"):
            simulated.in_store(simulated.files[:4], store)
    assert_unfinished(store)
    assert_same(simulated.in_store(simulated.files[:4], store), four_arrays)
