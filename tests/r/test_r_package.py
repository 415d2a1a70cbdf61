import os
import platform
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import affychem as ac
from affychem.r import _bridge, _wire

PACKAGE = Path(__file__).parents[2] / "r_bridge"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder with the package installed, for an R whose repositories are an empty folder."""
    folder = tmp_path_factory.mktemp("r")
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    rows = [
        f"{name}\t{name}\t{folder.as_uri()}\tTRUE\tTRUE\tTRUE\tTRUE\n"
        for name in ("CRAN", "BioCsoft", "BioCann", "BioCexp")
    ]
    header = "menu_name\tURL\tdefault\tsource\twin.binary\tmac.binary\n"
    (folder / "repositories").write_text(header + "".join(rows))
    (folder / "profile").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("R_REPOSITORIES", str(folder / "repositories"))
        patch.setenv("R_PROFILE_USER", str(folder / "profile"))
        patch.setenv("R_USER_DATA_DIR", str(folder / "user"))
        patch.setenv("R_LIBS", str(folder), prepend=os.pathsep)
        patch.setenv("RETICULATE_PYTHON", sys.executable)
        r_cmd(folder, "INSTALL", "--no-test-load", "-l", folder, PACKAGE)
        yield folder


@pytest.fixture(scope="module")
def reticulate(folder, rscript):
    """Skip where reticulate is too old for this Python, once the package has said so."""
    if sys.version_info.minor > float(rscript("cat(affychem:::newest_python())")):
        assert 'install.packages("reticulate")' in rscript(FIRST_ERROR)
        pytest.skip("this reticulate is too old to start this Python")


FIRST_ERROR = 'cat(tryCatch(affychem::fetch_data("u95a"), affychem_error = conditionMessage))'


def r_cmd(folder, *arguments):
    done = subprocess.run(["R", "CMD", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def check(folder, reticulate):
    """R CMD check, started by the first test here so that it runs beside the others."""
    r_cmd(folder, "build", PACKAGE)
    command = ["R", "CMD", "check", "--no-manual", f"affychem_{ac.__version__}.tar.gz"]
    with (folder / "check.log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    with process:
        yield process


@pytest.mark.r
@pytest.mark.usefixtures("reticulate", "check")
def test_r_and_python_give_the_same_concentrations(data, offline_rscript, tmp_path):
    files = [data / "hg_focus" / f"sample0{number}.CEL" for number in (1, 4)]
    layout = data / "hg_focus" / "HG-Focus.zip"
    code = """batch <- affy::ReadAffy(filenames = args[3:4], rm.mask = TRUE)
        eset <- affychem::calibrate(batch, layout = args[2])
        write.csv(Biobase::assayData(eset)$concentration_pM, args[1])"""
    offline_rscript(code, tmp_path / "r.csv", layout, *files)
    adata = ac.read_cel(files, layout)
    ac.tl.calibrate(adata)
    ours = ac.get.expression(adata).to_df("concentration_pM").T
    theirs = pd.read_csv(tmp_path / "r.csv", index_col=0)
    assert theirs.columns.tolist() == [file.name for file in files]
    assert theirs.index.tolist() == ours.index.tolist()
    np.testing.assert_allclose(theirs, ours, rtol=1e-12)


@pytest.mark.r
@pytest.mark.usefixtures("reticulate")
def test_the_set_up_helper_installs_where_the_package_then_looks(rscript, monkeypatch, tmp_path):
    # A wheel of our own stands in for affychem, so that pip needs no index.
    wheel = tmp_path / "it's here" / "stand_in-1-py3-none-any.whl"
    wheel.parent.mkdir()
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("affychem.py", "raise ImportError('the stand-in was found')")
        info = "stand_in-1.dist-info"
        archive.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\nName: stand_in\nVersion: 1\n")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/RECORD", "")
    monkeypatch.delenv("RETICULATE_PYTHON")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("R_USER_DATA_DIR", str(tmp_path))
    code = f"affychem::install_affychem(args[1], args[2]); {FIRST_ERROR}"
    message = rscript(code, wheel, sys.executable).splitlines()[-1]
    assert re.match("The Python package .*stand-in was found.*install_affychem", message)
    # Under R's library path, a Python can end up running another's libpython.
    settings = tmp_path / "R" / "affychem" / "python" / "pyvenv.cfg"
    assert f"version = {platform.python_version()}" in settings.read_text()


def ask(task, **arguments):
    request = _bridge._to_reticulate(_wire.pack({"name": task, "arguments": arguments}))
    return _wire.unpack(_bridge._from_reticulate(_bridge.answer(request)))


def test_the_python_end_answers_without_r(tmp_path):
    adata = ac.datasets.simulate_arrays(2, 500)
    ac.datasets.write_simulated_arrays(adata, tmp_path)
    source = {"paths": str(tmp_path), "layout": str(tmp_path / "probes.tsv")}
    reply = ask("calibrate", source=source, options={"n_jobs": 1, "progress": False, "K": None})
    with pytest.warns(ac.AffychemWarning) as caught:
        ac.tl.calibrate(adata)
    np.testing.assert_allclose(reply["value"]["x"], ac.get.expression(adata).X, atol=1e-3)
    assert str(caught[0].message) in reply["warnings"].tolist()
    assert "no data set 'other'" in ask("fetch", name="other")["error"][0]


@pytest.mark.r
def test_r_cmd_check_and_the_testthat_suite(folder, check):
    check.wait()
    report = (folder / "check.log").read_text()
    assert "Status: OK" in report, report
    tests = (folder / "affychem.Rcheck" / "tests" / "testthat.Rout").read_text()
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", tests), tests
