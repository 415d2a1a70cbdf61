"""Real ``dask scheduler`` and ``dask worker`` processes, on loopback."""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

import affychem as ac
from affychem.errors import AffychemError, AffychemWarning, InputError
from affychem.study._files import Journal

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers. The tests kill them one by one, so their order matters."""
    folder = tmp_path_factory.mktemp("cluster")
    contact = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", contact]
            process = subprocess.Popen([*command, *LOOPBACK], cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", folder]
        workers = [start("worker", *options) for _ in range(2)]
        while not contact.exists():
            assert scheduler.poll() is None, "The scheduler did not start."
            time.sleep(0.1)
        with distributed.Client(scheduler_file=contact, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


def kill_at(patch, process, journal_name):
    """Kill a process as the run first notes progress in one of its journals."""
    add = Journal.add

    def killing(journal, entry):
        if journal.path.name == journal_name:
            process.kill()
        add(journal, entry)

    patch.setattr(Journal, "add", killing)


def test_a_cluster_that_loses_a_worker_gives_the_result_of_memory(
    simulated, cluster, tmp_path, monkeypatch, assert_same, cli
):
    kill_at(monkeypatch, cluster.workers[0], "blocks.jsonl")
    # A cluster that ran nothing would pass, so this process must be unable to calibrate.
    monkeypatch.setattr("affychem.estimation.arrays.hook.method.HookMethod.quantify", None)
    monkeypatch.chdir(tmp_path)
    layout = ["--layout", simulated.folder / "probes.tsv"]
    options = ["--store", "study.zarr", "--scheduler", cluster.address, "-o", "out"]
    result = cli("calibrate", *simulated.files[::-1], *layout, *options)
    assert result.exit_code == 0, result.output
    assert cluster.workers[0].wait(10) != 0
    assert_same(ac.study.open("study.zarr"), simulated.expected)


def test_a_workers_notes_and_bad_files_reach_the_user(simulated, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = ac.io.read_cel_file(simulated.files[0]).intensity
    cells[5, 5] = -1
    ac.io.write_cel_file("odd.CEL", cells, chip_type="Simulated")
    Path("cut.CEL").write_bytes(simulated.files[1].read_bytes()[:50_000])
    with distributed.Client(cluster.address, set_as_default=False) as client:
        with pytest.warns(AffychemWarning) as caught:
            adata = simulated.in_store(["odd.CEL", "cut.CEL"], "study.zarr", scheduler=client)
        assert client.status == "running"
    notes = "\n".join(str(note.message) for note in caught)
    assert "1 intensities are negative" in notes
    assert "  cut.CEL" in notes
    assert list(adata.obs["cel_file"]) == ["odd.CEL"]


def test_a_lost_scheduler_stops_the_run_and_threads_finish_it(
    simulated, cluster, tmp_path, monkeypatch, assert_same
):
    files, store = simulated.files[:10], tmp_path / "study.zarr"
    kill_at(monkeypatch, cluster.scheduler, "arrays.jsonl")
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        with pytest.raises(AffychemError, match="scheduler was lost"):
            simulated.in_store(files, store, scheduler=cluster.address)
        with pytest.raises(InputError, match="No dask scheduler answers"):
            simulated.in_store(files, store, scheduler=cluster.address)
    assert_same(simulated.in_store(files, store), simulated.in_memory(files))


def test_an_empty_address_is_refused(simulated, tmp_path):
    with pytest.raises(InputError, match="address is empty"):
        simulated.in_store(simulated.files[0], tmp_path / "study.zarr", scheduler="")
