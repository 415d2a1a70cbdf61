import subprocess
import sys

import pytest

import affychem as ac


def loaded_after(code):
    script = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import affychem", {"anndata", "dask", "matplotlib", "numba", "rpy2"}),
        ("import affychem as ac; ac.physics.coverage", {"anndata", "matplotlib", "rpy2"}),
        ("import affychem as ac; ac.read_cel, ac.tl.calibrate", {"matplotlib", "rpy2"}),
    ],
)
def test_only_what_is_used_gets_imported(code, unwanted):
    loaded = loaded_after(code)
    assert "affychem" in loaded
    assert not loaded & unwanted


def test_the_command_loads_neither_dask_nor_the_compiler_once_its_kernels_are_cached(cli, tmp_path):
    cel = ac.datasets.write_simulated_arrays(ac.datasets.simulate_arrays(3, 1000), tmp_path / "cel")
    words = ["calibrate", cel, "--layout", cel / "probes.tsv", "-o", tmp_path / "out"]
    assert cli(*words).exit_code == 0
    command = [sys.executable, "-X", "importtime", "-m", "affychem", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert {"anndata", "numba"} <= loaded
    assert not loaded & {"dask.array", "matplotlib", "scipy.linalg", "scipy.stats", "xarray.core"}
