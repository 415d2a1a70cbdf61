import subprocess
import sys

import pytest

import affychem as ac
from affychem.errors import MissingDependencyError
from affychem.r import _session, _versions


@pytest.fixture
def with_r(monkeypatch, tmp_path):
    """Put an R that only tells its version in place of the real one."""
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(version):
        (tmp_path / "R").write_text(f"#!/bin/sh\necho 'R version {version} (a date)'\n")
        (tmp_path / "R").chmod(0o755)

    return install


def test_only_an_old_r_holds_rpy2_back(with_r):
    assert _versions.rpy2_pins(_versions.installed_r()) == ()
    for version, pinned in {"4.2.2": True, "4.4.3": True, "4.5.0": False, "4.10.1": False}.items():
        with_r(version)
        assert bool(_versions.rpy2_pins(_versions.installed_r())) == pinned


@pytest.mark.parametrize(("version", "command"), [("4.2.2", "rpy2==3.6.6 "), ("4.5.1", "rpy2$")])
def test_a_missing_rpy2_gets_the_command_for_this_r(with_r, monkeypatch, version, command):
    with_r(version)
    monkeypatch.setattr(_session, "find_spec", lambda name: None)
    with pytest.raises(MissingDependencyError, match=f"pip install {command}"):
        _session._start()


def test_an_rpy2_that_does_not_load_gets_the_command_that_mends_it(with_r, monkeypatch):
    def fail(name):
        raise OSError("undefined symbol: R_getVar")

    with_r("4.2.2")
    monkeypatch.setattr(_session, "find_spec", lambda name: True)
    monkeypatch.setattr(_session, "import_module", fail)
    with pytest.raises(MissingDependencyError, match=r"R_getVar.*pip install .*rpy2==3\.6\.6"):
        _session._start()


def test_without_r_all_else_imports_and_r_gets_one_message(with_r):
    code = """if True:
        import sys, affychem as ac
        for package in ac.datasets, ac.get, ac.io, ac.pp, ac.r, ac.tl:
            for name in package.__all__:
                getattr(package, name)
        try:
            ac.r.rma(ac.datasets.simulate_spikes())
        except ac.AffychemError as error:
            print(error, "rpy2" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stderr, done.stdout.count("\n")) == ("", 1)
    assert "apt-get install r-base" in done.stdout
    assert done.stdout.endswith("False\n")


@pytest.mark.r
def test_a_missing_r_package_gets_its_command():
    with pytest.raises(MissingDependencyError, match=r'install\(c\("unheardOf"\)\)'):
        ac.r.require("affy", "unheardOf")
