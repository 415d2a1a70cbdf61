"""Fixtures for all tests. Without R or the real data a test is skipped; in CI it fails."""

import os
import shutil
import socket
import subprocess
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import settings

from affychem.cli import main

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("AFFYCHEM_DATA") or ROOT.parent / "shared" / "data").resolve()

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


@cache
def r_is_installed():
    check = "for (name in c('affy', 'limma', 'makecdfenv')) find.package(name)"
    return bool(shutil.which("Rscript")) and (
        subprocess.run(["Rscript", "-e", check], capture_output=True).returncode == 0
    )


def pytest_runtest_setup(item):
    if item.get_closest_marker("r") and not r_is_installed():
        lacking("needs R with affy and limma: run .ci/install-r, then make test")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep every test away from the user's cache, and from any server but its own."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
        patch.setenv("AFFYCHEM_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("AFFYCHEM_BIOCONDUCTOR", nowhere)
        patch.setenv("AFFYCHEM_DATA_MIRROR", nowhere)
        patch.setenv("AFFYCHEM_GEO", nowhere)
        patch.setenv("AFFYCHEM_ARRAYEXPRESS", nowhere)
        patch.setenv("AFFYCHEM_DATA", str(DATA))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real arrays and tables."""
    if not (DATA / "latin_square").is_dir():
        lacking("needs the real data: see docs/reference/development.md, and set AFFYCHEM_DATA")
    return DATA


@pytest.fixture(scope="session")
def rscript():
    """Run R code with arguments, and return what it prints. Mark the test with `r`."""

    def run(code, *arguments):
        command = ["Rscript", "-e", "args <- commandArgs(TRUE)", "-e", code, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def cli():
    """Run the command line in this process. What would be a traceback raises."""

    def run(*arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    return run


@pytest.fixture
def served(tmp_path):
    """A folder and the loopback address that serves it. `requests` lists the paths asked for."""
    folder, requests = tmp_path / "served", []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        yield SimpleNamespace(folder=folder, url=url, requests=requests)
        server.shutdown()
